import type { Failure, Span } from "../support/failure.ts";
import { type CallSite, CallStack } from "./call-stack.ts";
import { LIMITS, overLimit } from "./limits.ts";
import { Scope } from "./scope.ts";
import type { Value } from "./values.ts";

/** What the host supplies for one evaluation. It extends this with whatever its natives need, such as the package. */
export interface Context {
  /** What `CONFIG` means in all code that this evaluation runs, whichever file defines the code. */
  readonly config: Value;
  /** A last chance to give a value to a name that no scope has. */
  unknownName?(name: string, span: Span): Value | undefined;
  /** Receives a mistake that Please tolerates. Without this method, such a mistake is an error. */
  warn?(warning: Failure): void;
}

/** One evaluation: a file and all that it calls, or one callback. */
export class Thread<C extends Context = Context> {
  readonly context: C;
  /** The calls in progress, outermost first. */
  readonly stack: CallSite[] = [];
  /** The scope from which the running native was called: where `subinclude` puts its names. */
  caller: Scope;
  #steps = 0;

  /** `scope` stands in as the caller when the host calls a function itself. */
  constructor(context: C, scope = new Scope()) {
    this.context = context;
    this.caller = scope;
  }

  /** Where the running native was called from, through every macro. */
  callStack(): CallStack {
    return new CallStack(this.stack.slice());
  }

  /** Reports a mistake that Please tolerates: as a warning if the host accepts warnings, and otherwise as an error. */
  warnOrFail(mistake: Failure): void {
    if (!this.context.warn) throw mistake;
    this.context.warn(mistake);
  }

  /** Charges for copying or searching `length` items, so that a loop over a huge value cannot run for hours. */
  stepForLength(length: number): void {
    this.step(length >> 7);
  }

  step(count = 1): void {
    this.#steps += count;
    if (this.#steps > LIMITS.steps) {
      throw overLimit("this file takes too many steps to evaluate", LIMITS.steps, "move the work into a build step");
    }
  }
}
