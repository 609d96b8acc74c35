// One job's outputs in plz-out, and the record that lets the next build reuse them.
import type { ActionResult } from "../../action/action.ts";
import type { Entry, LocatedEntry } from "../../action/entry.ts";
import type { Locate } from "../../cache/cache.ts";
import type { Job } from "../engine.ts";
import type { OutputLocation, OutputTree } from "./output-tree.ts";
import { type JobRecord, placedPaths, type State } from "./state.ts";

type Storage = { readonly outputTree: OutputTree; readonly state: State };

interface ReusableResult {
  readonly key: string;
  readonly result: ActionResult;
}

/** Records what a job now has in place, and removes what else its last run put there. */
export function replaceRecord(
  { outputTree, state }: Storage,
  workDir: string,
  location: OutputLocation,
  record: JobRecord,
): void {
  const previous = state.job(workDir);
  if (previous) {
    const { outDir } = previous;
    const kept = new Set(outDir === location.outDir ? placedPaths(record) : []);
    const former = placedPaths(previous).filter((path) => !kept.has(path));
    outputTree.removeUnclaimed(former, outDir === location.outDir ? location : { outDir, binary: false });
  }
  state.saveJob(workDir, record);
}

export class JobOutputs {
  readonly #options: Storage;
  readonly #job: Job;
  readonly #location: OutputLocation;

  constructor(options: Storage, job: Job) {
    this.#options = options;
    this.#job = job;
    this.#location = { outDir: job.outDir, binary: job.action.executableOutputs, isForeign: job.isForeign };
  }

  /** From paths in the action's directory to paths below `outDir`. */
  atDestinations<E extends Entry>(entries: readonly E[]): readonly E[] {
    const { destination } = this.#job;
    if (!destination) return entries;
    return entries.flatMap((entry) => {
      const path = destination(entry);
      return path === undefined ? [] : [{ ...entry, path }];
    });
  }

  /** Gives the recorded result if it is still in place, or else the reason why it is unusable. */
  findInPlace(record: JobRecord): { result: ActionResult; placed: LocatedEntry[] } | string {
    const { outputTree, state } = this.#options;
    const placed = outputTree.check(this.atDestinations(record.entries), this.#location);
    if (typeof placed === "string") return placed;
    const stdout = record.stdout ? state.text(record.stdout) : "";
    const stderr = record.stderr ? state.text(record.stderr) : "";
    if (stdout === undefined || stderr === undefined) return "the record of its last run is damaged";
    return { result: { entries: record.entries, stdout, stderr }, placed };
  }

  /** Gives the entries their paths in plz-out, and keeps other jobs from removing them. */
  claim(entries: readonly Entry[]): LocatedEntry[] {
    return this.#options.outputTree.claim(this.atDestinations(entries), this.#location);
  }

  /** Makes `entries` the job's outputs. With `kept`, the next build may reuse them. */
  place(entries: readonly LocatedEntry[], how: "move" | "copy", kept?: ReusableResult): LocatedEntry[] {
    const { outputTree, state } = this.#options;
    const { workDir, outDir, destination } = this.#job;
    const placed = outputTree.put(this.atDestinations(entries), this.#location, how);
    const result = kept?.result;
    replaceRecord(this.#options, workDir, this.#location, {
      key: kept?.key ?? "",
      entries: result?.entries ?? [],
      outDir,
      placed: result && !destination ? undefined : placed.map((entry) => entry.path),
      stdout: result?.stdout ? state.saveText(result.stdout) : undefined,
      stderr: result?.stderr ? state.saveText(result.stderr) : undefined,
    });
    return placed;
  }

  readonly locate: Locate = (entry) => this.claim([entry])[0]?.realPath ?? "";
}
