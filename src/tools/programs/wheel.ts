import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Tool, ToolCall } from "../../action/tool.ts";
import { inputPath } from "../../action/tool-inputs.ts";
import { readArguments, TEXT, TEXTS, usageFailure } from "../../fs/scratch.ts";
import { EDIT_FLAGS, writeEditedWheel } from "../../packages/wheel-edits.ts";
import { readWheel } from "../../python/wheel.ts";
import { unpackWheel } from "../../python/wheel-writer.ts";
import { Failure } from "../../support/failure.ts";

const USAGE = "wheel (edit WHEEL OUT [--strip=NAME] [--patch=FILE] [--command=TEXT] | unpack WHEEL DIR [--only=PATH])";
const OPTIONS = { ...EDIT_FLAGS, only: TEXTS, package: TEXT } as const;

const within = (paths: readonly string[]) => (name: string) =>
  paths.some((path) => `${name}/`.startsWith(`${path.replace(/\/$/, "")}/`));

async function unpackOnly(call: ToolCall, wheel: string, dir: string, paths: readonly string[]): Promise<void> {
  await unpackWheel(inputPath(call, wheel), dir, within(paths));
  const missing = paths.find((path) => !existsSync(join(dir, path)));
  if (missing === undefined) return;
  const { fileName, topLevel } = readWheel(inputPath(call, wheel), wheel);
  throw new Failure("build", `\`${fileName}\` has no \`${missing}\``, {
    hint: `correct \`outs\`, or leave it out; the wheel's modules are ${topLevel.join(", ")}`,
  });
}

/** Edits or unpacks a wheel. `--package=NAME` unpacks the folder NAME, or else the whole wheel into such a folder. */
const wheelTool: Tool = async (call) => {
  const { values, positionals } = readArguments(call.args, OPTIONS, USAGE);
  const [verb, wheel, target, ...extra] = positionals;
  if (!wheel || !target || extra.length > 0 || (verb !== "edit" && verb !== "unpack")) {
    throw usageFailure("expected `edit` or `unpack`, a wheel and an output", USAGE);
  }
  const [path, out] = [inputPath(call, wheel), resolve(call.dir, target)];
  if (!existsSync(path)) throw usageFailure(`\`${wheel}\` does not exist`, USAGE);
  if (verb === "edit") return writeEditedWheel(call, path, wheel, out, values);
  if (values.only) return unpackOnly(call, wheel, out, values.only);
  if (!values.package) return unpackWheel(path, out);
  await unpackWheel(path, out, within([values.package]));
  if (!existsSync(join(out, values.package))) await unpackWheel(path, join(out, values.package));
};

export default wheelTool;
