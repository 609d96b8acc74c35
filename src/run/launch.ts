// Works out the command line, directory and variables with which `plz run` and `plz exec` start a target.

import { randomBytes } from "node:crypto";
import { rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { BuildResult } from "../engine/build-result.ts";
import type { Engine, SandboxSharing } from "../engine/engine.ts";
import { outputPath, type Target, workPath } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { PLZ_SCRIPT } from "../support/installation.ts";
import { didYouMean } from "../support/suggest.ts";
import type { Program } from "./program.ts";

interface Checkout {
  readonly engine: Engine;
  readonly root: string;
}

export interface LaunchOptions {
  readonly args: readonly string[];
  readonly entryPoint?: string;
  /** Relative to where plz was started. The repository's root by default. */
  readonly workingDirectory?: string;
  /** Adds the variables that an action would have. */
  readonly withActionEnv?: boolean;
  /** Runs in a new directory that holds only the outputs and data. */
  readonly staged?: boolean;
  /** A shell command to run instead of the output. */
  readonly command?: string;
}

export interface AnnotatedTarget {
  readonly target: Target;
  readonly annotation: string | undefined;
}

export interface NamedProgram extends Program {
  /** The target's label. */
  readonly name: string;
}

export interface Launch extends NamedProgram {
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
  throw new Failure("usage", `there is no folder \`${path}\` to run in`, {
    hint: "give `--wd` a path from the folder that you are in",
  });
}

/** Builds the target and says how to start it. */
export async function prepareLaunch(
  { engine, root }: Checkout,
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
    name: target.label.text,
    argv: [...start, ...options.args],
    dir,
    env: { ...process.env, ...ownCommand, PWD: dir, ...(needsEnv ? runfiles.environment(stage) : {}) },
    cleanUp: () => stage && rmSync(stage, { recursive: true, force: true }),
  };
}

/** Stages a target for `plz exec`. For a target that is not a binary, `args` are a shell command. */
export async function prepareExec(
  { engine, root }: Checkout,
  { target, annotation }: AnnotatedTarget,
  { args, env, shared }: { args: readonly string[]; env: Program["env"]; shared: SandboxSharing },
): Promise<NamedProgram> {
  const runfiles = await engine.runfiles(target, "run");
  const dir = join(root, workPath(target, "exec"));
  const argv = target.binary
    ? [join(dir, programOf(runfiles.built, annotation)), ...args]
    : ["bash", "-c", runfiles.substitute(args.join(" "))];
  await runfiles.stage(dir);
  const variables = { TERM: process.env.TERM, ...runfiles.environment(dir), ...env };
  return { name: target.label.text, argv: runfiles.confine(argv, shared), dir, env: variables };
}
