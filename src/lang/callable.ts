import type { Span } from "../support/failure.ts";
import type { Blame, Signature } from "./signature.ts";
import type { Thread } from "./thread.ts";
import type { Value } from "./values.ts";

/** A function, whether written in the language or native. */
export abstract class Callable {
  readonly typeName = "function";
  abstract readonly name: string;
  abstract readonly signature: Signature;
  /** The docstring as it is written, indentation included. */
  abstract readonly doc: string | undefined;
  /** Where it is defined; undefined for a native. */
  abstract readonly span: Span | undefined;

  /** Runs it on arguments that its signature has bound. */
  abstract run(args: Value[], thread: Thread): Value;
}

const blameNothing: Blame = (error) => error;

/** Calls a function from TypeScript: a callback from the host, or a `key` from a native. */
export function call(
  callee: Callable,
  thread: Thread,
  positional: readonly Value[],
  named: Readonly<Record<string, Value>> = {},
): Value {
  thread.step();
  const { caller } = thread;
  const keywords = [...positional.map(() => undefined), ...Object.keys(named)];
  try {
    const args = callee.signature.bind([...positional, ...Object.values(named)], keywords, thread, blameNothing);
    return callee.run(args, thread);
  } finally {
    thread.caller = caller;
  }
}
