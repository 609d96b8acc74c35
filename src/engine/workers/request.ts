// Follows one request to a worker until it ends. A process that the worker starts for it is supervised as ours are.
import type { Socket } from "node:net";
import { unlessSystemError } from "../../support/failure.ts";
import type { Exit, Supervision } from "../exec/executor.ts";
import { DRAIN_MS, signalNamed, superviseGroup } from "../exec/process.ts";
import { isRunning } from "../exec/process-groups.ts";

export interface Response {
  /** The request runs in this process, which leads a session of its own and connects its two streams. */
  readonly pid?: number;
  readonly status?: number;
  readonly signal?: number;
  /** What it printed, for a worker that connects no streams. */
  readonly output?: string;
  /** Why the worker has stopped the run, and wants the request again in a fresh directory. */
  readonly retry?: string;
  /** Why the request must run without the worker. */
  readonly declined?: unknown;
}

/** How the command ended, or else that it has to be run again. */
export type Outcome = Exit | { readonly hasRun: boolean; readonly isDeclined: boolean };

/** If a process dies after its parent, nobody reports it, so we look for ourselves this often. */
const POLL_MS = 250;

export class WorkerRequest {
  readonly outcome: Promise<Outcome>;
  hasStarted = false;
  readonly #supervision: Supervision;
  readonly #streams: Socket[] = [];
  #closedStreams = 0;
  #result: Outcome | undefined;
  #resolve: (outcome: Outcome) => void = () => {};
  #endGroup: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  readonly #abandon: () => void;

  /** `stopWorker` is the only way to end a request that has no process of its own. */
  constructor(supervision: Supervision, stopWorker: () => void) {
    this.#supervision = supervision;
    this.outcome = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#abandon = () => {
      stopWorker();
      this.#end({ status: null, signal: "SIGTERM" });
    };
    if (supervision.signal.aborted) this.#abandon();
    else supervision.signal.addEventListener("abort", this.#abandon);
  }

  receive({ pid, status, signal, output, retry, declined }: Response): void {
    if (output) this.#supervision.print("stdout", output);
    if (pid !== undefined && pid > 1) this.#follow(pid);
    else if (retry !== undefined) this.#end({ hasRun: true, isDeclined: declined !== undefined });
    else if (declined !== undefined && !this.hasStarted) this.#end({ hasRun: false, isDeclined: true });
    else if (signal !== undefined) this.#end({ status: null, signal: signalNamed(signal) });
    else if (status !== undefined) this.#end({ status, signal: null });
  }

  attach(stream: "stdout" | "stderr", socket: Socket, received: string): void {
    this.#streams.push(socket);
    if (received !== "") this.#supervision.print(stream, received);
    socket.on("data", (text: string) => this.#supervision.print(stream, text));
    socket.on("close", () => {
      if (++this.#closedStreams === 2 && this.#result) this.#settle(this.#result);
    });
  }

  #follow(pid: number): void {
    this.hasStarted = true;
    if (this.#result) return void unlessSystemError(() => process.kill(pid, "SIGKILL"));
    const { signal } = this.#supervision;
    signal.removeEventListener("abort", this.#abandon);
    this.#endGroup = superviseGroup(pid, signal);
    let misses = 0;
    this.#timer = setInterval(() => {
      // The second miss gives a living parent the time to say how it ended.
      if (!isRunning(pid) && ++misses === 2) setImmediate(() => this.#endUnreported());
    }, POLL_MS);
  }

  /** A process connects its streams before it runs the command. One that died sooner was only killed with its worker. */
  #endUnreported(): void {
    const hasBegun = this.#streams.length === 2 || this.#supervision.signal.aborted;
    this.#end(hasBegun ? { status: null, signal: "SIGKILL" } : { hasRun: true, isDeclined: true });
  }

  #end(result: Outcome): void {
    if (this.#result) return;
    this.#result = result;
    this.#supervision.signal.removeEventListener("abort", this.#abandon);
    clearInterval(this.#timer);
    this.#endGroup?.();
    if (!this.hasStarted || this.#closedStreams === 2) this.#settle(result);
    else this.#timer = setTimeout(() => setImmediate(() => this.#settle(result)), DRAIN_MS);
  }

  #settle(result: Outcome): void {
    clearTimeout(this.#timer);
    for (const socket of this.#streams) socket.destroy();
    this.#resolve(result);
  }
}
