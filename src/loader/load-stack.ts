import { Failure, outcomeOf } from "../support/failure.ts";

const DEEPEST_NESTING = 100;

/** The files being evaluated, outermost first, each waiting for the next. */
export class LoadStack {
  readonly #steps: string[] = [];
  /** The outermost step that a cycle has led back to. */
  #cycleStart = Infinity;

  has(step: string): boolean {
    return this.#steps.includes(step);
  }

  /** The error for a cycle: `wanted` is needed from a step that is still on the stack. */
  cycle(step: string, wanted: string, hint: string): Failure {
    const start = this.#steps.indexOf(step);
    this.#cycleStart = Math.min(this.#cycleStart, start);
    return new Failure("parse", `loading goes in a circle: ${[...this.#steps.slice(start), wanted].join(" -> ")}`, {
      hint,
    });
  }

  /**
   * Runs a step. If it failed because of a cycle through an outer step, the outcome is not `final` and must not be
   * cached: the same step may succeed when loading starts elsewhere.
   */
  run<T>(step: string, run: () => T): { outcome: T | Failure; final: boolean } {
    const depth = this.#steps.length;
    const outerCycleStart = this.#cycleStart;
    if (depth >= DEEPEST_NESTING) {
      this.#cycleStart = 0;
      throw new Failure("parse", `subincludes are nested too deeply (the limit is ${DEEPEST_NESTING})`, {
        hint: "subinclude the innermost files directly",
      });
    }
    this.#steps.push(step);
    this.#cycleStart = Infinity;
    try {
      const outcome = outcomeOf(run);
      return { outcome, final: !(outcome instanceof Failure) || this.#cycleStart >= depth };
    } finally {
      this.#steps.pop();
      this.#cycleStart = Math.min(outerCycleStart, this.#cycleStart < depth ? this.#cycleStart : Infinity);
    }
  }
}
