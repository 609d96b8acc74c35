import type { EngineEvent, Outcome } from "../engine/engine.ts";
import { Failure } from "../support/failure.ts";
import type { GlobalFlags } from "./global-flags.ts";
import type { Terminal } from "./terminal.ts";

const LEVELS = ["error", "warning", "notice", "info", "debug"] as const;
export type Level = (typeof LEVELS)[number];

function readVerbosity(text = "warning"): number {
  const named = LEVELS.indexOf(text.toLowerCase() as Level);
  if (named >= 0) return named;
  if (/^\d$/.test(text)) return Number(text);
  if (/^v+$/.test(text)) return text.length + 2;
  throw new Failure("usage", `\`${text}\` is not a verbosity`, { hint: `use one of ${LEVELS.join(", ")}` });
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 60_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${Math.floor(milliseconds / 60_000)} min ${Math.floor((milliseconds % 60_000) / 1000)} s`;
}

/** Turns the engine's events into lines on stderr, and counts them. */
export class Reporter {
  private readonly terminal: Terminal;
  private readonly flags: GlobalFlags;
  private readonly verbosity: number;
  private readonly startedAt = Date.now();
  private readonly counts: Record<Outcome, number> = { fresh: 0, copied: 0, cached: 0, ran: 0, failed: 0 };

  constructor(terminal: Terminal, flags: GlobalFlags) {
    this.terminal = terminal;
    this.flags = flags;
    this.verbosity = readVerbosity(flags.verbosity);
  }

  shows(level: Level): boolean {
    return LEVELS.indexOf(level) <= this.verbosity;
  }

  log(level: Level, message: string): void {
    if (this.shows(level)) this.terminal.err(`${level}: ${message}\n`);
  }

  warn(warning: Failure): void {
    if (this.shows("warning")) this.terminal.warn(warning);
  }

  handle(event: EngineEvent): void {
    if (event.type === "waiting") this.terminal.err("Waiting for another plz in this repository...\n");
    else if (event.type === "warning") this.warn(event.warning);
    else if (event.type === "printed" && this.flags.show_all_output) this.terminal.err(event.text);
    else if (event.type === "finished") this.finished(event);
  }

  /** Such as `Built in 1.2 s: 2 ran, 5 from the cache, 9 up to date`. */
  summary(verb: string): string {
    const { ran, cached, copied, fresh } = this.counts;
    // With nothing done there is no time worth telling, and a receipt can repeat the line as it is.
    if (ran + cached + copied === 0) return `Nothing to do: ${fresh} up to date`;
    const parts = [
      `${ran} ran`,
      cached > 0 && `${cached} from the cache`,
      copied > 0 && `${copied} copied`,
      fresh > 0 && `${fresh} up to date`,
    ];
    return `${verb} in ${formatDuration(Date.now() - this.startedAt)}: ${parts.filter(Boolean).join(", ")}`;
  }

  private finished({ task, outcome, reason, milliseconds }: EngineEvent & { type: "finished" }): void {
    if (task.step === "build") this.counts[outcome]++;
    if (outcome === "fresh" || outcome === "failed") return;
    const what = { cached: "came from the cache", copied: "was copied", ran: task.step === "test" ? "tested" : "ran" }[
      outcome
    ];
    if (this.flags.explain) this.terminal.err(`${task.label} ${what}: ${reason}\n`);
    else this.log("info", `${task.label} ${what} in ${formatDuration(milliseconds)}`);
  }
}
