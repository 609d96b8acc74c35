// Runs a test target as one or more actions of the engine.

import { join, resolve } from "node:path";
import { ACTION_DIR, type Action } from "../action/action.ts";
import type { Engine, Origin, Run, Runfiles } from "../engine/engine.ts";
import type { Graph } from "../graph/graph.ts";
import { outputDirectory, type Target, type TestSettings, workPath } from "../graph/target.ts";
import type { Failure } from "../support/failure.ts";
import { shellQuote } from "../support/shell-words.ts";
import { userCacheDir } from "../support/user-cache.ts";
import { mergeCoverage } from "./coverage/lines.ts";
import { mergeRepeats, mergeRetries } from "./merge.ts";
import { hasPassed, type TestAttempt, type TestResult } from "./results.ts";
import {
  COVERAGE_FILE,
  judge,
  judgeByStatus,
  prepareToReadResults,
  RESULTS_FILE,
  readCoverageFile,
  readResults,
} from "./verdict.ts";

export type TestTarget = Target & { readonly test: TestSettings };

export const isTest = (target: Target): target is TestTarget => target.test !== undefined;

export interface TestOptions {
  /** Given to every test's command. A run with arguments is never cached. */
  readonly args: readonly string[];
  /** More than one turns off retries and caching, and every run must pass. */
  readonly runs: number;
  readonly sequentially: boolean;
  readonly rerun: boolean;
  /** Asks for coverage from every test that may give it and has none of these labels. */
  readonly coverage?: { readonly exceptLabels: readonly string[] } | undefined;
  /** Variables that cannot change a result, such as where a shared cache is. */
  readonly unkeyedEnv: Readonly<Record<string, string>>;
}

export interface TestContext {
  readonly graph: Graph;
  readonly engine: Engine;
  readonly reporter: { warn(warning: Failure): void };
}

interface FinishedAttempt extends TestAttempt {
  readonly origin: Origin;
}

/** Relative to the root. Runs count from 1. */
export const testDirectory = (target: Target, run: number): string => `${workPath(target, "tmp")}._test/run_${run}`;

/** Each test has a home of its own, where it would otherwise unpack every wheel again. */
export function sharedPexCache(): { PEX_ROOT: string } {
  return { PEX_ROOT: resolve(process.env.PEX_ROOT || join(userCacheDir(process.env), "pex")) };
}

function testCommand(graph: Graph, { test }: TestTarget, runfiles: Runfiles, args: readonly string[]): string {
  const command = runfiles.substitute(graph.command(test.command)) || '"$TEST"';
  const words = args.map(shellQuote).join(" ");
  if (test.argsPlaceholder) return command.replaceAll(test.argsPlaceholder, () => words);
  return words === "" ? command : `${command} ${words}`;
}

function isMeasured({ test, labels }: TestTarget, { coverage }: TestOptions): boolean {
  return coverage !== undefined && !test.noCoverage && !coverage.exceptLabels.some((label) => labels.includes(label));
}

export function testAction(graph: Graph, target: TestTarget, runfiles: Runfiles, options: TestOptions): Action {
  const { args, unkeyedEnv } = options;
  const measured = isMeasured(target, options);
  const results = `${ACTION_DIR}/${RESULTS_FILE}`;
  return runfiles.action({
    command: testCommand(graph, target, runfiles, args),
    env: {
      RESULTS_FILE: results,
      GTEST_OUTPUT: `xml:${results}`,
      TEST_ARGS: args.join(","),
      ...(args.length > 0 && { TESTS: args.join(" ") }),
      ...(measured && { COVERAGE: "true", COVERAGE_FILE: `${ACTION_DIR}/${COVERAGE_FILE}` }),
    },
    unkeyedEnv,
    outputs: [RESULTS_FILE, ...(measured ? [COVERAGE_FILE] : []), ...target.test.outputs],
    timeoutSeconds: target.test.timeout,
    sandbox: target.test.sandbox,
  });
}

type Reported = Pick<TestAttempt, "cases" | "coverage">;

/** `locate` gives the path at which one of the files that a test writes now lies. */
async function readReports(
  { graph }: TestContext,
  { label, test }: TestTarget,
  { action, run }: { action: Action; run: Run },
  locate: (file: string) => string,
): Promise<Reported> {
  const { status, signal, timedOut, milliseconds } = run;
  const ending = { status, signal, timedOutAfter: timedOut ? test.timeout : undefined, seconds: milliseconds / 1000 };
  if (test.noOutput) return { cases: judgeByStatus(label.name, ending) };
  const written = await readResults(locate(RESULTS_FILE));
  const measured = action.optionalOutputs.includes(COVERAGE_FILE);
  const { coverage, fault } = measured ? await readCoverageFile(locate(COVERAGE_FILE), graph.root) : {};
  return { cases: judge(label.name, ending, { cases: written.cases, fault: written.fault ?? fault }), coverage };
}

