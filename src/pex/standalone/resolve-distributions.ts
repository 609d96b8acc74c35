// The wheels for every aim of a pex.

import type { Invocation } from "../../cli/command.ts";
import { Reporter } from "../../cli/display/reporter.ts";
import { environmentOf } from "../../cli/pex/build-options.ts";
import type { PEX_FLAGS } from "../../cli/pex/flags.ts";
import type { StoredFile } from "../../net/download-cache.ts";
import type { RequirementSet } from "../../packages/resolve/requirement-set.ts";
import { resolveWheels } from "../../packages/resolve/resolver.ts";
import { minorVersion } from "../../python/target.ts";
import { readWheel } from "../../python/wheel.ts";
import { compareText } from "../../support/text.ts";
import type { Distribution } from "../distributions.ts";
import { isLocal, type TargetEnvironment } from "./environments.ts";

export interface Gathered {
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

export async function gatherDistributions(
  { flags, globals, terminal, signal }: Invocation<typeof PEX_FLAGS>,
  aims: readonly TargetEnvironment[],
  wishes: RequirementSet,
  scratch: string,
): Promise<Gathered> {
  const reporter = new Reporter(terminal, globals);
  const surroundings = { flags: wishes.clientFlags, env: environmentOf(flags).resolving, cwd: process.cwd() };
  const sets = new Map<TargetEnvironment, Distribution[]>();
  const requirements = new Set<string>();
  try {
    for (const aim of aims) {
      const { python, venv } = aim;
      const target = isLocal(aim) ? undefined : aim.target;
      const resolved = await reporter.during(`Packages for Python ${minorVersion(aim.target)}`, (progress) => {
        const fetching = { ...surroundings, python, target, scratch, signal, progress };
        return resolveWheels({ flags, wishes, venv, fetching, warn: (warning) => reporter.warn(warning) });
      });
      sets.set(aim, resolved.wheels.map(distributionOf));
      for (const requirement of resolved.requirements) requirements.add(requirement);
    }
  } finally {
    await reporter.close();
  }
  return { distributions: withSharedPureWheels(sets), requirements: [...requirements] };
}
