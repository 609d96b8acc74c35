import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { inputPath } from "../../action/tool-inputs.ts";
import { isWithin } from "../../fs/paths.ts";
import { EDIT_FLAGS, writeEditedWheel } from "../../packages/wheel-edits.ts";
import { readWheel } from "../../python/wheel.ts";
import { unpackWheel } from "../../python/wheel-writer.ts";
import { LIST, parseToolArguments, TEXT } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";

const FLAGS = { ...EDIT_FLAGS, only: LIST, package: TEXT, "published-as": TEXT } as const;

const within = (paths: readonly string[]) => (name: string) =>
  paths.some((path) => isWithin(name, path.replace(/\/$/, "")));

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
export default async function wheelTool(call: ToolCall): Promise<void> {
  const { flags, operands, usageFailure } = parseToolArguments("wheel", FLAGS, call.args, 3);
  const [verb, wheel, target] = operands;
  if (!wheel || !target || (verb !== "edit" && verb !== "unpack")) {
    throw usageFailure("expected `edit` or `unpack`, a wheel and an output");
  }
  const [path, out] = [inputPath(call, wheel), resolve(call.dir, target)];
  if (!existsSync(path)) throw usageFailure(`\`${wheel}\` does not exist`);
  if (verb === "edit") return writeEditedWheel(call, path, flags["published-as"] ?? wheel, out, flags);
  if (flags.only.length > 0) return unpackOnly(call, wheel, out, flags.only);
  if (!flags.package) return unpackWheel(path, out);
  await unpackWheel(path, out, within([flags.package]));
  if (!existsSync(join(out, flags.package))) await unpackWheel(path, join(out, flags.package));
}