/** The tests of a package share an output directory, so there each one's reports have names of their own. */
function keptPath({ label }: Target, path: string): string {
  if (path === COVERAGE_FILE) return `.test_coverage_${label.name}`;
  return `${path}/`.startsWith(`${RESULTS_FILE}/`)
    ? `.test_results_${label.name}${path.slice(RESULTS_FILE.length)}`
    : path;
}

function reasonToRun({ args, runs, rerun }: TestOptions): string | undefined {
  if (rerun) return "--rerun was given";
  if (runs > 1) return "--num_runs was given";
  return args.length > 0 ? "it was given arguments" : undefined;
}

async function attempt(
  context: TestContext,
  target: TestTarget,
  action: Action,
  options: TestOptions,
  number: number,
): Promise<FinishedAttempt> {
  const { graph, engine } = context;
  const workDir = testDirectory(target, number);
  // Runs may overlap, so only the first leaves its files beside the target's outputs.
  const outDir = number === 1 ? outputDirectory(target) : `${workDir}_outputs`;
  let reported: Reported | undefined;
  prepareToReadResults();
  const run = await engine.run({
    task: { label: target.label, step: "test", description: "Testing..." },
    action,
    workDir,
    outDir,
    force: reasonToRun(options),
    cacheable: options.runs === 1 && options.args.length === 0,
    destination: ({ path }) => keptPath(target, path),
    async accept(ended) {
      if (ended.origin !== "ran") return true;
      reported = await readReports(context, target, { action, run: ended }, (file) => join(graph.root, workDir, file));
      return hasPassed(reported);
    },
  });
  reported ??= await readReports(context, target, { action, run }, (file) =>
    join(graph.root, outDir, keptPath(target, file)),
  );
  const cached = run.origin !== "ran";
  const seconds = cached ? reported.cases.reduce((sum, each) => sum + each.seconds, 0) : run.milliseconds / 1000;
  return { ...reported, output: run.output, seconds, origin: run.origin };
}

async function untilPassed(once: () => Promise<FinishedAttempt>, allowed: number): Promise<FinishedAttempt[]> {
  const attempts = [await once()];
  while (attempts.length < allowed && !hasPassed({ cases: mergeRetries(attempts) })) attempts.push(await once());
  return attempts;
}

async function repeated(
  once: (number: number) => Promise<FinishedAttempt>,
  { runs, sequentially }: TestOptions,
): Promise<FinishedAttempt[]> {
  const numbers = Array.from({ length: runs }, (_, index) => index + 1);
  if (!sequentially) return Promise.all(numbers.map(once));
  const attempts: FinishedAttempt[] = [];
  for (const number of numbers) attempts.push(await once(number));
  return attempts;
}

/** Builds the target and runs it. A failed test is a result; a failed build is thrown. */
export async function runTest(context: TestContext, target: TestTarget, options: TestOptions): Promise<TestResult> {
  const action = testAction(context.graph, target, await context.engine.runfiles(target, "test"), options);
  const once = (number = 1): Promise<FinishedAttempt> => attempt(context, target, action, options, number);
  const startedAt = Date.now();
  const repeating = options.runs > 1;
  const attempts = await (repeating ? repeated(once, options) : untilPassed(once, target.test.attempts));
  const failed = attempts.filter((each) => !hasPassed(each));
  const merge = repeating ? mergeRepeats : mergeRetries;
  const shown = (repeating ? failed[0] : undefined) ?? attempts.at(-1);
  const measured = attempts.flatMap(({ coverage }) => coverage ?? []);
  return {
    label: target.label,
    coverage: measured.length > 0 ? mergeCoverage(measured) : undefined,
    cases: attempts.length > 1 ? merge(attempts) : (shown?.cases ?? []),
    output: shown?.output ?? "",
    seconds: attempts.reduce((sum, { seconds }) => sum + seconds, 0),
    startedAt,
    cached: shown?.origin !== "ran",
    fresh: shown?.origin === "fresh",
    runs: attempts.length,
    failedRuns: failed.length,
  };
}
