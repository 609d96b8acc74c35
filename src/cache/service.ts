// A server that a build can do without. Its first lasting failure costs one warning, and it is not asked again.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../support/failure.ts";
import type { Secret } from "../support/secret.ts";

/**
 * `transient` is worth another try. `missing` and `rejected` concern one request, as when a file is too large. `refused`
 * holds for all requests of its kind, and `fatal` ends the service's use.
 */
export type ServiceFault = "transient" | "missing" | "rejected" | "refused" | "fatal";

export class ServiceError extends Error {
  readonly fault: ServiceFault;
  /** How long the server asked us to wait before another try. */
  readonly retryAfterMs: number;

  constructor(fault: ServiceFault, message: string, retryAfterMs = 0) {
    super(message);
    this.retryAfterMs = retryAfterMs;
    this.fault = fault;
  }
}

export const isServiceFault = (error: unknown, fault: ServiceFault): boolean =>
  error instanceof ServiceError && error.fault === fault;

interface ServiceOptions {
  /** Such as ``the cache at `http://…` ``. It holds no password. */
  readonly name: string;
  readonly hint: string;
  readonly timeoutMs: number;
  readonly retries: number;
  /** Left out of every message, whatever a server echoes. */
  readonly secret?: Secret;
  readonly signal: AbortSignal;
  warn(warning: Failure): void;
}

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 2000;
const SLOWEST_BYTES_PER_MS = 100;
/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class Service {
  readonly #options: ServiceOptions;
  readonly #stop = new AbortController();
  readonly #warned = new Set<string>();

  constructor(options: ServiceOptions) {
    this.#options = options;
    setMaxListeners(0, this.signal);
    if (options.signal.aborted) this.close();
    options.signal.addEventListener("abort", this.close);
  }

  /** Aborted once the service is given up or the user interrupts. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  readonly close = (): void => {
    this.#options.signal.removeEventListener("abort", this.close);
    this.#stop.abort(new ServiceError("fatal", "it was stopped"));
  };

  /** The time limit for a request that moves this many bytes. */
  allowanceMs(bytes = 0): number {
    return Math.min((this.#options.timeoutMs || Infinity) + bytes / SLOWEST_BYTES_PER_MS, LONGEST_TIMER_MS);
  }

  /** Gives nothing if what `work` asks for is missing or the service fails, now or earlier. */
  async use<T>(work: () => Promise<T>): Promise<T | undefined> {
    if (this.signal.aborted) return undefined;
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      if (error.fault !== "missing") this.giveUp(error.message);
      return undefined;
    }
  }

  /** Tries again after a transient error. A try that advances `progress` does not count towards the limit. */
  async retrying<T>(work: () => Promise<T>, progress: () => number = () => 0): Promise<T> {
    for (let failures = 0, reached = progress(); ; failures++) {
      this.signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        if (progress() > reached) [failures, reached] = [0, progress()];
        if (!isServiceFault(error, "transient") || failures >= this.#options.retries) throw error;
        const { retryAfterMs } = error as ServiceError;
        // Waiting longer than for an answer would cost more than building without the service.
        if (retryAfterMs > this.allowanceMs()) throw error;
        const pause = Math.max(retryAfterMs, Math.min(FIRST_PAUSE_MS * 2 ** failures, LONGEST_PAUSE_MS));
        await sleep(pause, undefined, { signal: this.signal }).catch(() => {});
      }
    }
  }

  giveUp(cause: string): void {
    if (!this.signal.aborted) this.warnOnce("cannot be used, so the build goes on without it", cause);
    this.close();
  }

  /** Always false, for a `fetch` to return. */
  damaged(digest: string): false {
    this.warnOnce(
      "holds damaged files, so their actions run again",
      `${digest} has other content`,
      "check its storage",
    );
    return false;
  }

  warnOnce(what: string, cause: string, hint = this.#options.hint): void {
    if (this.#warned.has(what)) return;
    this.#warned.add(what);
    const { name, secret, warn } = this.#options;
    warn(new Failure("build", `${name} ${what}: ${secret?.hideIn(cause) ?? cause}`, { hint }));
  }
}
