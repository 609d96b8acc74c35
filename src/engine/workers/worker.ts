// One worker's process, and the lines of JSON that pass through its standard input and output.
import type { ChildProcess } from "node:child_process";
import { guardGroup, type Program, signalGroup, startInGroup } from "../exec/process.ts";
import type { Outcome, Response, WorkerRequest } from "./request.ts";

/** How long to wait for what a dead worker had already written. */
const DRAIN_MS = 100;

export class Worker {
  hasEnded = false;
  /** Whether it has ever begun or finished a request. */
  hasServed = false;
  readonly #process: ChildProcess;
  /** By id. A request that was given up stays here, since its process may still start. */
  readonly #requests = new Map<number, WorkerRequest>();
  #active = 0;
  #unread = "";
  #printed = "";

  constructor(program: Program) {
    this.#process = startInGroup(program, "pipe");
    const { pid, stdin, stdout, stderr } = this.#process;
    const release = pid === undefined ? () => {} : guardGroup(pid);
    stdin?.on("error", () => {});
    stdout?.setEncoding("utf8").on("data", (text: string) => this.#read(text));
    stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.#printed = (this.#printed + text).slice(-4096);
    });
    const ended = (): void => {
      this.stop();
      release();
      const reason = `the worker has ended${this.#printed.trim() ? `: ${this.#printed.trim()}` : ""}`;
      setTimeout(() => setImmediate(() => this.#declineAll(reason)), DRAIN_MS);
    };
    this.#process.on("error", ended).on("exit", ended);
  }

  get isIdle(): boolean {
    return this.#active === 0;
  }

  async run(message: { readonly id: number; readonly attempt: number }, request: WorkerRequest): Promise<Outcome> {
    this.#requests.set(message.id, request);
    this.#active++;
    this.#process.stdin?.write(`${JSON.stringify(message)}\n`);
    const outcome = await request.outcome;
    this.#active--;
    if (request.hasStarted) this.#requests.delete(message.id);
    return outcome;
  }

  /** Requests that run in processes of their own go on. */
  stop(): void {
    if (!this.hasEnded && this.#process.pid !== undefined) signalGroup(this.#process.pid, "SIGKILL");
    this.hasEnded = true;
  }

  #declineAll(reason: string): void {
    for (const request of this.#requests.values()) request.receive({ declined: reason });
  }

  #read(text: string): void {
    const lines = (this.#unread + text).split("\n");
    this.#unread = lines.pop() ?? "";
    for (const line of lines) {
      const response = parseResponse(line);
      // Anything else is stray output, as from a script that wraps the interpreter.
      if (!response) continue;
      this.hasServed ||= response.declined === undefined;
      this.#requests.get(response.id)?.receive(response);
    }
  }
}

function parseResponse(line: string): (Response & { readonly id: number }) | undefined {
  try {
    const response = JSON.parse(line);
    return typeof response?.id === "number" ? response : undefined;
  } catch {
    return undefined;
  }
}
