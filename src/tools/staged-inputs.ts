import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { ToolInput } from "../action/tool.ts";
import { kindOf } from "../fs/given-paths.ts";
import { fileInput } from "../pex/format.ts";
import { compareText } from "../support/text.ts";
import { userCacheDir } from "../support/user-cache.ts";

function* filesUnder(root: string, prefix: string): Generator<[string, ToolInput]> {
  for (const entry of readdirSync(join(root, prefix), { withFileTypes: true })) {
    const path = prefix + entry.name;
    const realPath = join(root, path);
    if (entry.isDirectory()) {
      // An action's home is its own directory, so the tools' cache lies among the inputs.
      if (realPath !== userCacheDir(process.env)) yield* filesUnder(root, `${path}/`);
      continue;
    }
    if (kindOf(realPath) === "file") yield [path, fileInput(path, realPath)];
  }
}

/** The inputs of a tool that runs as a program: whatever was staged around it. */
export function stagedInputs(dir: string): Map<string, ToolInput> {
  return new Map([...filesUnder(dir, "")].sort(([a], [b]) => compareText(a, b)));
}
