// Checks that a lock covers the target, extras and groups that are asked for.

import { markerHolds } from "../../python/marker.ts";
import { describeTarget, type PythonTarget } from "../../python/target-environment.ts";
import { parseSpecifiers, satisfies } from "../../python/version.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { type Lock, type LockEntry, type LockSelection, pinOf } from "./lock.ts";

export function checkTarget({ path, requiresPython = "", environments = [] }: Lock, target: PythonTarget): void {
  if (!satisfies(target.version.join("."), parseSpecifiers(requiresPython) ?? [])) {
    throw new Failure(
      "build",
      `\`${path}\` is for Python ${requiresPython}, but this build is for ${describeTarget(target)}`,
      {
        hint: "choose another Python with `DefaultInterpreter` or `PythonVersion` in .plzconfig, or with `python_version`",
      },
    );
  }
  if (environments.length > 0 && !environments.some((marker) => markerHolds(marker, target.markers))) {
    throw new Failure("build", `\`${path}\` does not cover ${describeTarget(target)}`, {
      notes: environments.map((marker) => ({ message: `it covers ${marker}` })),
      hint: "write the lock again for this platform too; with uv, add it to the project's `environments` first",
    });
  }
}

export function checkChoices({ path, projects }: Lock, selection: LockSelection): void {
  for (const kind of ["extras", "groups"] as const) {
    const known = [...new Set(projects.flatMap((project) => project[kind]))];
    const unknown = selection[kind]?.find((name) => !known.includes(name));
    if (unknown === undefined) continue;
    throw new Failure("build", `\`${path}\` has no ${kind.slice(0, -1)} \`${unknown}\``, {
      hint:
        didYouMean(unknown, known) ??
        (known.length > 0 ? `choose from ${known.join(", ")}` : `leave it out, since the lock has no ${kind}`),
    });
  }
}

export function ambiguity({ path, projects }: Lock, target: PythonTarget, one: LockEntry, other: LockEntry): Failure {
  const hasChoices = projects.some(({ extras, groups }) => extras.length + groups.length > 0);
  return new Failure(
    "build",
    `\`${path}\` gives both \`${pinOf(one)}\` and \`${pinOf(other)}\` for ${describeTarget(target)}`,
    {
      hint: hasChoices
        ? "choose between its extras and groups with `extras` and `groups`"
        : "remove one, or give them markers that exclude each other",
    },
  );
}

/** `chain` leads to the distribution that is missing. */
export function unlocked({ path }: Lock, target: PythonTarget, chain: readonly string[]): Failure {
  return new Failure(
    "build",
    `\`${path}\` does not hold \`${chain.at(-1)}\`, which is needed for ${describeTarget(target)}`,
    {
      notes: chain.length > 1 ? [{ message: `it is reached through ${chain.join(" -> ")}` }] : [],
      hint: "write the lock again with it; `pex3 lock create --style universal` covers every platform",
    },
  );
}
