import { Failure, type Span } from "../support/failure.ts";

/** These limits are far above real use. They turn a runaway file into an error instead of a hang or a crash. */
export const LIMITS = {
  /** Characters in one file. */
  fileSize: 16_000_000,
  /** Brackets, blocks and operators inside one another; also lists and dicts inside one another. */
  nesting: 500,
  /** Calls in progress. */
  callDepth: 200,
  /** Characters in one string. */
  stringLength: 64_000_000,
  /** Items in one list. */
  listLength: 4_000_000,
  /** Loop turns and calls while evaluating one file. */
  steps: 20_000_000,
} as const;

export function overLimit(what: string, limit: number, hint: string): Failure {
  return new Failure("parse", `${what} (the limit is ${limit.toLocaleString("en-US")})`, { hint });
}

const RUNAWAY = "look for a loop or a repetition that keeps growing it";

export function checkStringLength(length: number): void {
  if (length > LIMITS.stringLength) throw overLimit("this string is too long", LIMITS.stringLength, RUNAWAY);
}

const LARGE_STRING = 65_536;
const MOST_OF_HEAP = 0.75;

/** Call it with each new string. V8 would end the process, with no chance to say why, once its heap is full. */
export function withinMemory(text: string): string {
  if (text.length < LARGE_STRING) return text;
  // V8 joins strings lazily. Reading one makes it take its memory now, while there is still a place to blame.
  text.charCodeAt(0);
  const { used_heap_size: used, heap_size_limit: size } = process.getBuiltinModule("node:v8").getHeapStatistics();
  if (used <= size * MOST_OF_HEAP) return text;
  throw overLimit("the strings made so far take too many megabytes", Math.floor((size * MOST_OF_HEAP) / 1e6), RUNAWAY);
}

export function checkListLength(length: number): void {
  if (length > LIMITS.listLength) throw overLimit("this list is too long", LIMITS.listLength, RUNAWAY);
}

/** Bounds one walk over a value, which may hold itself or hold the same parts many times over. */
export class WalkBudget {
  #visited = 0;
  #written = 0;

  /** Bounds the text that the walk produces, before it is joined. */
  count(text: string): string {
    this.#written += text.length;
    checkStringLength(this.#written);
    return text;
  }

  enter(depth: number, items: number): void {
    if (depth > LIMITS.nesting) {
      throw overLimit("this value is nested too deeply", LIMITS.nesting, "check that it does not contain itself");
    }
    this.#visited += items;
    if (this.#visited > LIMITS.listLength) throw overLimit("this value has too many parts", LIMITS.listLength, RUNAWAY);
  }
}

/** Nesting and call depth multiply, so a file within both limits can still exhaust JavaScript's stack. */
export function guardStack<T>(span: Span | undefined, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes("call stack"))) throw error;
    const hint = "name some parts in variables, and replace recursion with a loop";
    throw new Failure("parse", "expressions and calls are nested too deeply", { span, hint });
  }
}
