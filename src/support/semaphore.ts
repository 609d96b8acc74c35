/** Work that never waits would starve signals, timers and the display, so it yields to the event loop this often. */
const LONGEST_TURN_MS = 10;

/** Limits how much work runs at once, first come, first served. */
export class Semaphore {
  #free: number;
  readonly #waiting: ((() => void) | undefined)[] = [];
  #next = 0;
  #turnStartedMs = 0;

  constructor(count: number) {
    this.#free = Math.max(1, count);
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      if (performance.now() - this.#turnStartedMs > LONGEST_TURN_MS) {
        await new Promise(setImmediate);
        this.#turnStartedMs = performance.now();
      }
      return await work();
    } finally {
      const wake = this.#waiting[this.#next];
      if (wake) this.#waiting[this.#next++] = undefined;
      else this.#free++;
      wake?.();
    }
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
