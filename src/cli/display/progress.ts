import type { Outcome } from "../../engine/engine.ts";

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 60_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${Math.floor(milliseconds / 60_000)} min ${Math.floor((milliseconds % 60_000) / 1000)} s`;
}

/** Something that is running now. */
export interface Activity {
  readonly name: string;
  readonly startedMs: number;
  status: string;
}

/** How far a command has come. Times are `performance.now()`. */
export class Progress {
  readonly startedMs = performance.now();
  readonly built: Record<Outcome, number> = { fresh: 0, copied: 0, cached: 0, ran: 0, skipped: 0, failed: 0 };
  /** Oldest first. */
  readonly running = new Map<object, Activity>();
  /** Labels, since a test may run several times. */
  readonly tested = new Set<string>();
  /** Targets to build, and then to test. */
  planned = 0;

  get done(): number {
    const { fresh, copied, cached, ran, failed } = this.built;
    return Math.min(this.planned, fresh + copied + cached + ran + failed + this.tested.size);
  }

  get isBusy(): boolean {
    return this.running.size > 0 || this.done < this.planned;
  }

  /** Such as `2 ran, 5 from the cache, 9 up to date`. */
  tally(): string {
    const { ran, cached, copied, fresh, failed } = this.built;
    const others = { "from the cache": cached, copied, "up to date": fresh, failed, tested: this.tested.size };
    const parts = Object.entries(others).flatMap(([what, count]) => (count > 0 ? `${count} ${what}` : []));
    return [`${ran} ran`, ...parts].join(", ");
  }
}
