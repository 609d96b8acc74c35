// Tells when something that one build looked at has changed. Events only prompt a comparison with what was seen, so
// it does not matter how an editor saves, nor whether events are merged or repeated.
import { setTimeout as sleep } from "node:timers/promises";
import { type FSWatcher, watch } from "chokidar";
import { errorCode } from "../support/failure.ts";
import { type Change, WatchedPaths } from "./watched-paths.ts";

/** How long the files must hold still. A save by rename, a formatter and a switch of branch each take several steps. */
const SETTLE_MS = 50;
const MOST_SETTLING_MS = 2000;
/** A build meets its folders in bursts, and opening a watcher for each would slow it. */
const GATHER_MS = 100;
const POLL_MS = 500;

export interface WatcherOptions {
  readonly root: string;
  readonly poll: boolean;
  /** The system refused a watch, with this error code. The monitor polls from then on. */
  onRefusal(code: string): void;
}

export class Watcher {
  readonly sightings: WatchedPaths;
  readonly #options: WatcherOptions;
  readonly #watched = new Set<string>();
  readonly #watchers: FSWatcher[] = [];
  #gathering: NodeJS.Timeout | undefined;
  #polling: NodeJS.Timeout | undefined;
  #stirred = false;
  #wake = (): void => {};

  constructor(options: WatcherOptions) {
    this.#options = options;
    this.sightings = new WatchedPaths(options.root, () => {
      if (!this.#polling) this.#gathering ??= setTimeout(() => this.#watchNewFolders(), GATHER_MS);
    });
    if (options.poll) this.#poll();
  }

  /** Waits for changes that `matter`, and then until the files hold still. Gives nothing once `signal` aborts. */
  async next(signal: AbortSignal, matter: (change: Change) => boolean = () => true): Promise<Change[]> {
    const stir = (): void => this.#stir();
    signal.addEventListener("abort", stir);
    this.#stirred = true;
    try {
      while (!signal.aborted) {
        if (!this.#stirred) await new Promise<void>((resolve) => (this.#wake = resolve));
        this.#stirred = false;
        const changes = signal.aborted ? [] : await this.#settled();
        if (changes.some(matter)) return changes;
      }
      return [];
    } finally {
      signal.removeEventListener("abort", stir);
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.#gathering);
    clearInterval(this.#polling);
    await Promise.all(this.#watchers.map((watcher) => watcher.close()));
  }

  async #settled(): Promise<Change[]> {
    const deadline = Date.now() + MOST_SETTLING_MS;
    for (let earlier = this.sightings.changes(); ; ) {
      // Also when nothing has changed, so that a program that logs without pause cannot keep us comparing.
      await sleep(SETTLE_MS);
      if (earlier.changes.length === 0) return [];
      const now = this.sightings.changes();
      if (now.stamp === earlier.stamp || Date.now() > deadline) return now.changes;
      earlier = now;
    }
  }

  #stir(): void {
    this.#stirred = true;
    this.#wake();
  }

  #poll(): void {
    this.#polling = setInterval(() => this.#stir(), POLL_MS);
  }

  #watchNewFolders(): void {
    this.#gathering = undefined;
    const folders = new Set([...this.sightings.folders].filter((folder) => !this.#watched.has(folder)));
    for (const folder of folders) this.#watched.add(folder);
    // A folder's raw events cover its files, which would otherwise each take one of the system's few watches.
    const watcher = watch([...folders], { depth: 0, ignoreInitial: true, ignored: (path) => !folders.has(path) });
    this.#watchers.push(watcher);
    watcher.on("raw", () => this.#stir()).on("error", (error) => this.#refused(error));
    // Whatever changed before the watches were in place raised no event.
    watcher.once("ready", () => this.#stir());
  }

  #refused(error: unknown): void {
    if (this.#polling) return;
    this.#poll();
    this.#options.onRefusal(errorCode(error) ?? String(error));
  }
}
