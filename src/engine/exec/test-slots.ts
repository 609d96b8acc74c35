// Decides which tests run at one time. Tests that compute slow each other down when they outnumber the processors, and
// hold up the longest, which decides when the command ends. Tests that wait do neither.
import { readFileSync } from "node:fs";
import { unlessSystemError } from "../../support/failure.ts";

const CHECK_MS = 50;
const LEAST_IDLE_MS = 30;
const TICK_MS = 10;

/** How long the processors have been idle or waiting for a disk, in all. Only Linux says so cheaply. */
function systemIdleMs(): number | undefined {
  const [, , , , idle, disk] = unlessSystemError(() => readFileSync("/proc/stat", "latin1"))?.split(/\s+/, 6) ?? [];
  return (Number(idle) + Number(disk)) * TICK_MS || undefined;
}

export class TestSlots {
  readonly #usual: number;
  readonly #most: number;
  readonly #idleMs: () => number | undefined;
  /** With the longest last. */
  readonly #waiting: { readonly start: () => void; readonly expectedMs: number }[] = [];
  #running = 0;
  #timer: NodeJS.Timeout | undefined;

  /** More than `usual` tests run only while a processor is idle. */
  constructor(usual: number, most: number, idleMs = systemIdleMs) {
    this.#usual = Math.min(usual, most);
    this.#most = most;
    this.#idleMs = idleMs;
  }

  async run<T>(work: () => Promise<T>, expectedMs: number): Promise<T> {
    await new Promise<void>((start) => {
      const at = this.#waiting.findLastIndex((each) => each.expectedMs < expectedMs) + 1;
      this.#waiting.splice(at, 0, { start, expectedMs });
      this.#fill();
    });
    try {
      return await work();
    } finally {
      this.#running--;
      this.#fill();
    }
  }

  #start(test: { start(): void } | undefined): void {
    if (test) this.#running++;
    test?.start();
  }

  #fill(): void {
    if (this.#running < this.#usual) this.#start(this.#waiting.pop());
    if (this.#timer || this.#waiting.length === 0 || this.#running >= this.#most) return;
    const before = this.#idleMs();
    if (before === undefined) this.#start(this.#waiting.pop());
    else this.#timer = setTimeout(() => this.#useIdleTime(before), CHECK_MS);
  }

  /** The shortest test is taken, since the processor may be idle only for a moment, as while a worker starts. */
  #useIdleTime(before: number): void {
    this.#timer = undefined;
    const isIdle = (this.#idleMs() ?? 0) - before >= LEAST_IDLE_MS;
    if (isIdle && this.#running < this.#most) this.#start(this.#waiting.shift());
    this.#fill();
  }
}
