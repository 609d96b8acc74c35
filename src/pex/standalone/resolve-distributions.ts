// Resolves the wheels for each target environment of a pex.

import type { StoredFile } from "../../net/download-cache.ts";
import type { FetchContext } from "../../packages/client.ts";
import { type ResolveOptions, Resolver } from "../../packages/resolve/resolver.ts";
import { minorVersion } from "../../python/target-environment.ts";
import { readWheel } from "../../python/wheel.ts";
import type { Failure } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";
import type { Distribution } from "../distributions.ts";
import type { TargetEnvironment } from "./environments.ts";

export interface ResolvedDistributions {
  readonly distributions: readonly Distribution[];
  readonly requirements: readonly string[];
}

function distributionOf({ path, fileName, digest }: StoredFile): Distribution {
  const input = { path: fileName, realPath: path, executable: false, digest: () => digest };
  return { input, wheel: readWheel(path, fileName) };
}

/**
 * A pex tells its sets of wheels apart by their tags and Python's version. Sets that differ only in pure wheels, as
 * markers on the platform make them, would look alike, so each gets the others' too.
 */
function withSharedPureWheels(sets: ReadonlyMap<TargetEnvironment, readonly Distribution[]>): Distribution[] {
  return [...sets].flatMap(([{ target }, own]) => {
    const alike = [...sets].filter(([other]) => minorVersion(other.target) === minorVersion(target));
    const pure = alike.flatMap(([, set]) => set.filter(({ wheel }) => wheel.pure));
    const byName = new Map([...pure, ...own].map((each) => [each.wheel.name, { ...each, chosenFor: [target] }]));
    return [...byName.values()].sort((a, b) => compareText(a.wheel.name, b.wheel.name));
  });
}

interface ResolveReporter {
  during<T>(name: string, work: (progress: (status: string) => void) => Promise<T>): Promise<T>;
  warn(warning: Failure): void;
}

export async function resolveDistributions(
  options: ResolveOptions,
  environments: readonly TargetEnvironment[],
  shared: Pick<FetchContext, "env" | "scratch" | "signal">,
  reporter: ResolveReporter,
): Promise<ResolvedDistributions> {
  const sets = new Map<TargetEnvironment, Distribution[]>();
  const requirements = new Set<string>();
  for (const environment of environments) {
    const { python, venv, target } = environment;
    const context = { ...shared, python, target, flags: options.requirements.clientFlags, cwd: process.cwd() };
    const resolved = await reporter.during(`Packages for Python ${minorVersion(target)}`, (progress) =>
      new Resolver({ ...options, venv }, { ...context, progress }).resolve((warning) => reporter.warn(warning)),
    );
    sets.set(environment, resolved.wheels.map(distributionOf));
    for (const requirement of resolved.requirements) requirements.add(requirement);
  }
  return { distributions: withSharedPureWheels(sets), requirements: [...requirements] };
}
