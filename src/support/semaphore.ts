/** Work that never waits would starve signals, timers and the display, so it yields to the event loop this often. */
const LONGEST_TURN_MS = 10;

/** Limits how much work runs at once, first come, first served. */
export class Semaphore {
  #free: number;
  readonly #waiting: ((() => void) | undefined)[] = [];
  /** With the highest rank last. */
  readonly #ranked: { readonly wake: () => void; readonly rank: number }[] = [];
  #next = 0;
  #turnStartedMs = 0;

  constructor(count: number) {
    this.#free = Math.max(1, count);
  }

  /** Work with a `rank` waits behind all that has none, and the highest rank goes first. */
  async run<T>(work: () => Promise<T>, rank?: number): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((wake) => this.#wait(wake, rank));
    try {
      if (performance.now() - this.#turnStartedMs > LONGEST_TURN_MS) {
        await new Promise(setImmediate);
        this.#turnStartedMs = performance.now();
      }
      return await work();
    } finally {
      const first = this.#waiting[this.#next];
      if (first) this.#waiting[this.#next++] = undefined;
      const wake = first ?? this.#ranked.pop()?.wake;
      if (wake) wake();
      else this.#free++;
    }
  }

  #wait(wake: () => void, rank: number | undefined): void {
    if (rank === undefined) this.#waiting.push(wake);
    else this.#ranked.splice(this.#ranked.findLastIndex((each) => each.rank < rank) + 1, 0, { wake, rank });
  }
}

/** Runs one piece of work at a time for each key, in the order given. */
export class KeyedMutex {
  readonly #last = new Map<string, Promise<unknown>>();

  run<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = this.#last.get(key)?.then(work, work) ?? work();
    this.#last.set(key, result);
    return result;
  }
}

/** As `Promise.all`, but a failure waits for the others, which still use the caller's scratch directory. */
export async function allFinished<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  for (const each of work) await each;
  return Promise.all(work);
}
