// Watches over one execution: its time limit, and what it prints.
import { setMaxListeners } from "node:events";
import type { EngineEvent, Run, Task } from "../engine.ts";
import type { Supervision } from "./executor.ts";

/** In UTF-16 units. A command that prints without end must not use up our memory. */
const MOST_OUTPUT = 32 * 1024 * 1024;
/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

class Transcript {
  stdout = "";
  stderr = "";
  output = "";

  add(stream: "stdout" | "stderr", text: string): void {
    if (this.output.length > MOST_OUTPUT) return;
    const cut = this.output.length + text.length > MOST_OUTPUT ? "\n[the rest of the output was dropped]\n" : "";
    this[stream] += text + cut;
    this.output += text + cut;
  }
}

export interface Supervisor {
  readonly signal: AbortSignal;
  emit(event: EngineEvent): void;
}

export type Observed = Pick<Run, "origin" | "stdout" | "stderr" | "output" | "timedOut" | "milliseconds">;

/** Zero seconds is no limit. */
export async function supervise<E>(
  { signal, emit }: Supervisor,
  task: Task,
  seconds: number,
  execute: (supervision: Supervision) => Promise<E>,
): Promise<{ exit: E; observed: Observed }> {
  signal.throwIfAborted();
  emit({ type: "started", task });
  const controller = new AbortController();
  // Each of a tool's parallel downloads listens for it.
  setMaxListeners(0, controller.signal);
  const stop = (): void => controller.abort();
  const timer = seconds > 0 ? setTimeout(stop, Math.min(seconds * 1000, LONGEST_TIMER_MS)) : undefined;
  signal.addEventListener("abort", stop);
  const transcript = new Transcript();
  const startedMs = performance.now();
  try {
    const exit = await execute({
      signal: controller.signal,
      progress: (status) => emit({ type: "progress", task, status }),
      print(stream, text) {
        transcript.add(stream, text);
        emit({ type: "printed", task, stream, text });
      },
    });
    signal.throwIfAborted();
    const milliseconds = performance.now() - startedMs;
    return { exit, observed: { ...transcript, origin: "ran", timedOut: controller.signal.aborted, milliseconds } };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", stop);
  }
}
