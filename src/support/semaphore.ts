/** Work that never waits would keep signals, timers and the display from their turn, so they get one this often. */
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
