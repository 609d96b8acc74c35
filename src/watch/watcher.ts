// Tells when something that one build looked at has changed. Events only prompt a comparison with what was seen, so
// it does not matter how an editor saves, nor whether events are merged or repeated.
import { setTimeout as sleep } from "node:timers/promises";
import { type FSWatcher, watch } from "chokidar";
import { errorCode } from "../support/failure.ts";
import { type Change, WatchedPaths } from "./watched-paths.ts";

/** How long the files must hold still. A save by rename, a formatter and a switch of branch each take several steps. */
const SETTLE_MS = 50;
const MOST_SETTLING_MS = 2000;
/** A build finds folders in bursts. They are watched in batches, because a watcher for each would slow it. */
const BATCH_MS = 100;
const POLL_MS = 500;

export interface WatcherOptions {
  readonly root: string;
  readonly poll: boolean;
  /** The system refused a watch, with this error code. The watcher polls from then on. */
  onWatchError(code: string): void;
}

export class Watcher {
  readonly paths: WatchedPaths;
  readonly #options: WatcherOptions;
  readonly #watched = new Set<string>();
  readonly #watchers: FSWatcher[] = [];
  #batchTimer: NodeJS.Timeout | undefined;
  #polling: NodeJS.Timeout | undefined;
  #needsCheck = false;
  #wake = (): void => {};

  constructor(options: WatcherOptions) {
    this.#options = options;
    this.paths = new WatchedPaths(options.root, () => {
      if (!this.#polling) this.#batchTimer ??= setTimeout(() => this.#watchNewFolders(), BATCH_MS);
    });
    if (options.poll) this.#poll();
  }

  /** Waits for changes that `matter`, and then until the files hold still. Gives nothing once `signal` aborts. */
  async next(signal: AbortSignal, matter: (change: Change) => boolean = () => true): Promise<Change[]> {
    const check = (): void => this.#requestCheck();
    signal.addEventListener("abort", check);
    this.#needsCheck = true;
    try {
      while (!signal.aborted) {
        if (!this.#needsCheck) await new Promise<void>((resolve) => (this.#wake = resolve));
        this.#needsCheck = false;
        const changes = signal.aborted ? [] : await this.#settled();
        if (changes.some(matter)) return changes;
      }
      return [];
    } finally {
      signal.removeEventListener("abort", check);
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.#batchTimer);
    clearInterval(this.#polling);
    await Promise.all(this.#watchers.map((watcher) => watcher.close()));
  }

  async #settled(): Promise<Change[]> {
    const deadline = Date.now() + MOST_SETTLING_MS;
    for (let earlier = this.paths.changes(); ; ) {
      // We wait even if nothing has changed, so that a program that logs without pause cannot keep us comparing.
      await sleep(SETTLE_MS);
      if (earlier.changes.length === 0) return [];
      const now = this.paths.changes();
      if (now.stamp === earlier.stamp || Date.now() > deadline) return now.changes;
      earlier = now;
    }
  }

  #requestCheck(): void {
    this.#needsCheck = true;
    this.#wake();
  }

  #poll(): void {
    this.#polling = setInterval(() => this.#requestCheck(), POLL_MS);
  }

  #watchNewFolders(): void {
    this.#batchTimer = undefined;
    const folders = new Set([...this.paths.folders].filter((folder) => !this.#watched.has(folder)));
    for (const folder of folders) this.#watched.add(folder);
    // A folder's raw events cover its files, which would otherwise each take one of the system's few watches.
    const watcher = watch([...folders], { depth: 0, ignoreInitial: true, ignored: (path) => !folders.has(path) });
    this.#watchers.push(watcher);
    watcher.on("raw", () => this.#requestCheck()).on("error", (error) => this.#fallBackToPolling(error));
    // Whatever changed before the watches were in place raised no event.
    watcher.once("ready", () => this.#requestCheck());
  }

  #fallBackToPolling(error: unknown): void {
    if (this.#polling) return;
    this.#poll();
    this.#options.onWatchError(errorCode(error) ?? String(error));
  }
}
