// Small texts that go through the caches as results do, but are no action's output.
import type { Cache, CacheRequest } from "../cache/cache.ts";
import type { Semaphore } from "../support/semaphore.ts";
import type { State } from "./state/state.ts";

/** A request's `action` says only whether its note may leave this machine. */
export class Notes {
  readonly #caches: readonly Cache[];
  readonly #lookups: Semaphore;
  readonly #state: State;

  constructor(caches: readonly Cache[], lookups: Semaphore, state: State) {
    this.#state = state;
    this.#caches = caches;
    this.#lookups = lookups;
  }

  /** What each cache has under the key, nearest first. */
  async *read(request: CacheRequest): AsyncIterable<string> {
    for (const cache of this.#cachesFor(request)) {
      const found = await this.#lookups.run(() => cache.find(request));
      if (found) yield found.result.stdout;
    }
  }

  /** It replaces what the key held. */
  write(request: CacheRequest, text: string): void {
    for (const cache of this.#cachesFor(request))
      cache.store(request, { entries: [], stdout: text, stderr: "" }, () => "");
  }

  /** `plz clean` of the target that has this work directory then removes the note from this machine's cache. */
  assign(key: string, workDir: string): void {
    this.#state.saveJob(workDir, { key, entries: [], outDir: workDir });
  }

  #cachesFor({ action }: CacheRequest): readonly Cache[] {
    return action.executionPolicy === "private" ? this.#caches.filter(({ shared }) => !shared) : this.#caches;
  }
}
