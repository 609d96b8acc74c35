// What the pex is built for: interpreters on this machine, and platforms that are only described.
import { join } from "node:path";
import type { PexFlags } from "../../cli/pex/flags.ts";
import { locateVenv } from "../../packages/resolve/repositories.ts";
import type { Interpreter } from "../../python/interpreter.ts";
import { parseCompletePlatform, parsePexPlatform } from "../../python/pex-platforms.ts";
import { interpreterFor } from "../../python/platforms.ts";
import { describeTarget, type PythonTarget } from "../../python/target.ts";
import { Failure } from "../../support/failure.ts";
import { allows, probe, searchPython } from "./interpreter-search.ts";
import type { SciePython } from "./scie.ts";
import { readText } from "./sources.ts";

export interface TargetEnvironment {
  readonly target: PythonTarget;
  /** Resolves, builds and compiles for the target. It is the target itself, unless that is only described. */
  readonly python: Interpreter;
  /** The virtual environment to take distributions from. */
  readonly venv?: string | undefined;
}

export const isLocal = ({ target, python }: TargetEnvironment): boolean => target === python;

function describedTargets(flags: PexFlags): PythonTarget[] {
  const complete = flags["complete-platform"].map((given) =>
    given.trimStart().startsWith("{")
      ? parseCompletePlatform(given, "{...}")
      : parseCompletePlatform(readText(given, "--complete-platform").text, given),
  );
  return [...flags.platform.filter((name) => name !== "current").map(parsePexPlatform), ...complete];
}

async function localEnvironments(
  flags: PexFlags,
  constraints: readonly string[],
  isOnlyKind: boolean,
  carried?: SciePython,
): Promise<TargetEnvironment[]> {
  const { env } = process;
  const venvs = flags["venv-repository"].map((given) => locateVenv(given, env));
  const named = venvs.length > 0 ? venvs.map((venv) => join(venv, "bin/python")) : flags.python;
  const pythons = await Promise.all(named.map((program) => probe(program, env)));
  if (named.length === 0 && (isOnlyKind || flags.platform.includes("current"))) {
    const isFree = constraints.length === 0 && flags["python-path"] === undefined;
    const usual = (): Promise<Interpreter> => (isFree ? probe("python3", env) : searchPython(flags, constraints, env));
    pythons.push(await (carried?.interpreter() ?? usual()));
  }
  return pythons.map((python, at) => ({ target: python, python, venv: venvs[at] }));
}

/** Those on this machine come first. */
export async function chooseEnvironments(
  flags: PexFlags,
  constraints: readonly string[],
  carried?: SciePython,
): Promise<[TargetEnvironment, ...TargetEnvironment[]]> {
  const described = describedTargets(flags);
  const aims = await localEnvironments(flags, constraints, described.length === 0, carried);
  for (const target of described) {
    const host = aims[0]?.python ?? (await probe("python3", process.env));
    aims.push({ target, python: (await interpreterFor(target, host, process.env)) ?? host, venv: aims[0]?.venv });
  }
  const misfit = aims.find((aim) => !allows(constraints, aim.target, isLocal(aim)));
  if (!misfit) return aims as [TargetEnvironment, ...TargetEnvironment[]];
  const subject = isLocal(misfit) ? `\`${misfit.python.executable}\`` : "a platform";
  const message = `${subject} is ${describeTarget(misfit.target)}, but the pex needs ${constraints.join(" or ")}`;
  throw new Failure("usage", message, { hint: `choose another with \`--${isLocal(misfit) ? "python" : "platform"}\`` });
}
