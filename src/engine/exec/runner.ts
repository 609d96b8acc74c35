// Takes one job to its result: already in place, from a cache, from a remote executor, or by running it here.

import { setImmediate as nextTurn } from "node:timers/promises";
import { inputBytes } from "../../action/action.ts";
import type { LocatedEntry } from "../../action/entry.ts";
import type { Cache } from "../../cache/cache.ts";
import { emptyDirectory, removeTree } from "../../fs/read-write.ts";
import { currentNode, untracked } from "../../incremental/node.ts";
import type { Semaphore } from "../../support/semaphore.ts";
import type { Ended, Job, Run } from "../engine.ts";
import { type ActionSummary, explainChange, summarizeAction } from "../state/explain.ts";
import { ActionExecution, type ExecutionOptions, succeeded } from "./action-execution.ts";
import { collectOutputs } from "./collect-outputs.ts";
import type { LocalExecutor } from "./local-executor.ts";
import type { RemoteRunner } from "./remote-runner.ts";
import type { ReusedDirectories } from "./reused-directories.ts";
import { stage } from "./stage.ts";
import { supervise } from "./supervise.ts";
import type { TestSlots } from "./test-slots.ts";
import type { Trash } from "./trash.ts";

export interface RunnerOptions extends ExecutionOptions {
  readonly threads: Semaphore;
  readonly testSlots: TestSlots;
  readonly executor: LocalExecutor;
  readonly testDirectories: ReusedDirectories;
  readonly trash: Trash;
  readonly remote: RemoteRunner | undefined;
  readonly keepWorkdirs: boolean;
}

/**
 * A user who has killed a server's client takes the build to be over, and may be removing plz-out. So outputs count only
 * if the client outlived their collection. The second turn is sure to follow a fresh look at its socket.
 */
async function stopIfClientDied(signal: AbortSignal): Promise<void> {
  await nextTurn();
  await nextTurn();
  signal.throwIfAborted();
}

async function collectAndFinish(options: RunnerOptions, execution: ActionExecution, ended: Ended, dir: string) {
  const { action, task } = execution.job;
  const ranWell = succeeded(ended);
  if (!ranWell && task.step === "build") return execution.finish(ended, [], "move");
  const { entries, movable } = collectOutputs(action, await execution.discover(ended.stdout, ranWell), dir);
  if (ranWell && currentNode()) await stopIfClientDied(options.signal);
  return execution.finish(ended, entries, movable && !options.keepWorkdirs ? "move" : "copy");
}

async function executeHere(options: RunnerOptions, execution: ActionExecution): Promise<Run> {
  const { root, executor, scratch, testDirectories, keepWorkdirs } = options;
  const { action, task, workDir, timeLimit } = execution.job;
  const { key } = execution.request;
  const isTest = task.step === "test";
  const inScratch = !keepWorkdirs && !isTest && executor.runsInProcess(action);
  const dir = inScratch ? scratch.acquire() : `${root}/${workDir}`;
  const read = new Set<LocatedEntry>();
  const onRead = (entry: LocatedEntry): void => void read.add(entry);
  const prepare = (withInputs: boolean): void => {
    const inputs = withInputs ? action.inputs : [];
    if (!isTest && !inScratch) emptyDirectory(dir);
    for (const entry of isTest ? testDirectories.stage(dir, inputs) : stage(inputs, dir)) onRead(entry);
  };
  const { exit, observed } = await supervise(
    options,
    execution.job,
    timeLimit ?? action.timeoutSeconds,
    (supervision) =>
      // The key holds all that a run depends on.
      untracked(() => executor.execute({ action, key, dir, prepare, onRead, ...supervision })),
  );
  const inputChanged = execution.hasChangedInput(read);
  const run = await collectAndFinish(options, execution, { ...exit, ...observed, inputChanged }, dir);
  if (inScratch && succeeded(run)) scratch.release(dir);
  else if (run.accepted && !keepWorkdirs && isTest) testDirectories.release(dir);
  else if (run.accepted && !keepWorkdirs) options.trash.add(dir, inputBytes(action));
  return run;
}

