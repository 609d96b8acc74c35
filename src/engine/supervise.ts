// Watches over one execution: its time limit, and what it prints.
import type { CacheRequest } from "../cache/cache.ts";
import type { EngineEvent, Run, Task } from "./engine.ts";
import type { Executor } from "./executor.ts";

/** In UTF-16 units. A command that prints without end must not take our memory with it. */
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

export async function supervise(
  executor: Executor,
  { action, key, dir, signal }: CacheRequest,
  task: Task,
  emit: (event: EngineEvent) => void,
): Promise<Omit<Run, "entries">> {
  signal.throwIfAborted();
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  const limitMs = Math.min(action.timeoutSeconds * 1000, LONGEST_TIMER_MS);
  const timer = limitMs > 0 ? setTimeout(stop, limitMs) : undefined;
  signal.addEventListener("abort", stop);
  const transcript = new Transcript();
  const startedMs = performance.now();
  try {
    const exit = await executor.execute({
      action,
      key,
      dir,
      signal: controller.signal,
      progress: (status) => emit({ type: "progress", task, status }),
      print(stream, text) {
        transcript.add(stream, text);
        emit({ type: "printed", task, stream, text });
      },
    });
    const timedOut = controller.signal.aborted && !signal.aborted;
    return { ...exit, ...transcript, origin: "ran", timedOut, milliseconds: performance.now() - startedMs };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", stop);
  }
}
