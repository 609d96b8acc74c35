import { mkdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputFile } from "../../archive/input-file.ts";
import { withZip } from "../../archive/zip-reader.ts";
import { writeZip } from "../../archive/zip-writer.ts";
import { interpreterOfCall, programOfCall } from "../../python/interpreter.ts";
import { evaluateMarker } from "../../python/marker.ts";
import { parseRequirement } from "../../python/requirement.ts";
import { describeWheel } from "../../python/wheel.ts";
import { digestFile } from "../../support/digest.ts";
import { shellSplit } from "../../support/shell-words.ts";
import type { Tool, ToolCall } from "../../support/tool.ts";
import { copyOut, type StoredFile } from "../network/download-cache.ts";
import { PackageSource } from "../packages/fetch.ts";
import { inputPath, readArguments, SWITCH, TEXT, TEXTS, usageFailure, withScratch } from "../packages/tool-support.ts";
import { deliverWheel, EDIT_OPTIONS } from "../packages/wheel-edits.ts";

const USAGE = "pip --python=PYTHON (--out=FILE [--as-published | --from=FILE] | --out-dir=DIR) REQUIREMENT…";
const OPTIONS = {
  ...EDIT_OPTIONS,
  python: TEXT,
  out: TEXT,
  "out-dir": TEXT,
  "as-published": SWITCH,
  from: TEXT,
  "pip-tool": TEXT,
  "pip-flags": TEXT,
  "find-links": TEXTS,
  "find-links-in-inputs": SWITCH,
  "no-index": SWITCH,
} as const;

/** A file that `--as-published` wrote, under a name with the right ending. */
function identify(path: string, name: string): StoredFile {
  const file = new InputFile(path);
  const isZip = file.size >= 2 && file.peek(0, 2).toString() === "PK";
  file.close();
  const wheel = isZip ? withZip(path, (zip) => describeWheel(zip, name)) : undefined;
  return { path, digest: digestFile(path), fileName: wheel?.fileName ?? `${name}.${isZip ? "zip" : "tar.gz"}` };
}

/** Gathers the distributions among the inputs, which in-process may lie anywhere. */
function gatherInputs(call: ToolCall, dir: string): string {
  mkdirSync(dir);
  for (const [path, { realPath }] of call.inputs()) {
    if (/\.(whl|zip|tar\.gz)$/.test(path)) copyOut(realPath, join(dir, basename(path)));
  }
  return pathToFileURL(dir).href;
}

/** Fetches distributions, without their dependencies. One whose marker does not hold is left out. */
const pip: Tool = async (call) => {
  const { values, positionals } = readArguments(call.args, OPTIONS, USAGE);
  const target = values["out-dir"] ?? values.out;
  if (!values.python || !target) throw usageFailure("an interpreter and an output are needed", USAGE);
  if (values.out && positionals.length !== 1) throw usageFailure("`--out` takes one requirement", USAGE);
  const out = resolve(call.dir, target);
  const python = await interpreterOfCall(call, values.python);
  const requirements = positionals.filter((text) => {
    const { marker } = parseRequirement(text);
    return !marker || evaluateMarker(marker, python.markers);
  });
  if (values["out-dir"]) mkdirSync(out, { recursive: true });
  if (requirements.length === 0) return values.out ? writeZip(out, () => {}) : undefined;

  await withScratch(call.dir, async (scratch) => {
    const gathered = values["find-links-in-inputs"] ? [gatherInputs(call, join(scratch, "links"))] : [];
    const flags = [
      ...[...gathered, ...(values["find-links"] ?? [])].map((place) => `--find-links=${place}`),
      ...(values["no-index"] ? ["--no-index"] : []),
      ...shellSplit(values["pip-flags"] ?? ""),
    ];
    const pipTool = values["pip-tool"] && programOfCall(call, values["pip-tool"]);
    const { userEnv: env, dir: cwd, signal } = call;
    const progress = (status: string): void => call.progress(status);
    const source = new PackageSource({ python, flags, pipTool, env, cwd, scratch, signal, progress });
    const files = values.from
      ? [identify(inputPath(call, values.from), parseRequirement(requirements[0] ?? "").name)]
      : await source.fetch({ requirements });
    for (const file of files) {
      if (values["as-published"]) return copyOut(file.path, out);
      const { path, fileName } = await source.asWheel(file);
      await deliverWheel(call, path, fileName, values.out ? out : join(out, fileName), values);
    }
  });
};

export default pip;
