// The steps that local and remote execution share: reusing a result, and checking and storing a new one.
import { type ActionResult, actionKey } from "../../action/action.ts";
import { type Entry, FileSet, type LocatedEntry, located, withoutLocation } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";
import { isValidResult } from "../../action/validate.ts";
import type { Cache, CacheHit, CacheRequest } from "../../cache/cache.ts";
import { isWithin } from "../../fs/paths.ts";
import { Failure } from "../../support/failure.ts";
import type { Semaphore } from "../../support/semaphore.ts";
import type { EngineEvent, Job, Origin, Run } from "../engine.ts";
import type { HostTools } from "../plan/host-tools.ts";
import { JobOutputs } from "../state/job-outputs.ts";
import type { OutputTree } from "../state/output-tree.ts";
import type { SourceDigester } from "../state/source-digester.ts";
import type { JobRecord, State } from "../state/state.ts";
import { selectOutputs } from "./collect-outputs.ts";
import type { LazyOutputs } from "./lazy-outputs.ts";
import type { Scratch } from "./scratch.ts";

export interface ExecutionOptions {
  readonly root: string;
  readonly state: State;
  readonly digester: SourceDigester;
  readonly host: HostTools;
  readonly outputTree: OutputTree;
  readonly scratch: Scratch;
  readonly lazyOutputs: LazyOutputs;
  /** Nearest first. */
  readonly caches: readonly Cache[];
  /** Limits cache lookups. With a cache server, it allows more at once than there are threads. */
  readonly lookups: Semaphore;
  readonly lazyDownloads: boolean;
  readonly signal: AbortSignal;
  emit(event: EngineEvent): void;
}

export function reusedRun(origin: Origin, { stdout, stderr }: ActionResult, entries: readonly LocatedEntry[]): Run {
  const output = stdout + stderr;
  return { origin, status: 0, signal: null, timedOut: false, stdout, stderr, output, milliseconds: 0, entries };
}

/** A smaller result comes with the answer that finds it, or costs little more. */
const LEAST_DEFERRED_BYTES = 128 * 1024;

const isLarge = ({ entries }: ActionResult): boolean =>
  entries.some((entry) => entry.kind === "file" && entry.size > LEAST_DEFERRED_BYTES);

export const succeeded = ({ status, timedOut }: Pick<Run, "status" | "timedOut">): boolean => status === 0 && !timedOut;

/** Creates the entries below `dir`. Nothing if a file cannot be had. */
export async function fetchInto(
  dir: string,
  found: CacheHit,
  entries: readonly Entry[],
): Promise<LocatedEntry[] | undefined> {
  const all = entries.map((entry) => located(entry, entry.path, `${dir}/${entry.path}`));
  for (const entry of all) if (entry.kind === "directory") materialize(entry, "", entry.realPath);
  const fetches = all.map((entry) => entry.kind !== "file" || found.fetch(entry, entry.realPath));
  for (const outcome of await Promise.allSettled(fetches)) {
    if (outcome.status === "rejected") throw outcome.reason;
    if (!outcome.value) return undefined;
  }
  // Links come last, so that nothing is written through one even where the file system ignores case.
  for (const entry of all) if (entry.kind === "symlink") materialize(entry, "", entry.realPath);
  return all;
}

export class ActionExecution {
  readonly job: Job;
  readonly request: CacheRequest;
  readonly outputs: JobOutputs;
  readonly previous: JobRecord | undefined;
  /** The job's own account of why it ran or was skipped. */
  reason: string | undefined;
  readonly #options: ExecutionOptions;
  readonly #chooseCaches: () => readonly Cache[];
  #chosenCaches: readonly Cache[] | undefined;

  /** Most jobs are up to date, and never call `chooseCaches`. */
  constructor(options: ExecutionOptions, job: Job, chooseCaches: () => readonly Cache[]) {
    this.#options = options;
    this.#chooseCaches = chooseCaches;
    this.job = job;
    this.request = { action: job.action, key: actionKey(job.action) };
    this.outputs = new JobOutputs(options, job);
    this.previous = options.state.job(job.workDir);
  }

