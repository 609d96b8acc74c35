// Follows requirements through the distributions' own metadata.

import { applies, formatRequirement, type Requirement, requirementsIn } from "../../python/requirement.ts";
import type { MarkerValues } from "../../python/target-environment.ts";
import { satisfies } from "../../python/version.ts";
import type { Wheel } from "../../python/wheel.ts";
import { Failure } from "../../support/failure.ts";

/** A release that could go into the pex. */
export type Release = Pick<Wheel, "name" | "version" | "metadata">;

export interface Dependency extends Requirement {
  /** The releases that led to it, the nearest first. Empty for one that the user gave. */
  readonly chain: readonly string[];
}

export interface ClosureRules {
  readonly markers: MarkerValues;
  readonly transitive: boolean;
  readonly excluded: ReadonlySet<string>;
  readonly overrides: ReadonlyMap<string, readonly Requirement[]>;
}

export interface Closure<R extends Release> {
  readonly releases: R[];
  /** The dependencies that no release meets. A release of that name but another version is among `releases` all the same. */
  readonly unmet: Dependency[];
}

function dependenciesOf(release: Release, extra: string, rules: ClosureRules): Requirement[] {
  return requirementsIn(release.metadata)
    .filter((requirement) => applies(requirement, rules.markers, extra))
    .flatMap((requirement) => rules.overrides.get(requirement.name) ?? requirement)
    .filter((requirement) => applies(requirement, rules.markers, extra));
}

/** Finds what `roots` need from `pool`. The first fitting release of each name is taken. */
export function closureOf<R extends Release>(
  roots: readonly Requirement[],
  pool: readonly R[],
  rules: ClosureRules,
): Closure<R> {
  const chosen = new Map<string, R>();
  const followed = new Set<string>();
  const unmet: Dependency[] = [];
  const pending: Dependency[] = roots
    .filter((root) => applies(root, rules.markers))
    .map((root) => ({ ...root, chain: [] }));
  for (const dependency of pending) {
    if (rules.excluded.has(dependency.name)) continue;
    const fits = ({ version }: R): boolean => satisfies(version, dependency.specifiers);
    const named = pool.filter(({ name }) => name === dependency.name);
    const release = chosen.get(dependency.name) ?? named.find(fits) ?? named[0];
    if (!release || !fits(release)) unmet.push(dependency);
    if (!release) continue;
    chosen.set(dependency.name, release);
    const chain = [`${release.name} ${release.version}`, ...dependency.chain];
    for (const extra of rules.transitive ? ["", ...dependency.extras] : []) {
      if (followed.has(`${dependency.name}[${extra}]`)) continue;
      followed.add(`${dependency.name}[${extra}]`);
      pending.push(...dependenciesOf(release, extra, rules).map((requirement) => ({ ...requirement, chain })));
    }
  }
  return { releases: [...chosen.values()], unmet };
}

/** `place` is where the releases came from, as in "the virtual environment `.venv`". */
export function unmetFailure(
  dependency: Dependency,
  { releases }: Closure<Release>,
  place: string,
  hint?: string,
): Failure {
  const other = releases.find(({ name }) => name === dependency.name);
  const found = other ? `${place} has ${other.version}` : `${place} does not have it`;
  return new Failure("build", `\`${formatRequirement({ ...dependency, url: undefined })}\` is needed, but ${found}`, {
    notes: dependency.chain.map((release) => ({ message: `needed by ${release}` })),
    hint,
  });
}
