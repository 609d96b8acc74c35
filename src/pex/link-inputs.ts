import type { ToolInput } from "../action/tool.ts";
import { OUTPUT_SUFFIX } from "../python/output-names.ts";
import { minorVersion, type PythonTarget } from "../python/target-environment.ts";
import { type Distribution, readDistribution } from "./distributions.ts";
import type { PexInput } from "./format.ts";
import { dottedName } from "./format.ts";
import type { PexContents } from "./link.ts";

/** Asking for an input's place counts as reading it, so that is put off until it is needed. */
class NamedInput implements PexInput {
  readonly path: string;
  readonly executable: boolean;
  readonly digest: () => string;
  readonly #input: ToolInput;

  constructor(path: string, input: ToolInput) {
    this.path = path;
    this.executable = input.executable;
    this.digest = input.digest;
    this.#input = input;
  }

  get realPath(): string {
    return this.#input.realPath;
  }
}

export const pexInput = (path: string, input: ToolInput): PexInput => new NamedInput(path, input);

const IN_VARIANT = new RegExp(`^(?:.*\\${OUTPUT_SUFFIX.variants}/(3\\.\\d+)[^/]*/)?(.*?)[^/]*$`);
const WHEEL_FOLDER = new RegExp(`^(.*?)[^/]*(\\${OUTPUT_SUFFIX.fallback}|\\${OUTPUT_SUFFIX.wheels})/$`);

/** Reads what a wheel's folder says about it. See "Where the linker finds things" in docs/pex-format.md. */
function placeOfWheel(path: string, targets: readonly PythonTarget[]): Omit<Distribution, "input" | "wheel"> {
  const [, version, folder = ""] = IN_VARIANT.exec(path) ?? [];
  const [, pkg = folder, kind] = WHEEL_FOLDER.exec(folder) ?? [];
  return {
    declaredIn: dottedName(pkg),
    fallback: kind === OUTPUT_SUFFIX.fallback,
    chosenFor: version === undefined ? undefined : targets.filter((target) => minorVersion(target) === version),
  };
}

/** Sorts the outputs of a target's dependencies by their names, since any kind of rule may have made them. */
export function contentsOf(outputs: ReadonlyMap<string, ToolInput>, targets: readonly PythonTarget[]): PexContents {
  const archives: PexInput[] = [];
  const files: PexInput[] = [];
  const distributions: Distribution[] = [];
  for (const [path, output] of outputs) {
    const is = (kind: keyof typeof OUTPUT_SUFFIX): boolean => path.endsWith(OUTPUT_SUFFIX[kind]);
    const input = pexInput(path, output);
    const distribution = is("wheel") ? readDistribution(input) : undefined;
    if (distribution) distributions.push({ ...distribution, ...placeOfWheel(path, targets) });
    else if (is("fragment") || is("wheel")) archives.push(input);
    else if (!is("pins") && !is("embeddedPython")) files.push(input);
  }
  return { archives, files, distributions };
}
