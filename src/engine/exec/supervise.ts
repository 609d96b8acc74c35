// Watches over one execution: its time limit, and what it prints.
import { setMaxListeners } from "node:events";
import type { EngineEvent, Job, Run } from "../engine.ts";
import type { Supervision } from "./executor.ts";

/** In UTF-16 units. A command that prints without end must not use up our memory. */
const MOST_OUTPUT = 32 * 1024 * 1024;
/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export type Observed = Pick<Run, "origin" | "stdout" | "stderr" | "output" | "timedOut" | "milliseconds">;

/** `limit` is in seconds, where zero is none, or is a signal that aborts when the time is up. */
export async function supervise<E>(
  { signal, emit }: { signal: AbortSignal; emit(event: EngineEvent): void },
  { task, action }: Job,
  limit: number | AbortSignal,
  execute: (supervision: Supervision) => Promise<E>,
): Promise<{ exit: E; observed: Observed }> {
  signal.throwIfAborted();
  emit({ type: "started", task, action });
  const controller = new AbortController();
  // Each of a tool's parallel downloads listens for it.
  setMaxListeners(0, controller.signal);
  const stop = (): void => controller.abort();
  const seconds = typeof limit === "number" ? limit : 0;
  if (typeof limit === "object") limit.addEventListener("abort", stop);
  const timer = seconds > 0 ? setTimeout(stop, Math.min(seconds * 1000, LONGEST_TIMER_MS)) : undefined;
  signal.addEventListener("abort", stop);
  const transcript = { stdout: "", stderr: "", output: "" };
  const startedMs = performance.now();
  try {
    const exit = await execute({
      signal: controller.signal,
      progress: (status) => emit({ type: "progress", task, status }),
      downloaded: (url, fault) => emit({ type: "downloaded", task, url, fault }),
      print(stream, text) {
        const room = MOST_OUTPUT - transcript.output.length;
        const kept = room < 0 ? "" : text.length > room ? `${text}\n[the rest of the output was dropped]\n` : text;
        transcript[stream] += kept;
        transcript.output += kept;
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
