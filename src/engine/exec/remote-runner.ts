// A job's way through a remote executor, and what becomes of the outputs that it leaves there.
import type { ActionResult } from "../../action/action.ts";
import { FileSet } from "../../action/entry.ts";
import { isSound } from "../../action/validate.ts";
import type { Found } from "../../cache/cache.ts";
import { emptyDirectory, removeTree } from "../../fs/write.ts";
import { Failure } from "../../support/failure.ts";
import { Slots } from "../../support/semaphore.ts";
import type { Job, Run } from "../engine.ts";
import { Attempt, type AttemptOptions, fetchInto, reused, succeeded } from "./action-execution.ts";
import { hasWildcard } from "./collect-outputs.ts";
import type { RemoteExecutor, RemoteRun } from "./executor.ts";
import { supervise } from "./supervise.ts";

type RunHere = () => Promise<Run>;

export class RemoteRunner {
  readonly #with: AttemptOptions;
  readonly #executor: RemoteExecutor;
  readonly #slots: Slots;

  constructor(options: AttemptOptions, executor: RemoteExecutor) {
    this.#with = options;
    this.#executor = executor;
    this.#slots = new Slots(executor.capacity);
  }

  /** Nothing if the job must run on this machine. */
  async attemptAt(job: Job): Promise<Attempt | undefined> {
    if (!(await this.#executor.takes(job.action))) return undefined;
    const action = { ...job.action, salt: `${job.action.salt} ${this.#executor.identity}` };
    // The service remembers its own results.
    const caches = this.#with.caches.filter(({ shared }) => !shared);
    return new Attempt(this.#with, { ...job, action }, caches);
  }

  /** Nothing if the service failed. `runHere` makes outputs again that it loses later in the build. */
  async obtain(attempt: Attempt, runHere: RunHere): Promise<Run | undefined> {
    const { action, workDir, force, discover, remember = true } = attempt.job;
    const wholeDirectory = discover !== undefined || action.optionalOutputs.some(hasWildcard);
    const remote = this.#executor.begin({ ...attempt.request, workDir, wholeDirectory, remember });
    const earlier = force === undefined && ((await attempt.restore()) ?? (await this.#reuse(attempt, remote, runHere)));
    return earlier || this.#slots.run(() => this.#execute(attempt, remote, runHere));
  }

  #reuse(attempt: Attempt, remote: RemoteRun, runHere: RunHere): Promise<Run | undefined> {
    return attempt
      .lookUp(() => remote.find())
      .then(async (found) => {
        const result = found && (await attempt.complete(found.result));
        if (!found || !result) return undefined;
        return attempt.job.deferrable
          ? this.#defer(attempt, found, result, runHere)
          : attempt.adopt(found, result, true);
      });
  }

  async #execute(attempt: Attempt, remote: RemoteRun, runHere: RunHere): Promise<Run | undefined> {
    const { task, workDir, deferrable } = attempt.job;
    // The service keeps the time limit, since only it knows how long the action queued.
    const { exit, observed } = await supervise(this.#with, task, 0, (supervision) => remote.execute(supervision));
    if (!exit || !isSound(exit.outputs.result)) return undefined;
    const { outputs, ...ending } = exit;
    const ended = { ...observed, ...ending, remote: true };
    const ranWell = succeeded(ended);
    if (!ranWell && task.step === "build") return attempt.conclude(ended, [], "move");
    const result = ranWell && deferrable ? await attempt.complete(outputs.result) : undefined;
    if (result) return { ...ended, entries: this.#defer(attempt, outputs, result, runHere).entries };
    const dir = `${this.#with.root}/${workDir}`;
    emptyDirectory(dir);
    const entries = await fetchInto(dir, outputs, await attempt.select(outputs.result, ranWell));
    const run = entries && (await attempt.conclude(ended, entries, "move"));
    if (run?.accepted) removeTree(dir);
    return run;
  }

  #defer(attempt: Attempt, found: Found, result: ActionResult, runHere: RunHere): Run {
    attempt.outputs.place([], "move");
    const entries = attempt.outputs.claim(result.entries);
    this.#with.deferred.add(entries, async () => {
      const brought = (await attempt.lookUp(() => attempt.adopt(found, result, false))) ?? (await runHere());
      if (new FileSet(brought.entries).digest === new FileSet(entries).digest) return;
      throw new Failure("build", `the remote service lost the outputs of \`${attempt.job.task.label}\``, {
        output: brought.output,
        notes: [{ message: "running it on this machine did not give the same files" }],
        hint: "build again; `-o remote.url:` builds without the service",
      });
    });
    return reused("cached", result, entries);
  }
}
