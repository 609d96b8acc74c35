// Builds a target that has a command: makes its job, and checks the outputs that the command left.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { rootsOf } from "../action/entry.ts";
import { isWithin } from "../fs/paths.ts";
import { outputDirectory, spanOf, type Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { BuildResult, entriesOf } from "./build-result.ts";
import type { Context } from "./context.ts";
import type { Job, Run } from "./engine.ts";
import { pathsBelow } from "./exec/collect-outputs.ts";
import { buildAction, outputDirName, temporaryName, workDirOf } from "./plan/build-action.ts";
import { isOthersOutput } from "./same-package.ts";

export async function verifyHashes(context: Context, built: BuildResult): Promise<void> {
  if (built.target.hashes.length === 0 || context.wrongHash === "ignore") return;
  await context.lazyOutputs.materialize([built]);
  const { checkHashes } = await import("./hashes.ts");
  const fault = await checkHashes(built, context.config);
  if (fault && context.wrongHash === "fail") throw fault;
  if (fault) context.emit({ type: "warning", warning: fault });
}

function failureOf(target: Target, run: Run, command: string): Failure {
  const { label, span } = target;
  if (run.failure) {
    const { message, details } = run.failure;
    const output = run.output + (details.output ?? "");
    return new Failure("build", `\`${label}\` failed: ${message}`, { ...details, output }).at(span);
  }
  const where = run.remote ? "on the remote executor" : `in ${workDirOf(target)}`;
  const details = { span, output: run.output, notes: [{ message: `it ran ${where}: ${command}` }] };
  if (run.timedOut) {
    const hint = "if it needs longer, raise the rule's `timeout` or `[Build] Timeout`";
    return new Failure("build", `\`${label}\` timed out after ${target.buildTimeout} s`, { ...details, hint });
  }
  const how = run.status === null ? `was ended by ${run.signal}` : `failed with exit status ${run.status}`;
  return new Failure("build", `\`${label}\` ${how}`, details);
}

function missingOutput({ graph }: Context, target: Target, out: string, run: Run): Failure {
  const dir = `${graph.root}/${workDirOf(target)}`;
  const present = existsSync(dir) ? pathsBelow(dir) : [];
  const misplaced = present.find((path) => path !== out && basename(path) === basename(out));
  const advice = "write to `$OUT` or `$OUTS`: outputs belong at the top of the action's directory";
  return new Failure("build", `the command of \`${target.label}\` did not create \`${out}\``, {
    span: spanOf(target, out),
    output: run.output,
    hint: misplaced ? `there is a \`${misplaced}\`; ${advice}` : (didYouMean(out, present) ?? advice),
  });
}

/** Undoes `temporaryName`, and lifts what `output_dirs` hold out of them. */
function destinationsOf(target: Target, lifted: Set<string>): Job["destination"] {
  const renamed = target.outs.all.filter((out) => temporaryName(target, out) !== out);
  if (renamed.length === 0 && target.outputDirs.length === 0 && !target.hasPostBuild) return undefined;
  return ({ path, kind }) => {
    const outputDir = target.outputDirs.find((dir) => isWithin(path, outputDirName(dir)));
    if (outputDir !== undefined) {
      const inner = path.slice(outputDirName(outputDir).length + 1);
      if (inner === "" || (outputDir.endsWith("/**") && kind === "directory")) return undefined;
      lifted.add(inner);
      return inner;
    }
    const candidates = target.hasPostBuild ? target.outs.all : renamed;
    const out = candidates.find((each) => isWithin(path, `${each}.out`) && temporaryName(target, each) !== each);
    return out === undefined ? path : out + path.slice(`${out}.out`.length);
  };
}

export async function buildCommand(context: Context, target: Target, force: string | undefined): Promise<BuildResult> {
  const { graph } = context;
  const { action, ownPrograms } = await buildAction(context, target);
  const workDir = workDirOf(target);
  const lifted = new Set<string>();
  const liftedOuts = ({ entries }: Run): string[] =>
    lifted.size === 0 ? [] : rootsOf(entries.filter(({ path }) => lifted.has(path))).map(({ path }) => path);
  const builtFrom = (run: Run, outs: readonly string[]): BuildResult =>
    new BuildResult(target, outs, entriesOf(run.entries, outs), ownPrograms);
  const discover = async (stdout: string): Promise<string[]> => {
    await graph.runPostBuild(target, stdout);
    return target.outs.all.map((out) => temporaryName(target, out));
  };

  const run = await context.run({
    task: { label: target.label, step: "build", description: target.buildingDescription ?? "Building..." },
    action,
    workDir,
    outDir: outputDirectory(target),
    force,
    cacheable: target.hashes.length === 0 || context.wrongHash === "fail",
    destination: destinationsOf(target, lifted),
    isForeign: (path) => isOthersOutput(context, target, path),
    ...(target.hasPostBuild ? { discover } : {}),
    lazyOutputs: target.hashes.length === 0,
    async accept(finished, collected) {
      const present = new Set(finished.entries.map(({ path }) => path));
      const isAbsent = (dir: string): boolean => !collected.some(({ path }) => path === dir);
      const missing =
        target.outs.all.find((out) => !present.has(out)) ?? target.outputDirs.map(outputDirName).find(isAbsent);
      if (missing !== undefined) throw missingOutput(context, target, missing, finished);
      await verifyHashes(context, builtFrom(finished, [...new Set([...target.outs.all, ...liftedOuts(finished)])]));
      return true;
    },
  });
  if (run.status !== 0 || run.timedOut) throw failureOf(target, run, graph.command(target.command));
  if (lifted.size > 0) graph.addOutputs(target, liftedOuts(run));
  return builtFrom(run, graph.outputs(target).all);
}
