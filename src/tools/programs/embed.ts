import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { walk } from "../../action/tool-inputs.ts";
import { packInterpreter, packInterpreterFiles } from "../../pex/pack-interpreter.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { readArguments, required } from "../tool-arguments.ts";

const OPTIONS = { out: { type: "string" }, python: { type: "string" }, name: { type: "string" } } as const;

/** Packs the Python that the action's inputs hold, as one archive or as files, for `link --embed`. */
export default async function embed(call: ToolCall): Promise<void> {
  const { values } = readArguments("embed", { args: [...call.args], options: OPTIONS });
  const [out, name] = [resolve(call.dir, required("embed", "out", values.out)), required("embed", "name", values.name)];
  const python = await interpreterOfCall(call, required("embed", "python", values.python));
  const files = walk(call, ".").filter(({ kind }) => kind !== "directory");
  if (files[0] && files.length === 1) return packInterpreter(out, files[0].realPath, python, name);
  return packInterpreterFiles(out, new Map(files.map(({ path, realPath }) => [path, realPath])), python, name);
}
