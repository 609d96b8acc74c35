import { posix } from "node:path";
import type { ToolInput } from "../support/tool.ts";
import { type Distribution, readDistribution } from "./distributions.ts";
import type { PexInput } from "./format.ts";
import type { PexContents } from "./link.ts";
import { dottedName } from "./settings.ts";

export function pexInput(path: string, input: ToolInput): PexInput {
  return { path, realPath: input.realPath, executable: input.executable, digest: () => input.digest() };
}

/** Sorts the outputs of a target's dependencies by their names, since any kind of rule may have made them. */
export function contentsOf(outputs: ReadonlyMap<string, ToolInput>): PexContents {
  const archives: PexInput[] = [];
  const files: PexInput[] = [];
  const distributions: Distribution[] = [];
  for (const [path, output] of outputs) {
    const input = pexInput(path, output);
    const distribution = path.endsWith(".whl") ? readDistribution(input) : undefined;
    if (distribution) {
      const folder = posix.dirname(path);
      const fallback = folder.endsWith(".fallback");
      const declaredIn = dottedName(fallback ? posix.dirname(folder) : folder);
      distributions.push({ ...distribution, declaredIn, fallback });
    } else {
      (path.endsWith(".pex.zip") || path.endsWith(".whl") ? archives : files).push(input);
    }
  }
  return { archives, files, distributions };
}
