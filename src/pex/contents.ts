import type { ToolInput } from "../action/tool.ts";
import { minorVersion, type PythonTarget } from "../python/target.ts";
import { type Distribution, readDistribution } from "./distributions.ts";
import type { PexInput } from "./format.ts";
import type { PexContents } from "./link.ts";
import { dottedName } from "./settings.ts";

export function pexInput(path: string, input: ToolInput): PexInput {
  return { path, realPath: input.realPath, executable: input.executable, digest: () => input.digest() };
}

/** What the folder of a wheel says about it: "Where the linker finds things" in docs/pex-format.md. */
function placeOfWheel(path: string, targets: readonly PythonTarget[]): Omit<Distribution, "input" | "wheel"> {
  const [, version, folder = ""] = /^(?:.*\.variants\/(3\.\d+)[^/]*\/)?(.*?)[^/]*$/.exec(path) ?? [];
  const [, pkg = folder, kind] = /^(.*?)[^/]*\.(fallback|wheels)\/$/.exec(folder) ?? [];
  return {
    declaredIn: dottedName(pkg),
    fallback: kind === "fallback",
    chosenFor: version === undefined ? undefined : targets.filter((target) => minorVersion(target) === version),
  };
}

/** Sorts the outputs of a target's dependencies by their names, since any kind of rule may have made them. */
export function contentsOf(outputs: ReadonlyMap<string, ToolInput>, targets: readonly PythonTarget[]): PexContents {
  const archives: PexInput[] = [];
  const files: PexInput[] = [];
  const distributions: Distribution[] = [];
  for (const [path, output] of outputs) {
    const input = pexInput(path, output);
    const distribution = path.endsWith(".whl") ? readDistribution(input) : undefined;
    if (distribution) distributions.push({ ...distribution, ...placeOfWheel(path, targets) });
    else if (path.endsWith(".pex.zip") || path.endsWith(".whl")) archives.push(input);
    else if (!path.endsWith(".pins") && !path.endsWith(".pex.python")) files.push(input);
  }
  return { archives, files, distributions };
}
