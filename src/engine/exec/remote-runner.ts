// Runs a job on a remote executor, and downloads its outputs at once or when they are needed.
import type { Action } from "../../action/action.ts";
import { isValidResult } from "../../action/validate.ts";
import { emptyDirectory, removeTree } from "../../fs/read-write.ts";
import { Semaphore } from "../../support/semaphore.ts";
import type { Job, Run } from "../engine.ts";
import { ActionExecution, type ExecutionOptions, fetchInto, succeeded } from "./action-execution.ts";
import { hasWildcard } from "./collect-outputs.ts";
import type { RemoteExecutor, RemoteRun } from "./executor.ts";
import { supervise } from "./supervise.ts";

type RunHere = () => Promise<Run>;

export class RemoteRunner {
  readonly #options: ExecutionOptions;
  readonly #executor: RemoteExecutor;
  readonly #slots: Semaphore;

  constructor(options: ExecutionOptions, executor: RemoteExecutor) {
    this.#options = options;
    this.#executor = executor;
    this.#slots = new Semaphore(executor.capacity);
  }

  /** Nothing if the action must run on this machine. */
  async identityFor(action: Action): Promise<string | undefined> {
    return (await this.#executor.canRun(action)) ? this.#executor.identity : undefined;
  }

  /** Nothing if the job must run on this machine. */
  async executionOf(job: Job): Promise<ActionExecution | undefined> {
    const identity = await this.identityFor(job.action);
    if (identity === undefined) return undefined;
    const action = { ...job.action, salt: `${job.action.salt} ${identity}` };
    // The service remembers its own results.
    const caches = () => this.#options.caches.filter(({ shared }) => !shared);
    return new ActionExecution(this.#options, { ...job, action }, caches);
  }

  /** Nothing if the service failed. `runHere` makes outputs again that it loses later in the build. */
  async obtain(execution: ActionExecution, runHere: RunHere): Promise<Run | undefined> {
    const { action, workDir, force, discover, cacheable = true } = execution.job;
    const wholeDirectory = discover !== undefined || action.optionalOutputs.some(hasWildcard);
    const remote = this.#executor.begin({ ...execution.request, workDir, wholeDirectory, cacheable });
    const earlier =
      force === undefined &&
      ((await execution.restore()) ??
        (await this.#reuse(execution, remote, runHere)) ??
        (await execution.skipIfUnneeded()));
    return earlier || this.#slots.run(() => this.#execute(execution, remote, runHere));
  }

  async #reuse(execution: ActionExecution, remote: RemoteRun, runHere: RunHere): Promise<Run | undefined> {
    const found = await execution.lookUp(() => remote.find());
    const result = found && (await execution.selectIfComplete(found.result));
    if (!found || !result) return undefined;
    return execution.job.lazyOutputs
      ? execution.defer(found, result, runHere)
      : execution.useCacheHit(found, result, true);
  }

  async #execute(execution: ActionExecution, remote: RemoteRun, runHere: RunHere): Promise<Run | undefined> {
    const { action, task, workDir, lazyOutputs } = execution.job;
    // The service keeps the time limit, since only it knows how long the action queued.
    const { exit, observed } = await supervise(this.#options, execution.job, 0, (supervision) =>
      remote.execute(supervision),
    );
    if (!exit || !isValidResult(exit.outputs.result)) return undefined;
    const { outputs, ...ending } = exit;
    const inputChanged = execution.hasChangedInput(action.inputs.flatMap(({ entries }) => entries));
    const ended = { ...observed, ...ending, remote: true, inputChanged };
    const ranWell = succeeded(ended);
    if (!ranWell && task.step === "build") return execution.finish(ended, [], "move");
    const result = ranWell && lazyOutputs ? await execution.selectIfComplete(outputs.result) : undefined;
    if (result) return { ...ended, entries: execution.defer(outputs, result, runHere).entries };
    const dir = `${this.#options.root}/${workDir}`;
    emptyDirectory(dir);
    const entries = await fetchInto(dir, outputs, await execution.select(outputs.result, ranWell));
    const run = entries && (await execution.finish(ended, entries, "move"));
    if (run?.accepted) removeTree(dir);
    return run;
  }
}
