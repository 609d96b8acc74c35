// The BUILD language: text -> syntax tree -> values. It knows no disk and no targets.
//
//     const globals = builtinScope();                       // add the host's natives with `globals.set`
//     const scope = new Scope(globals);
//     execute(file, parse(file), scope, new Thread(context));
import type { Failure, SourceFile } from "../support/failure.ts";
import { Scope } from "./scope.ts";
import type { Module, Statement } from "./syntax.ts";
import type { Thread } from "./thread.ts";
import type { Value } from "./values.ts";

export { Callable, call } from "./callable.ts";
export { LIMITS } from "./limits.ts";
export { native } from "./native.ts";
export { type CallSite, Origin } from "./origin.ts";
export { Scope } from "./scope.ts";
export { type Module, type Statement, SYNTAX_VERSION } from "./syntax.ts";
export { type Context, Thread } from "./thread.ts";
export {
  Dict,
  describe,
  equal,
  fault,
  freeze,
  HostValue,
  isCallable,
  isTruthy,
  typeName,
  type Value,
} from "./values.ts";

/** Synchronous; loads tree-sitter on first use. The tree is plain JSON. */
export function parse(_file: SourceFile): Module {
  throw new Error("not written yet");
}

/** Runs a file's statements in `scope`. With `recover`, a top-level statement that fails is reported to it and the next one runs. */
export function execute(
  _file: SourceFile,
  _module: Module,
  _scope: Scope,
  _thread: Thread,
  _recover?: (failure: Failure, statement: Statement) => void,
): void {
  throw new Error("not written yet");
}

/** A new scope with the built-ins that need no host. */
export function builtinScope(): Scope {
  return new Scope();
}

/** As `str(value)`. */
export function toText(_value: Value): string {
  throw new Error("not written yet");
}

/** As `format % values`; for `log.*`. */
export function percentFormat(_format: string, _values: readonly Value[]): string {
  throw new Error("not written yet");
}
