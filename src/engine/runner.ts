// Takes one job to its result: already in place, from a cache, or by running it.
import { readdirSync, rmdirSync } from "node:fs";
import { type ActionResult, actionKey } from "../cache/action.ts";
import type { Cache, CacheRequest } from "../cache/cache.ts";
import { type Entry, isWithin, type LocatedEntry, withoutLocation } from "../cache/entry.ts";
import { emptyDirectory, removeTree } from "../cache/materialize.ts";
import { collectOutputs } from "./collect.ts";
import type { EngineEvent, Job, Origin, Run } from "./engine.ts";
import type { Executor } from "./executor.ts";
import { explainChange, type Parts, partsOf } from "./explain.ts";
import type { Files } from "./files.ts";
import type { Shelf, Spot } from "./shelf.ts";
import type { Slots } from "./slots.ts";
import { type JobRecord, placedPaths, type State } from "./state.ts";
import { supervise } from "./supervise.ts";

export interface RunnerOptions {
  readonly root: string;
  readonly state: State;
  readonly files: Files;
  readonly shelf: Shelf;
  readonly slots: Slots;
  /** Nearest first. */
  readonly caches: readonly Cache[];
  readonly executor: Executor;
  readonly keepWorkdirs: boolean;
  readonly signal: AbortSignal;
  emit(event: EngineEvent): void;
}

function spotOf({ outDir, action, isForeign }: Job): Spot {
  return { outDir, binary: action.executableOutputs, isForeign };
}

function atDestinations<E extends Entry>({ destination }: Job, entries: readonly E[]): readonly E[] {
  if (!destination) return entries;
  return entries.flatMap((entry) => {
    const path = destination(entry);
    return path === undefined ? [] : [{ ...entry, path }];
  });
}

function reused(origin: Origin, { stdout, stderr }: ActionResult, entries: readonly LocatedEntry[]): Run {
  const output = stdout + stderr;
  return { origin, status: 0, signal: null, timedOut: false, stdout, stderr, output, milliseconds: 0, entries };
}

/** Most are empty once their outputs are moved, and for those this is several times faster. */
function removeDirectory(dir: string): void {
  try {
    rmdirSync(dir);
  } catch {
    removeTree(dir);
  }
}

class Attempt {
  readonly #with: RunnerOptions;
  readonly #job: Job;
  readonly #request: CacheRequest;
  readonly #previous: JobRecord | undefined;
  #discovered: Promise<readonly string[]> | undefined;

  constructor(options: RunnerOptions, job: Job) {
    const { action, workDir } = job;
    this.#with = options;
    this.#job = job;
    this.#request = { action, key: actionKey(action), dir: `${options.root}/${workDir}`, signal: options.signal };
    this.#previous = options.state.job(workDir);
  }

