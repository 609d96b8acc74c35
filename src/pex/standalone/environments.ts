// What the pex is built for: interpreters on this machine, and platforms that are only described.
import { join } from "node:path";
import { readText } from "../../fs/given-paths.ts";
import { locateVenv } from "../../packages/resolve/repositories.ts";
import type { Interpreter } from "../../python/interpreter.ts";
import { parseCompletePlatform, parsePexPlatform } from "../../python/pex-platforms.ts";
import { interpreterFor } from "../../python/platforms.ts";
import { describeTarget, type PythonTarget } from "../../python/target-environment.ts";
import { Failure } from "../../support/failure.ts";
import { allows } from "../interpreter-constraints.ts";
import { probe, type SearchOptions, searchPython } from "./interpreter-search.ts";
import type { SciePython } from "./scie.ts";

export interface TargetEnvironment {
  readonly target: PythonTarget;
  /** Resolves, builds and compiles for the target. It is the target itself, unless that is only described. */
  readonly python: Interpreter;
  /** The virtual environment to take distributions from. */
  readonly venv?: string;
}

export interface EnvironmentOptions extends SearchOptions {
  readonly pythons: readonly string[];
  readonly venvs: readonly string[];
  readonly platforms: readonly string[];
  /** Each is JSON, or the path of a JSON file. */
  readonly completePlatforms: readonly string[];
}

export const isLocal = ({ target, python }: TargetEnvironment): boolean => target === python;

function describedTargets(options: EnvironmentOptions): PythonTarget[] {
  const complete = options.completePlatforms.map((given) =>
    given.trimStart().startsWith("{")
      ? parseCompletePlatform(given, "{...}")
      : parseCompletePlatform(readText(given, "--complete-platform").text, given),
  );
  return [...options.platforms.filter((name) => name !== "current").map(parsePexPlatform), ...complete];
}

async function localEnvironments(
  options: EnvironmentOptions,
  isOnlyKind: boolean,
  scie?: SciePython,
): Promise<TargetEnvironment[]> {
  const { env } = process;
  const venvs = options.venvs.map((given) => locateVenv(given, env));
  const named = venvs.length > 0 ? venvs.map((venv) => join(venv, "bin/python")) : options.pythons;
  const pythons = await Promise.all(named.map((program) => probe(program, env)));
  if (named.length === 0 && (isOnlyKind || options.platforms.includes("current"))) {
    const isUnconstrained = options.constraints.length === 0 && options.pythonPath === undefined;
    const usual = (): Promise<Interpreter> => (isUnconstrained ? probe("python3", env) : searchPython(options, env));
    pythons.push(await (scie?.interpreter() ?? usual()));
  }
  return pythons.map((python, at) => ({ target: python, python, venv: venvs[at] }));
}

/** Environments on this machine come first. */
export async function chooseEnvironments(
  options: EnvironmentOptions,
  scie?: SciePython,
): Promise<[TargetEnvironment, ...TargetEnvironment[]]> {
  const { constraints } = options;
  const described = describedTargets(options);
  const environments = await localEnvironments(options, described.length === 0, scie);
  for (const target of described) {
    const host = environments[0]?.python ?? (await probe("python3", process.env));
    environments.push({
      target,
      python: (await interpreterFor(target, host, process.env)) ?? host,
      venv: environments[0]?.venv,
    });
  }
  const incompatible = environments.find((each) => !allows(constraints, each.target, isLocal(each)));
  if (!incompatible) return environments as [TargetEnvironment, ...TargetEnvironment[]];
  const subject = isLocal(incompatible) ? `\`${incompatible.python.executable}\`` : "a platform";
  const message = `${subject} is ${describeTarget(incompatible.target)}, but the pex needs ${constraints.join(" or ")}`;
  throw new Failure("usage", message, {
    hint: `choose another with \`--${isLocal(incompatible) ? "python" : "platform"}\``,
  });
}