  get #caches(): readonly Cache[] {
    this.#chosenCaches ??= this.#chooseCaches();
    return this.#chosenCaches;
  }

  /** Gives the result that is in plz-out, or the reason why it is unusable. Gives nothing if the action has changed. */
  async upToDateRun(): Promise<Run | string | undefined> {
    if (this.previous?.key !== this.request.key) return undefined;
    const recorded = this.outputs.findInPlace(this.previous);
    if (typeof recorded === "string") return recorded;
    const { result, placed } = recorded;
    if (this.job.discover && !(await this.selectIfComplete(result))) return "`post_build` names other outputs";
    return reusedRun("fresh", result, placed);
  }

  /** With `runHere`, the download of a large result may be put off. It makes outputs that are lost meanwhile. */
  restore(runHere?: () => Promise<Run>): Promise<Run | undefined> {
    return this.lookUp(async () => {
      for (const [index, cache] of this.#caches.entries()) {
        const found = await cache.find(this.request);
        const result = found && (await this.selectIfComplete(found.result));
        const mayWait = cache.shared && this.#options.lazyDownloads && this.job.lazyOutputs;
        if (found && result && runHere && mayWait && isLarge(result)) return this.defer(found, result, runHere);
        const run =
          found && result && (await this.useCacheHit(found, result, cache.shared, this.#caches.slice(0, index)));
        if (run) return run;
      }
      return undefined;
    });
  }

  async skipIfUnneeded(): Promise<Run | undefined> {
    const need = await this.job.need?.();
    this.reason = need?.reason;
    return need?.isNeeded === false ? reusedRun("skipped", { entries: [], stdout: "", stderr: "" }, []) : undefined;
  }

  /** Gives a result whose files stay where they were found until something needs them. */
  defer(found: CacheHit, result: ActionResult, runHere: () => Promise<Run>): Run {
    this.outputs.place([], "move");
    const entries = this.outputs.claim(result.entries);
    this.#options.lazyOutputs.add(entries, async () => {
      const downloaded = (await this.lookUp(() => this.useCacheHit(found, result, false))) ?? (await runHere());
      if (new FileSet(downloaded.entries).digest === new FileSet(entries).digest) return;
      throw new Failure("build", `the remote service lost the outputs of \`${this.job.task.label}\``, {
        output: downloaded.output,
        notes: [{ message: "running it on this machine did not give the same files" }],
        hint: "build again; `-o remote.url:` or `-o cache.httpurl:` builds without the service",
      });
    });
    return reusedRun("cached", result, entries);
  }

  lookUp<T>(look: () => Promise<T>): Promise<T> {
    return this.#options.lookups.run(() => {
      this.#options.signal.throwIfAborted();
      return look();
    });
  }

  /** The entries that the job asks for, and so the only ones that a foreign result may write. */
  async select({ entries, stdout }: ActionResult, ranWell = true): Promise<readonly Entry[]> {
    return selectOutputs(this.job.action, await this.discover(stdout, ranWell), entries);
  }

  discover(stdout: string, ranWell = true): Promise<readonly string[]> | readonly string[] {
    return (ranWell && this.job.discover?.(stdout)) || [];
  }

  /** The part of a stored result that the job asks for, if all of that is there. */
  async selectIfComplete(stored: ActionResult): Promise<ActionResult | undefined> {
    if (!isValidResult(stored)) return undefined;
    const entries = await this.select(stored);
    const paths = new Set(entries.map(({ path }) => path));
    const required = [...this.job.action.outputs, ...(await this.discover(stored.stdout))];
    return required.every((path) => paths.has(path)) ? { ...stored, entries } : undefined;
  }

  /** Puts a stored result in place. One from another machine is checked like a new one. */
  async useCacheHit(
    found: CacheHit,
    result: ActionResult,
    foreign: boolean,
    copyTo = this.#caches,
  ): Promise<Run | undefined> {
    const { scratch } = this.#options;
    const dir = scratch.acquire();
    try {
      const entries = await fetchInto(dir, found, result.entries);
      if (!entries || (foreign && !(await this.#isAccepted(result, entries)))) return undefined;
      return reusedRun("cached", result, this.#placeAndStore(entries, "move", result, copyTo));
    } finally {
      scratch.release(dir);
    }
  }

  /** Checks a run that left `entries`, and puts them in place. `accepted` says whether its directory may go. */
  async finish(
    ended: Omit<Run, "entries">,
    entries: readonly LocatedEntry[],
    how: "move" | "copy",
  ): Promise<Run & { accepted: boolean }> {
    const { job, outputs } = this;
    const run = { ...ended, entries: outputs.atDestinations(entries) };
    const accepted = succeeded(ended) && ((await job.accept?.(run, entries)) ?? true);
    if (!accepted)
      return { ...run, accepted, entries: outputs.place(job.task.step === "build" ? [] : entries, "copy") };
    const result = { entries: entries.map(withoutLocation), stdout: run.stdout, stderr: run.stderr };
    const placed = ended.inputChanged
      ? outputs.place(entries, how)
      : this.#placeAndStore(entries, how, result, this.#caches);
    return { ...run, accepted, entries: placed };
  }

  #placeAndStore(
    entries: readonly LocatedEntry[],
    how: "move" | "copy",
    result: ActionResult,
    caches: readonly Cache[],
  ): LocatedEntry[] {
    const { job, outputs, request } = this;
    if (job.cacheable === false) return outputs.place(entries, how);
    const placed = outputs.place(entries, how, { key: request.key, result });
    // In another checkout such a link would lead back to this one.
    const linksHere = entries.some((entry) => entry.kind === "symlink" && isWithin(entry.target, this.#options.root));
    if (!linksHere) for (const cache of caches) cache.store(request, result, outputs.locate);
    return placed;
  }

  async #isAccepted(result: ActionResult, entries: readonly LocatedEntry[]): Promise<boolean> {
    try {
      return (
        (await this.job.accept?.(reusedRun("cached", result, this.outputs.atDestinations(entries)), entries)) ?? true
      );
    } catch (error) {
      if (error instanceof Failure) return false;
      throw error;
    }
  }

  /** `read` are the inputs that the run took from their own places. Tools and programs are always used there. */
  hasChangedInput(read: Iterable<LocatedEntry>): boolean {
    const { digester, host, lazyOutputs } = this.#options;
    const { tools, programs } = this.job.action;
    const files = [...read, ...tools.flatMap(({ entries }) => entries)];
    // A remote executor may still hold a file, while an older one that was in its place has been removed.
    const isChanged = (entry: LocatedEntry): boolean => !digester.isUnchanged(entry) && !lazyOutputs.isPending(entry);
    return files.some(isChanged) || !programs.every((program) => host.isUnchanged(program));
  }
}