  async run(): Promise<Run> {
    const { force, task } = this.#job;
    const inPlace =
      force ?? (this.#previous?.key === this.#request.key ? await this.#fresh(this.#previous) : undefined);
    if (typeof inPlace === "object") {
      this.#with.emit({ type: "finished", task, outcome: "fresh", reason: "", output: "", milliseconds: 0 });
      return inPlace;
    }
    return this.#with.slots.run(async () => {
      // Built-in tools and cache hits may never wait, and would then keep signals and the display from their turn.
      await new Promise(setImmediate);
      this.#with.signal.throwIfAborted();
      const parts = partsOf(this.#job.action);
      const reason = inPlace ?? this.#explain(parts);
      const startedMs = performance.now();
      let run: Run | undefined;
      try {
        emptyDirectory(this.#request.dir);
        run = (force === undefined ? await this.#restore() : undefined) ?? (await this.#execute());
        this.#with.state.saveDetails(this.#job.workDir, parts);
        return run;
      } finally {
        const outcome = run?.status === 0 && !run.timedOut ? run.origin : "failed";
        const output = run?.origin === "ran" ? run.output : "";
        const milliseconds = performance.now() - startedMs;
        this.#with.emit({ type: "finished", task, outcome, reason, output, milliseconds });
      }
    });
  }

  /** The recorded result, or why it will not do. */
  async #fresh(record: JobRecord): Promise<Run | string> {
    const { shelf, state } = this.#with;
    const entries = atDestinations(this.#job, record.entries);
    const fault = shelf.fault(entries, spotOf(this.#job));
    if (fault !== undefined) return fault;
    const [stdout, stderr] = [record.stdout, record.stderr].map((digest) => (digest ? state.text(digest) : ""));
    if (stdout === undefined || stderr === undefined) return "the record of its last run is damaged";
    const result = { entries: record.entries, stdout, stderr };
    if (this.#job.discover && !(await this.#hasDiscovered(result))) return "`post_build` names other outputs";
    return reused("fresh", result, shelf.claim(entries, spotOf(this.#job)));
  }

  #explain(parts: Parts): string {
    if (!this.#previous) return "there is no earlier result";
    if (this.#previous.key === "") return "its last run left no result to reuse";
    const before = this.#with.state.details<Parts>(this.#job.workDir);
    return before ? explainChange(before, parts) : "the record of its last run is damaged";
  }

  #discover(stdout: string): Promise<readonly string[]> {
    this.#discovered ??= this.#job.discover?.(stdout) ?? Promise.resolve([]);
    return this.#discovered;
  }

  async #hasDiscovered({ entries, stdout }: ActionResult): Promise<boolean> {
    const paths = new Set(entries.map((entry) => entry.path));
    return (await this.#discover(stdout)).every((path) => paths.has(path));
  }

  async #restore(): Promise<Run | undefined> {
    const { caches } = this.#with;
    const { dir } = this.#request;
    for (const [index, cache] of caches.entries()) {
      const result = await cache.restore(this.#request);
      if (result && (await this.#hasDiscovered(result))) {
        for (const nearer of caches.slice(0, index)) await nearer.store(this.#request, result);
        const restored = result.entries.map((entry) => ({ ...entry, realPath: `${dir}/${entry.path}` }));
        const entries = this.#place(restored, "move", result);
        removeDirectory(dir);
        return reused("cached", result, entries);
      }
      if (readdirSync(dir).length > 0) emptyDirectory(dir);
    }
    return undefined;
  }

  async #execute(): Promise<Run> {
    const { caches, executor, emit, keepWorkdirs, signal } = this.#with;
    const { task, action } = this.#job;
    const { dir } = this.#request;
    emit({ type: "started", task });
    const ended = await supervise(executor, this.#request, task, emit);
    signal.throwIfAborted();
    const succeeded = ended.status === 0 && !ended.timedOut;
    if (!succeeded && task.step === "build") return { ...ended, entries: this.#place([], "move") };
    try {
      const { entries, movable } = collectOutputs(action, succeeded ? await this.#discover(ended.stdout) : [], dir);
      const run = { ...ended, entries: atDestinations(this.#job, entries) };
      const accepted = succeeded && ((await this.#job.accept?.(run)) ?? true);
      if (!accepted) return { ...run, entries: this.#place(task.step === "build" ? [] : entries, "copy") };
      const keeps = this.#job.remember !== false && this.#sourcesHeldStill();
      const result = { entries: entries.map(withoutLocation), stdout: run.stdout, stderr: run.stderr };
      if (keeps && !this.#linksIntoCheckout(entries)) {
        for (const cache of caches) await cache.store(this.#request, result);
      }
      const placed = this.#place(entries, movable && !keepWorkdirs ? "move" : "copy", keeps ? result : undefined);
      if (!keepWorkdirs) removeDirectory(dir);
      return { ...run, entries: placed };
    } catch (error) {
      this.#place([], "move");
      throw error;
    }
  }

  /** A source that was saved again while the action ran may have given it other bytes than its key says. */
  #sourcesHeldStill(): boolean {
    const { files, root } = this.#with;
    const built = `${root}/plz-out`;
    return this.#job.action.inputs.every(({ entries }) =>
      entries.every((entry) => isWithin(entry.realPath, built) || files.isUnchanged(entry)),
    );
  }

  /** In another checkout such a link would lead back to this one. */
  #linksIntoCheckout(entries: readonly Entry[]): boolean {
    return entries.some((entry) => entry.kind === "symlink" && isWithin(entry.target, this.#with.root));
  }

  /** Makes `entries` the job's outputs. With a `result`, the next build may reuse them. */
  #place(entries: readonly LocatedEntry[], how: "move" | "copy", result?: ActionResult): LocatedEntry[] {
    const { shelf, state } = this.#with;
    const { workDir, outDir } = this.#job;
    const spot = spotOf(this.#job);
    const placed = shelf.put(atDestinations(this.#job, entries), spot, how);
    const previous = this.#previous;
    if (previous) {
      shelf.removeUnclaimed(
        placedPaths(previous),
        previous.outDir === outDir ? spot : { outDir: previous.outDir, binary: false },
      );
    }
    state.saveJob(workDir, {
      key: result ? this.#request.key : "",
      entries: result?.entries ?? [],
      outDir,
      placed: result && !this.#job.destination ? undefined : placed.map((entry) => entry.path),
      stdout: result?.stdout ? state.saveText(result.stdout) : undefined,
      stderr: result?.stderr ? state.saveText(result.stderr) : undefined,
    });
    return placed;
  }
}

export function runJob(options: RunnerOptions, job: Job): Promise<Run> {
  return new Attempt(options, job).run();
}
