// Tells when a file that one round of work depends on has changed. Those files are the leaves of the incremental graph
// below what the round read, so it does not matter whether it read them itself or reused an earlier result.
import { setTimeout as sleep } from "node:timers/promises";
import { Node, observeReads, within } from "../incremental/node.ts";
import { type Change, PathLeaf } from "../incremental/path-leaf.ts";
import type { TrackedFiles } from "../incremental/tracked-files.ts";

/** How long the files must hold still. A save by rename, a formatter and a switch of branch each take several steps. */
const SETTLE_MS = 50;
const MOST_SETTLING_MS = 2000;
/** For the paths that raise no events, such as those outside the checkout. */
const POLL_MS = 500;

export class Subscription {
  readonly #files: TrackedFiles;
  readonly #pollsAll: boolean;
  readonly #visited = new Set<Node>();
  readonly #unvisited = new Set<Node>();
  /** As their reader, it keeps the leaves from being dropped. */
  readonly #holder = new Node(() => {});
  readonly #leaves: PathLeaf[] = [];
  #events = 0;
  #wake = (): void => {};

  /** With `pollsAll`, it trusts no event to come. */
  constructor(files: TrackedFiles, pollsAll: boolean) {
    this.#files = files;
    this.#pollsAll = pollsAll;
    files.subscribers.add(this.#onEvent);
  }

  /** No other command may run meanwhile, since its reads would count too. */
  async record(round: () => Promise<void>): Promise<void> {
    const stop = observeReads((node) => void (this.#visited.has(node) || this.#unvisited.add(node)));
    try {
      await round();
    } finally {
      stop();
      this.#collect();
    }
  }

  /** Waits for changes that `matter`, and then until the files hold still. Gives nothing once `signal` aborts. */
  async next(signal: AbortSignal, matter: (change: Change) => boolean = () => true): Promise<Change[]> {
    while (!signal.aborted) {
      // We wait even if nothing has changed, so that a program that logs without pause cannot keep us comparing.
      await sleep(SETTLE_MS, undefined, { signal }).catch(() => {});
      if (signal.aborted) break;
      const events = this.#events;
      if ((await this.#changes()).some(matter)) return this.#settled();
      if (events === this.#events) await this.#eventOrPoll(signal);
    }
    return [];
  }

  close(): void {
    this.#files.subscribers.delete(this.#onEvent);
    this.#holder.expire();
  }

  readonly #onEvent = (): void => {
    this.#events++;
    this.#wake();
  };

  #eventOrPoll(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", wake);
        resolve();
      };
      const timer = setTimeout(wake, signal.aborted ? 0 : POLL_MS);
      signal.addEventListener("abort", wake);
      this.#wake = wake;
    });
  }

  async #settled(): Promise<Change[]> {
    const deadline = Date.now() + MOST_SETTLING_MS;
    const ofSources = (): number => this.#leaves.filter(({ changes }) => changes.length > 0).length;
    for (let before = -1; before !== ofSources() && Date.now() < deadline; ) {
      before = ofSources();
      await sleep(SETTLE_MS);
      await this.#changes();
    }
    return this.#changes();
  }

  async #changes(): Promise<Change[]> {
    this.#collect();
    await this.#files.refresh({ everything: this.#pollsAll });
    return this.#leaves.flatMap(({ changes }) => changes);
  }

  #collect(): void {
    for (const node of this.#unvisited) {
      this.#visited.add(node);
      for (const read of node.reads) if (!this.#visited.has(read)) this.#unvisited.add(read);
      if (!(node instanceof PathLeaf) || this.#files.isOutput(node.path)) continue;
      this.#leaves.push(node);
      within(this.#holder, () => node.read());
    }
    this.#unvisited.clear();
  }
}
