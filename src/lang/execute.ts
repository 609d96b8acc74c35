import { Failure, type SourceFile } from "../support/failure.ts";
import { layoutOf } from "./compiler/code.ts";
import { compileBlock } from "./compiler/statements.ts";
import { guardStack } from "./limits.ts";
import { spanIn } from "./origin.ts";
import type { Scope } from "./scope.ts";
import type { Module, Statement } from "./syntax.ts";
import type { Thread } from "./thread.ts";

/**
 * Runs a file's statements in `scope`. With `recover`, a top-level statement that fails is reported to it, and the
 * next one runs. An exception that is not a Failure always passes through untouched.
 */
export function execute(
  file: SourceFile,
  module: Module,
  scope: Scope,
  thread: Thread,
  recover?: (failure: Failure, statement: Statement) => void,
): void {
  const unit = { file, layout: layoutOf([]) };
  for (const statement of module) {
    try {
      const returned = guardStack(spanIn(file, statement), () => compileBlock([statement], unit)(scope, thread));
      if (returned !== undefined) return;
    } catch (error) {
      if (!(recover && error instanceof Failure)) throw error;
      recover(error, statement);
    }
  }
}
