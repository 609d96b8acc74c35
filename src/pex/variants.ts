// One pex for several Pythons: which wheels each gets, and which interpreters may run it.
import { wheelFits } from "../python/tags.ts";
import { describeTarget, minorVersion, type PythonTarget } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { chooseDistributions, type Distribution } from "./distributions.ts";
import type { Variant } from "./format.ts";

export interface ChosenWheels {
  /** Each file once, in order of precedence. */
  readonly wheels: readonly Distribution[];
  /** Absent when there is only one set. */
  readonly variants?: readonly Variant[];
}

function checkFit({ input, wheel, chosenFor }: Distribution, target: PythonTarget): void {
  if (chosenFor || wheelFits(wheel.tags, target)) return;
  throw new Failure(
    "build",
    `\`${input.path}\` is \`${wheel.fileName}\`, which does not fit ${describeTarget(target)}`,
    {
      hint: "take the package from `python_requirements` or `pip_library`, which choose a wheel for each Python; or change `python_version` or `libc`",
    },
  );
}

/** With no `targets`, the wheels are taken as they are: the interpreter that runs them may not be the one that links. */
export function chooseWheels(offered: readonly Distribution[], targets: readonly PythonTarget[] = []): ChosenWheels {
  if (targets.length === 0) return { wheels: chooseDistributions(offered) };
  const byFileName = new Map<string, Distribution>();
  const variants = targets.map((target) => {
    const chosen = chooseDistributions(offered.filter(({ chosenFor }) => chosenFor?.includes(target) ?? true));
    for (const each of chosen) {
      checkFit(each, target);
      if (!byFileName.has(each.wheel.fileName)) byFileName.set(each.wheel.fileName, each);
    }
    return { python: minorVersion(target), distributions: chosen.map(({ wheel }) => wheel.fileName) };
  });
  return { wheels: [...byFileName.values()], variants: variants.length > 1 ? variants : undefined };
}

/** Narrows the user's constraints to the targets' minor versions, for which the dependencies were chosen. */
export function constraintsFor(targets: readonly PythonTarget[], own: readonly string[] = []): string[] {
  const versions = [...new Set(targets.map((target) => `==${minorVersion(target)}.*`))];
  return (own.length > 0 ? own : [""]).flatMap((constraint) =>
    versions.map((version) => (/[<>=]/.test(constraint) ? `${constraint},${version}` : constraint + version)),
  );
}
