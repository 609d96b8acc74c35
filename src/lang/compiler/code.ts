// Trees are compiled to closures, a function's on its first call: a rule runs thousands of times in a large repository.
import { Failure, type SourceFile } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { spanIn } from "../call-stack.ts";
import type { Layout, Scope } from "../scope.ts";
import type { FunctionNode, Range, Target } from "../syntax.ts";
import type { Thread } from "../thread.ts";
import { describe, fault, type Value } from "../values.ts";

export type Code = (scope: Scope, thread: Thread) => Value;

/** What is known, when compiling, of the scope that the code will run in. */
export interface Unit {
  readonly file: SourceFile;
  /** The names that are read by position. Empty at the top of a file, whose scope the host fills too. */
  readonly layout: Layout;
  /** Collects every name that the code reads. */
  readonly reads?: Set<string>;
  /** An expression can hold a function, whose statements hold expressions. Passing this avoids an import cycle. */
  readonly compileFunction: (node: FunctionNode, unit: Unit) => Code;
}

/** Adds a span to a Failure that has none. Any other error comes from the host or from a bug, and is left alone. */
export function withSpan(error: unknown, { file }: Unit, where: Range): unknown {
  return error instanceof Failure ? error.at(spanIn(file, where)) : error;
}

export function layoutOf(names: Iterable<string>): Layout {
  return new Map([...new Set(names)].map((name, slot) => [name, slot]));
}

type Binder = (scope: Scope, value: Value) => void;

export function compileTarget(target: Target, unit: Unit): Binder {
  if (typeof target === "string") {
    const slot = unit.layout.get(target);
    if (slot === undefined) return (scope, value) => scope.set(target, value);
    return (scope, value) => {
      scope.slots[slot] = value;
    };
  }
  const binders = target.map((name) => compileTarget(name, unit));
  return (scope, value) => {
    if (!Array.isArray(value) || value.length !== binders.length) {
      const found = Array.isArray(value) ? `a list of ${plural(value.length, "item")}` : describe(value);
      throw fault(`${found} cannot be unpacked into ${plural(binders.length, "name")}`);
    }
    for (const [i, bind] of binders.entries()) bind(scope, value[i] ?? null);
  };
}
