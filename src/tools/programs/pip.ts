import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { writeZip } from "../../archive/zip-writer.ts";
import { fetchRequirements, intoDirectory, parsePipArguments } from "../../packages/pip-call.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { targetsOf } from "../../python/target-flags.ts";

/** Fetches distributions, without their dependencies. One whose marker does not hold is left out. */
export default async function pip(call: ToolCall): Promise<void> {
  const parsed = parsePipArguments(call.args);
  const { flags, operands, required, usageFailure } = parsed;
  if (flags.out && operands.length !== 1) throw usageFailure("`--out` takes one requirement");
  const out = resolve(call.dir, required("out-dir", flags.out));
  const python = await interpreterOfCall(call, required("python"));
  const [target] = targetsOf(python, flags);
  const found = await fetchRequirements(call, parsed, { python, target }, flags.out ? () => out : intoDirectory(out));
  if (!found && flags.out) writeZip(out, () => {});
}
