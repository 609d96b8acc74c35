import { resolve } from "node:path";
import type { Tool } from "../../action/tool.ts";
import { writeZip } from "../../archive/zip-writer.ts";
import { usageFailure } from "../../fs/scratch.ts";
import { fetchRequirements, intoDirectory, PIP_USAGE, readPipArguments } from "../../packages/pip-call.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { targetsOf } from "../../python/target-flags.ts";

/** Fetches distributions, without their dependencies. One whose marker does not hold is left out. */
const pip: Tool = async (call) => {
  const parsed = readPipArguments(call.args);
  const { values, positionals } = parsed;
  const place = values["out-dir"] ?? values.out;
  if (!values.python || !place) throw usageFailure("an interpreter and an output are needed", PIP_USAGE);
  if (values.out && positionals.length !== 1) throw usageFailure("`--out` takes one requirement", PIP_USAGE);
  const out = resolve(call.dir, place);
  const python = await interpreterOfCall(call, values.python);
  const [target] = targetsOf(python, values);
  const found = await fetchRequirements(call, parsed, { python, target }, values.out ? () => out : intoDirectory(out));
  if (!found && values.out) writeZip(out, () => {});
};

export default pip;
