import { randomBytes } from "node:crypto";
import { rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { BuildResult } from "../engine/build-result.ts";
import { outputPath, type Target, workPath } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { PLZ_SCRIPT } from "../support/installation.ts";
import { didYouMean } from "../support/suggest.ts";
import type { Program } from "./foreground.ts";
import type { Session } from "./session.ts";

export interface LaunchOptions {
  readonly args: readonly string[];
  readonly entryPoint?: string | undefined;
  /** Relative to where plz was started. The repository's root by default. */
  readonly workingDirectory?: string | undefined;
  /** Adds the variables that an action would have. */
  readonly withActionEnv?: boolean | undefined;
  /** Runs in a new directory that holds only the outputs and data. */
  readonly staged?: boolean | undefined;
  /** A shell command to run instead of the output. */
  readonly command?: string | undefined;
}

export interface Choice {
  readonly target: Target;
  readonly annotation?: string | undefined;
}

/** A wildcard stands for its binaries. */
export async function binariesNamed(session: Session, args: readonly string[]): Promise<Choice[]> {
  const groups = session.labels(args).map(async ({ label, annotation }) => {
    const targets = await session.targets([label.text]);
    return targets.filter(({ binary }) => binary || !label.isWildcard).map((target) => ({ target, annotation }));
  });
  return (await Promise.all(groups)).flat();
}

export interface Launch extends Program {
  /** Call once the program has ended. */
  cleanUp(): void;
}

export function requireBinary({ binary, label, span }: Target): void {
  if (binary) return;
  throw new Failure("usage", `\`${label}\` is not a binary, so it cannot be run`, {
    span,
    hint: "run a `python_binary`, or give the rule `binary = True`",
  });
}

/** Relative to the target's output directory. */
export function programOf(
  { target: { label, entryPoints, span }, outs }: BuildResult,
  entryPoint: string | undefined,
): string {
  const names = [...entryPoints.keys()];
  const choices = names.length > 0 ? `choose an entry point with \`-e\`: ${names.join(", ")}` : undefined;
  const program = entryPoint === undefined ? (outs.length === 1 ? outs[0] : undefined) : entryPoints.get(entryPoint);
  if (program !== undefined) return program;
  if (entryPoint !== undefined) {
    const hint = didYouMean(entryPoint, names) ?? choices;
    throw new Failure("usage", `\`${label}\` has no entry point \`${entryPoint}\``, { span, hint });
  }
  throw new Failure("usage", `\`${label}\` has ${outs.length} outputs, so there is no one program to run`, {
    span,
    hint: choices ?? "give the rule `entry_points`",
  });
}

function existingDirectory(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return resolve(path);
  throw new Failure("usage", `there is no folder \`${path}\` to run in`, { hint: "`--wd` is relative to this folder" });
}

/** Builds the target and says how to start it. */
export async function prepareLaunch(
  { engine, root }: Session,
  target: Target,
  options: LaunchOptions,
): Promise<Launch> {
  const chosenDir = options.workingDirectory === undefined ? undefined : existingDirectory(options.workingDirectory);
  const runfiles = await engine.runfiles(target, "run");
  const stage = options.staged ? join(root, `${workPath(target, "run")}_${randomBytes(4).toString("hex")}`) : undefined;
  const locate = (out: string): string => (stage ? join(stage, out) : join(root, outputPath(target, out)));
  const start =
    options.command === undefined
      ? [locate(programOf(runfiles.built, options.entryPoint))]
      : ["bash", "-c", `${runfiles.substitute(options.command)} "$@"`, "bash"];
  if (stage) await runfiles.stage(stage);
  const dir = chosenDir ?? stage ?? root;
  const needsEnv = options.withActionEnv || stage || options.command !== undefined;
  // This plz need not be the one on PATH.
  const ownCommand = target.labels.includes("runs-plzpex") ? { PLZPEX: PLZ_SCRIPT } : {};
  return {
    argv: [...start, ...options.args],
    dir,
    env: { ...process.env, ...ownCommand, PWD: dir, ...(needsEnv ? runfiles.environment(stage) : {}) },
    cleanUp: () => stage && rmSync(stage, { recursive: true, force: true }),
  };
}

/** The value of an `--env` flag. */
export function readVariable(text: string): [string, string] {
  const [, name, value = ""] = /^([^=:]+)[=:](.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new Failure("usage", `\`--env\` needs NAME=VALUE, not \`${text}\``);
  return [name, value];
}
