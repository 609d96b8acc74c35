import type { EngineEvent, Outcome } from "../../engine/engine.ts";
import { WAITING_MESSAGE } from "../../engine/state/checkout-lock.ts";
import { Failure } from "../../support/failure.ts";
import type { GlobalFlags } from "../global-flags.ts";
import type { Terminal } from "../terminal.ts";
import type { Display } from "./displays.ts";
import { formatDuration, Progress } from "./progress.ts";
import type { TraceSpan } from "./trace.ts";

const LEVELS = ["error", "warning", "notice", "info", "debug"] as const;
type Level = (typeof LEVELS)[number];

const OUTCOMES: Record<Outcome, string> = {
  fresh: "was up to date",
  copied: "was copied",
  cached: "came from the cache",
  ran: "ran",
  skipped: "was not impacted",
  failed: "failed",
};

function readVerbosity(text = "warning"): number {
  const named = LEVELS.indexOf(text.toLowerCase() as Level);
  if (named >= 0) return named;
  if (/^\d$/.test(text)) return Number(text);
  if (/^v+$/.test(text)) return text.length + 2;
  throw new Failure("usage", `\`${text}\` is not a verbosity`, { hint: `use one of ${LEVELS.join(", ")}` });
}

/** Turns the engine's events into the live display or into lines on stderr, and counts them. */
export class Reporter {
  readonly #terminal: Terminal;
  readonly #flags: GlobalFlags;
  readonly #verbosity: number;
  readonly #progress = new Progress();
  readonly #spans: TraceSpan[] = [];
  #opening: Promise<void> | undefined;
  #display: Display | undefined;

  constructor(terminal: Terminal, flags: GlobalFlags) {
    this.#terminal = terminal;
    this.#flags = flags;
    this.#verbosity = readVerbosity(flags.verbosity);
  }

  shows(level: Level): boolean {
    return LEVELS.indexOf(level) <= this.#verbosity;
  }

  log(level: Level, message: string): void {
    if (this.shows(level)) this.#terminal.err(`${level}: ${message}\n`);
  }

  warn(warning: Failure): void {
    if (this.shows("warning")) this.#terminal.warn(warning);
  }

  handle(event: EngineEvent): void {
    if (event.type === "waiting") this.#terminal.err(WAITING_MESSAGE);
    else if (event.type === "warning") this.warn(event.warning);
    else if (event.type === "printed" && this.#flags.show_all_output) this.#terminal.err(event.text);
    else if (event.type === "planned") this.#progress.planned += event.targets;
    else if (event.type === "reused") this.#progress.built.fresh += event.targets;
    else if (event.type === "started") this.#begin(event.task, event.task.label.text, event.task.description);
    else if (event.type === "progress") this.#advance(event.task, `${event.task.description} ${event.status}`);
    else if (event.type === "finished") this.#finished(event);
    this.#display?.update();
  }

  planTests(count: number): void {
    this.#progress.planned += count;
  }

  /** Shows work that is not the engine's as running. */
  async during<T>(name: string, work: (progress: (status: string) => void) => Promise<T>): Promise<T> {
    this.#begin(work, name, "");
    try {
      return await work((status) => this.#advance(work, status));
    } finally {
      this.#progress.running.delete(work);
      this.#display?.update();
    }
  }

  /** Such as `Built in 1.2 s: 2 ran, 5 from the cache, 9 up to date`. */
  summary(verb: string): string {
    const { built, startedMs } = this.#progress;
    // With nothing done there is no time worth telling.
    if (built.ran + built.cached + built.copied === 0) return `Nothing to do: ${built.fresh} up to date`;
    return `${verb} in ${formatDuration(performance.now() - startedMs)}: ${this.#progress.tally()}`;
  }

  /** Takes the display down, and writes the trace. */
  async close(): Promise<void> {
    await this.#opening;
    this.#display?.close();
    const { trace_file } = this.#flags;
    if (trace_file !== undefined) (await import("./trace.ts")).writeTrace(trace_file, this.#spans);
  }

  get #isLive(): boolean {
    const { plain_output, interactive_output } = this.#flags;
    return (
      interactive_output ||
      (!plain_output && !process.env.CI && process.env.TERM !== "dumb" && this.#terminal.streams.isTerminal(2))
    );
  }

  #openDisplay(): void {
    this.#opening ??= import("./displays.ts").then(({ LiveDisplay, heartbeat }) => {
      if (this.#isLive) this.#display = new LiveDisplay(this.#terminal, this.#progress);
      else if (this.shows("warning")) this.#display = heartbeat(this.#terminal, this.#progress);
    });
  }

  #begin(key: object, name: string, status: string): void {
    this.#progress.running.set(key, { name, status, startedMs: performance.now() });
    this.#openDisplay();
  }

  #advance(key: object, status: string): void {
    const activity = this.#progress.running.get(key);
    if (activity) activity.status = status;
  }

  #finished(event: TraceSpan["event"]): void {
    const { task, outcome } = event;
    const progress = this.#progress;
    const activity = progress.running.get(task);
    progress.running.delete(task);
    if (task.isBatch) return;
    if (task.step === "build") progress.built[outcome]++;
    else progress.tested.add(task.label.text);
    if (outcome === "fresh") return;
    this.#openDisplay();
    if (this.#flags.trace_file !== undefined) {
      const endedMs = performance.now();
      this.#spans.push({ event, startedMs: activity?.startedMs ?? endedMs - event.milliseconds, endedMs });
    }
    if (outcome !== "failed") this.#announce(event);
  }

  #announce(event: TraceSpan["event"]): void {
    const { task, outcome, milliseconds } = event;
    const { explain, plain_output } = this.#flags;
    const what = `${task.label} ${outcome === "ran" && task.step === "test" ? "tested" : OUTCOMES[outcome]}`;
    const timed = outcome === "skipped" ? what : `${what} in ${formatDuration(milliseconds)}`;
    const isLog = (plain_output || Boolean(process.env.CI)) && this.shows("warning") && !this.#isLive;
    if (explain) this.#terminal.err(`${what}: ${event.reason}\n`);
    else if (isLog && outcome !== "copied")
      this.#terminal.err(`[${this.#progress.done}/${this.#progress.planned}] ${timed}\n`);
    else this.log("info", timed);
  }
}
