import type { SourceFile } from "../support/failure.ts";
import { spanIn } from "./call-stack.ts";
import { layoutOf } from "./compiler/code.ts";
import { compileFunction } from "./compiler/functions.ts";
import { compileBlock } from "./compiler/statements.ts";
import { guardStack } from "./limits.ts";
import type { Scope } from "./scope.ts";
import type { Module } from "./syntax.ts";
import type { Thread } from "./thread.ts";

const NO_LOCALS = layoutOf([]);

/** Runs statements of a file in `scope`, and tells whether they reached their end and not a `return`. */
export function execute(file: SourceFile, statements: Module, scope: Scope, thread: Thread): boolean {
  const unit = { file, layout: NO_LOCALS, compileFunction };
  return statements.every(
    (statement) =>
      guardStack(spanIn(file, statement), () => compileBlock([statement], unit)(scope, thread)) === undefined,
  );
}
