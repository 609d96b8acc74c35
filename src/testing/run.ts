// Runs a test target as one or more actions of the engine.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Origin, Run } from "../engine/engine.ts";
import { succeeded } from "../engine/exec/action-execution.ts";
import { isWithin } from "../fs/paths.ts";
import { removeTree } from "../fs/read-write.ts";
import { outputDirectory, type Target } from "../graph/target.ts";
import { hasOwnArguments, type PreparedTest, type TestContext, type TestOptions, testDirectory } from "./action.ts";
import { mergeCoverage } from "./coverage/lines.ts";
import { applyUpdates, type FileUpdate, UPDATES_DIR } from "./file-updates.ts";
import type { TrackedTest } from "./impact/tracker.ts";
import { mergeRepeats, mergeRetries } from "./merge.ts";
import { hasPassed, type TestAttempt, type TestResult } from "./results.ts";
import type { SharedSessions } from "./session/sessions.ts";
import {
  COVERAGE_FILE,
  judge,
  judgeByStatus,
  prepareToReadResults,
  RESULTS_FILE,
  readCoverageFile,
  readResults,
  TRACE_FILE,
} from "./verdict.ts";

interface FinishedAttempt extends TestAttempt {
  readonly origin: Origin;
  readonly updates: readonly FileUpdate[];
}

/** How a test is to be run, given the others of its command. */
export interface Placement {
  readonly session: Pick<SharedSessions, "run"> | undefined;
  readonly useWorker: boolean;
  readonly expectedMs: number;
  /** Under `--impacted`. */
  readonly tracked: TrackedTest | undefined;
}

type Reported = Pick<TestAttempt, "cases" | "coverage">;

/** `locate` gives the path at which one of the files that a test writes now lies. */
async function readReports(
  { graph }: TestContext,
  { target: { label }, settings: test, action }: PreparedTest,
  run: Run,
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
  if (path === TRACE_FILE) return `.test_trace_${label.name}`;
  if (isWithin(path, UPDATES_DIR)) return `.test_updates_${label.name}${path.slice(UPDATES_DIR.length)}`;
  return isWithin(path, RESULTS_FILE) ? `.test_results_${label.name}${path.slice(RESULTS_FILE.length)}` : path;
}

function reasonToRun(options: TestOptions): string | undefined {
  const { runs, rerun, updateFiles } = options;
  if (rerun) return "--rerun was given";
  if (updateFiles) return "--update_files was given";
  if (runs > 1) return "--num_runs was given";
  return hasOwnArguments(options) ? "it was given arguments" : undefined;
}

async function attempt(
  context: TestContext,
  test: PreparedTest,
  options: TestOptions,
  placement: Placement,
  number: number,
  force = reasonToRun(options),
): Promise<FinishedAttempt> {
  const { session, useWorker, expectedMs, tracked } = placement;
  const { graph, engine } = context;
  const { target, action } = test;
  const workDir = testDirectory(target, number);
  // Runs may overlap, so only the first leaves its files beside the target's outputs.
  const outDir = number === 1 ? outputDirectory(target) : `${workDir}_outputs`;
  let reported: Reported | undefined;
  prepareToReadResults();
  const run = await engine.run({
    task: { label: target.label, step: "test", description: "Testing..." },
    action: { ...action, worker: useWorker ? action.worker : undefined },
    delegate: session && ((dir) => session.run(test, dir)),
    expectedMs,
    workDir,
    outDir,
    force,
    need: tracked && (() => tracked.need()),
    // The coverage of a session holds what other targets ran, and would go stale with them.
    cacheable: options.runs === 1 && !hasOwnArguments(options) && !(session && options.coverage),
    destination: ({ path }) => keptPath(target, path),
    async accept(ended, collected) {
      if (ended.origin !== "ran") return true;
      reported = await readReports(context, test, ended, (file) => join(graph.root, workDir, file));
      // A cached pass would not update the files again.
      return hasPassed(reported) && !collected.some(({ path }) => path === UPDATES_DIR);
    },
  });
  const { origin, output } = run;
  if (tracked && origin === "skipped")
    return { ...(await tracked.earlierPass()), output, seconds: 0, origin, updates: [] };
  const locate = (file: string): string => join(graph.root, outDir, keptPath(target, file));
  reported ??= await readReports(context, test, run, locate);
  const cached = origin !== "ran";
  const seconds = cached ? reported.cases.reduce((sum, each) => sum + each.seconds, 0) : run.milliseconds / 1000;
  const updatesAt = keptPath(target, UPDATES_DIR);
  const changes = run.entries.filter(({ path }) => isWithin(path, updatesAt));
  const updates = applyUpdates(graph.root, action, changes, (warning) => context.reporter.warn(warning));
  if (changes.length > 0) removeTree(join(graph.root, outDir, updatesAt));
  const isReusable = hasPassed(reported) && succeeded(run) && !run.inputChanged && changes.length === 0;
  if (tracked && isReusable && !(cached && (await tracked.isRecorded()))) {
    const [trace, coverage] = [TRACE_FILE, COVERAGE_FILE].map((file) => {
      const kept = run.entries.find(({ path }) => path === keptPath(target, file));
      return kept && readFileSync(kept.realPath, "utf8");
    });
    if (cached && trace === undefined)
      return attempt(context, test, options, placement, number, "its last pass was not recorded");
    tracked.notePass({ trace: trace ?? "", cases: reported.cases, coverage });
  }
  return { ...reported, output, seconds, origin, updates };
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

/** A failed test is a result, and not an error. */
export async function runTest(
  context: TestContext,
  test: PreparedTest,
  options: TestOptions,
  placement: Placement,
): Promise<TestResult> {
  const { target, settings } = test;
  const once = (number = 1): Promise<FinishedAttempt> => attempt(context, test, options, placement, number);
  const startedAt = Date.now();
  const repeating = options.runs > 1;
  const attempts = await (repeating ? repeated(once, options) : untilPassed(once, settings.attempts));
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
    cached: shown?.origin === "cached" || shown?.origin === "fresh",
    notImpacted: shown?.origin === "skipped",
    fresh: shown?.origin === "fresh",
    runs: attempts.length,
    failedRuns: failed.length,
    updates: attempts.flatMap(({ updates }) => updates),
  };
}
