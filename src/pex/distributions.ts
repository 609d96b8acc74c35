import { withZip } from "../archive/zip-reader.ts";
import type { PythonTarget } from "../python/target-environment.ts";
import { describeWheel, sitePackagesPath, type Wheel } from "../python/wheel.ts";
import { getOrAdd } from "../support/collections.ts";
import { forOneCommand } from "../support/command-scope.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { compareText } from "../support/text.ts";
import type { PexInput } from "./format.ts";

export interface Distribution {
  readonly input: PexInput;
  readonly wheel: Wheel;
  /** The dotted name of the package that declares it. */
  readonly declaredIn?: string;
  /** Any other distribution of its name replaces it. The rules' own test runner is such a fallback. */
  readonly fallback?: boolean;
  /** Those of the pex's `targets` that a resolver chose it for. Otherwise it serves them all, and must fit each. */
  readonly chosenFor?: readonly PythonTarget[];
}

/** Reading a large wheel's directory takes milliseconds, and most wheels are inputs of many actions. */
const wheelsByDigest = forOneCommand(new Map<string, Wheel | undefined>(), { keep: 1000 });

/** Returns nothing for a zip that is only named like a wheel. */
export function readDistribution(input: PexInput): Distribution | undefined {
  const read = (): Wheel | undefined => withZip(input.realPath, (zip) => describeWheel(zip, input.path), input.path);
  const wheel = getOrAdd(wheelsByDigest, `${input.path} ${input.digest()}`, read);
  return wheel && { input, wheel };
}

/** Chooses one of each name, since all share one site-packages. Keeps their order, with fallbacks last. */
export function chooseDistributions(offered: readonly Distribution[]): Distribution[] {
  const chosen = new Map<string, Distribution>();
  for (const each of offered.toSorted((a, b) => Number(a.fallback ?? false) - Number(b.fallback ?? false))) {
    const earlier = chosen.get(each.wheel.name);
    if (!earlier) {
      chosen.set(each.wheel.name, each);
    } else if (!each.fallback && earlier.input.digest() !== each.input.digest()) {
      throw new Failure("build", `the pex would hold two different distributions of \`${each.wheel.name}\``, {
        notes: [earlier, each].map(({ input, wheel }) => ({ message: `\`${input.path}\` is ${wheel.version}` })),
        hint: "depend on only one of them; `plz query somepath` shows what brings each",
      });
    }
  }
  return [...chosen.values()];
}

export function declaringPackages(distributions: readonly Distribution[]): string[] {
  return [...new Set(distributions.flatMap(({ declaredIn }) => declaredIn || []))].sort(compareText);
}

export function checkScript(script: string, distributions: readonly Distribution[]): void {
  const scripts = distributions.flatMap(({ wheel: { entryPoints, scripts } }) => [
    ...["console_scripts", "gui_scripts"].flatMap((group) => [...(entryPoints.get(group)?.keys() ?? [])]),
    ...scripts,
  ]);
  if (scripts.includes(script)) return;
  const known = [...new Set(scripts)].sort(compareText).map((name) => `\`${name}\``);
  throw new Failure("build", `no distribution in the pex has a script named \`${script}\``, {
    hint:
      didYouMean(script, scripts) ??
      (known.length > 0 ? `choose one of ${known.join(", ")}` : "depend on the distribution that provides it"),
  });
}

/** Those of `folders` that a distribution has as a namespace package, which an `__init__.py` of ours would hide. */
export function sharedNamespaces(folders: readonly string[], distributions: readonly Distribution[]): Set<string> {
  const shared = new Set<string>();
  for (const { input, wheel } of distributions) {
    const candidates = folders.filter((folder) => wheel.topLevel.includes(folder.split("/", 1)[0] ?? ""));
    if (candidates.length === 0) continue;
    const names = withZip(input.realPath, (zip) => zip.entries.flatMap(({ name }) => sitePackagesPath(name) ?? []));
    for (const folder of candidates) {
      const inside = names.filter((name) => name.startsWith(`${folder}/`));
      if (inside.length > 0 && !inside.includes(`${folder}/__init__.py`)) shared.add(folder);
    }
  }
  return shared;
}
