// Which Python builds the pex, and which ones it tries when it starts.

import { existsSync, readdirSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { kindOf } from "../../fs/given-paths.ts";
import { type Interpreter, probeInterpreter } from "../../python/interpreter.ts";
import { describeTarget, type PythonTarget, programName } from "../../python/target-environment.ts";
import { Failure } from "../../support/failure.ts";
import type { Environment } from "../../support/platform.ts";
import { shellSplit } from "../../support/shell-words.ts";
import { allows } from "../interpreter-constraints.ts";

const allowsMinor = (constraints: readonly string[], implementation: string, minor: number): boolean =>
  allows(constraints, { implementation, version: [3, minor, 0] }, false);

export async function probe(
  program: string,
  env: Environment,
  hint = "choose an installed one with `--python`",
): Promise<Interpreter> {
  return probeInterpreter(/^\d+\.\d+t?$/.test(program) ? `python${program}` : program, env).catch((error) => {
    if (!(error instanceof Failure)) throw error;
    throw new Failure("usage", error.message, { ...error.details, hint });
  });
}

/** Skips the programs whose names show that they cannot fit, since probing a shim is slow. */
function pythonsIn(places: readonly string[], constraints: readonly string[]): string[] {
  const mayFit = (name: string): boolean => {
    const [whole, family, minor] = /^(python|pypy)3(?:\.(\d+)t?)?$/.exec(name) ?? [];
    if (minor === undefined) return whole !== undefined;
    return Number(minor) >= 8 && allowsMinor(constraints, family === "pypy" ? family : "cpython", Number(minor));
  };
  return places.flatMap((place) => {
    if (kindOf(place) !== "folder") return existsSync(place) ? [place] : [];
    const names = readdirSync(place).filter(mayFit).sort();
    return names.map((name) => join(place, name));
  });
}

export interface SearchOptions {
  readonly constraints: readonly string[];
  /** Replaces `PATH`. */
  readonly pythonPath: string | undefined;
  readonly strategy: "oldest" | "newest";
}

export async function searchPython(
  { constraints, pythonPath, strategy }: SearchOptions,
  env: Environment,
): Promise<Interpreter> {
  const direction = strategy === "oldest" ? 1 : -1;
  const places = (pythonPath ?? env.PATH ?? "").split(delimiter).filter(Boolean);
  const answers = await Promise.allSettled(pythonsIn(places, constraints).map((path) => probe(path, env)));
  const found = answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
  const [best] = found
    .filter((python) => allows(constraints, python))
    .sort((a, b) => direction * (a.version[1] - b.version[1]) || b.version[2] - a.version[2]);
  if (best) return best;
  const where = pythonPath === undefined ? "PATH" : "`--python-path`";
  const others = new Set(found.map((python) => `\`${python.executable}\` is ${describeTarget(python)}`));
  throw new Failure("usage", `no Python on ${where} is ${constraints.join(" or ") || "3.8 or later"}`, {
    notes: [...others].map((message) => ({ message })),
    hint: "install one, or give its path with `--python`",
  });
}

/** The newest `python3.N` that is tried by name. Later ones are found as `python3`. */
const NEWEST_MINOR = 15;

/** Lists only names, so that the pex is the same on every machine. The bootstrap skips those that do not fit. */
export function candidatesFor(targets: readonly PythonTarget[], constraints: readonly string[]): string[] {
  const minors = constraints.length > 0 ? Array.from({ length: NEWEST_MINOR - 7 }, (_, i) => 8 + i) : [];
  const allowed = minors.filter((minor) => allowsMinor(constraints, "cpython", minor));
  return [...targets.map(programName), "python3", ...allowed.map((minor) => `python3.${minor}`)];
}

export interface Shebang {
  readonly interpreter: string;
  readonly args: readonly string[];
  /** Each as `NAME=VALUE`. */
  readonly variables: readonly string[];
}

/** The preamble searches `PATH` itself, so `env` is dropped. */
export function readShebang(line: string): Shebang {
  const words = shellSplit(line.replace(/^\s*#!/, ""));
  const throughEnv = basename(words[0] ?? "") === "env";
  const at = throughEnv ? words.findIndex((word, i) => i > 0 && word !== "-S" && !word.includes("=")) : 0;
  const interpreter = words[at];
  if (interpreter) {
    return {
      interpreter,
      args: words.slice(at + 1),
      variables: words.slice(0, at).filter((word) => word.includes("=")),
    };
  }
  throw new Failure("usage", `the shebang \`${line}\` names no interpreter`, {
    hint: "write it as `/usr/bin/env python3`, or as the interpreter's path",
  });
}