async function obtainHere(options: RunnerOptions, execution: ActionExecution): Promise<Run> {
  const run = (): Promise<Run> => runAnew(options, execution);
  if (execution.job.force !== undefined) return run();
  return (await execution.restore(run)) ?? (await execution.skipIfUnneeded()) ?? run();
}

async function runAnew(options: RunnerOptions, execution: ActionExecution): Promise<Run> {
  const { action, workDir, delegate, expectedMs } = execution.job;
  if (delegate) {
    const dir = `${options.root}/${workDir}`;
    emptyDirectory(dir);
    const run = await collectAndFinish(options, execution, await delegate(dir), dir);
    removeTree(dir);
    return run;
  }
  await options.lazyOutputs.materialize([...action.inputs, ...action.tools]);
  const run = (): Promise<Run> =>
    options.threads.run(() => {
      options.signal.throwIfAborted();
      return executeHere(options, execution);
    });
  return expectedMs === undefined ? run() : options.testSlots.run(run, expectedMs);
}

function explain({ state }: RunnerOptions, { previous, job }: ActionExecution, summary: ActionSummary): string {
  if (!previous) return "there is no earlier result";
  if (previous.key === "") return "its last run left no result to reuse";
  const before = state.details<ActionSummary>(job.workDir);
  return before ? explainChange(before, summary) : "the record of its last run is damaged";
}

/** Emits the job's `finished` event, unless `obtain` gives nothing because the job must run elsewhere. */
async function runAndReport<R extends Run | undefined>(
  options: RunnerOptions,
  execution: ActionExecution,
  obtain: () => Promise<R>,
): Promise<Run | R> {
  const { emit, state, signal } = options;
  const { task, force, action, workDir } = execution.job;
  const inPlace = force ?? (await execution.upToDateRun());
  if (typeof inPlace === "object") {
    state.dependOnJob(workDir);
    emit({ type: "finished", task, outcome: "fresh", reason: "", output: "", milliseconds: 0 });
    return inPlace;
  }
  const finish = (run: Run | undefined): void => {
    const summary = summarizeAction(action);
    emit({
      type: "finished",
      task,
      outcome: run && succeeded(run) ? run.origin : "failed",
      // Few listeners ask, and the answer needs the largest part of the state.
      get reason() {
        return execution.reason ?? inPlace ?? explain(options, execution, summary);
      },
      output: run?.origin === "ran" ? run.output : "",
      milliseconds: run?.milliseconds ?? 0,
    });
    if (run && run.origin !== "skipped") state.saveDetails(workDir, summary);
  };
  try {
    const run = await obtain();
    if (run) finish(run);
    // The result is kept for the next command only if that would find it in place, or skip it again.
    if (currentNode() && (run?.origin === "skipped" || state.job(workDir)?.key === execution.request.key))
      state.dependOnJob(workDir);
    else if (run) currentNode()?.expire();
    return run;
  } catch (error) {
    if (!signal.aborted) execution.outputs.place([], "move");
    finish(undefined);
    throw error;
  }
}

function cachesFor({ caches, executor }: RunnerOptions, { action }: Job): readonly Cache[] {
  if (executor.isCheaperToRun(action)) return [];
  return action.executionPolicy === "private" ? caches.filter(({ shared }) => !shared) : caches;
}

function runHere(options: RunnerOptions, job: Job): Promise<Run> {
  const execution = new ActionExecution(options, job, () => cachesFor(options, job));
  return runAndReport(options, execution, () => obtainHere(options, execution));
}

async function runAnywhere(options: RunnerOptions, remote: RemoteRunner, job: Job): Promise<Run> {
  const execution = await remote.executionOf(job);
  const run =
    execution && (await runAndReport(options, execution, () => remote.obtain(execution, () => runHere(options, job))));
  return run ?? runHere(options, job);
}

export function runJob(options: RunnerOptions, given: Job): Promise<Run> {
  const { discover } = given;
  let discovered: Promise<readonly string[]> | undefined;
  const job: Job = discover ? { ...given, discover: (stdout) => (discovered ??= discover(stdout)) } : given;
  return options.remote && !job.delegate ? runAnywhere(options, options.remote, job) : runHere(options, job);
}
