// The wheels for every aim of a pex.

import type { StoredFile } from "../../net/download-cache.ts";
import type { Distribution } from "../../pex/distributions.ts";
import { minorVersion } from "../../python/target.ts";
import { readWheel } from "../../python/wheel.ts";
import { compareText } from "../../support/text.ts";
import type { Invocation } from "../command.ts";
import { Reporter } from "../display/reporter.ts";
import { type Aim, isLocal } from "./aims.ts";
import type { PEX_FLAGS } from "./flags.ts";
import { resolveWheels } from "./resolve.ts";
import { environmentOf } from "./settings.ts";
import type { Wishes } from "./wishes.ts";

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
function withSharedPureWheels(sets: ReadonlyMap<Aim, readonly Distribution[]>): Distribution[] {
  return [...sets].flatMap(([{ target }, own]) => {
    const alike = [...sets].filter(([other]) => minorVersion(other.target) === minorVersion(target));
    const pure = alike.flatMap(([, set]) => set.filter(({ wheel }) => wheel.pure));
    const byName = new Map([...pure, ...own].map((each) => [each.wheel.name, { ...each, chosenFor: [target] }]));
    return [...byName.values()].sort((a, b) => compareText(a.wheel.name, b.wheel.name));
  });
}

export async function gatherDistributions(
  { flags, globals, terminal, signal }: Invocation<typeof PEX_FLAGS>,
  aims: readonly Aim[],
  wishes: Wishes,
  scratch: string,
): Promise<Gathered> {
  const reporter = new Reporter(terminal, globals);
  const surroundings = { flags: wishes.clientFlags, env: environmentOf(flags).resolving, cwd: process.cwd() };
  const sets = new Map<Aim, Distribution[]>();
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
