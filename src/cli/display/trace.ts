// Chrome's trace event format, which Perfetto and chrome://tracing show as a timeline.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { EngineEvent } from "../../engine/engine.ts";
import { errorCode, Failure } from "../../support/failure.ts";

/** Times are milliseconds since the process began. */
export interface TraceSpan {
  readonly event: EngineEvent & { type: "finished" };
  readonly startedMs: number;
  readonly endedMs: number;
}

const microseconds = (milliseconds: number): number => Math.round(milliseconds * 1000);

function slice(name: string, lane: number, startedMs: number, endedMs: number): object {
  const ts = microseconds(startedMs);
  return { name, ph: "X", pid: 1, tid: lane, ts, dur: microseconds(endedMs) - ts };
}

function traceEvents(spans: readonly TraceSpan[]): object[] {
  // Slices in one lane must not overlap, so each takes the first lane that is free.
  const laneEnds: number[] = [];
  const slices = spans
    .toSorted((a, b) => a.startedMs - b.startedMs)
    .map(({ event: { task, outcome, reason }, startedMs, endedMs }) => {
      const free = laneEnds.findIndex((end) => end <= startedMs);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = endedMs;
      return { ...slice(task.label.text, lane + 1, startedMs, endedMs), cat: task.step, args: { outcome, reason } };
    });
  const names = ["plz", ...laneEnds.map((_, lane) => `worker ${lane + 1}`)];
  return [
    ...names.map((name, tid) => ({ name: "thread_name", ph: "M", pid: 1, tid, args: { name } })),
    { ...slice("the whole command", 0, 0, performance.now()), cat: "command" },
    ...slices,
  ];
}

export function writeTrace(path: string, spans: readonly TraceSpan[]): void {
  const lines = traceEvents(spans).map((event) => JSON.stringify(event));
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `{"displayTimeUnit":"ms","traceEvents":[\n${lines.join(",\n")}\n]}\n`);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    throw new Failure("usage", `cannot write the trace to \`${path}\` (${errorCode(error)})`, {
      hint: "give `--trace_file` a file in a folder that you can write to",
    });
  }
}
