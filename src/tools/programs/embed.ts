import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { walk } from "../../action/tool-inputs.ts";
import { packInterpreter, packInterpreterFiles } from "../../pex/pack-interpreter.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { parseToolArguments, TEXT } from "../../support/arguments.ts";

const FLAGS = { out: TEXT, python: TEXT, name: TEXT } as const;

/** Packs the Python that the action's inputs hold, as one archive or as files, for `link --embed`. */
export default async function embed(call: ToolCall): Promise<void> {
  const { required } = parseToolArguments("embed", FLAGS, call.args);
  const [out, name] = [resolve(call.dir, required("out")), required("name")];
  const python = await interpreterOfCall(call, required("python"));
  const files = walk(call, ".").filter(({ kind }) => kind !== "directory");
  if (files[0] && files.length === 1) return packInterpreter(out, files[0].realPath, python, name);
  return packInterpreterFiles(out, new Map(files.map(({ path, realPath }) => [path, realPath])), python, name);
}
