import assert from "node:assert/strict";
import {
  builtinScope,
  Dict,
  equal,
  execute,
  fault,
  native,
  parse,
  Scope,
  Thread,
  toText,
} from "../../src/lang/index.ts";
import { Failure } from "../../src/support/failure.ts";

const globals = builtinScope();
globals.set(
  "assert_eq",
  native("assert_eq(found, wanted)", ([found, wanted]) => {
    if (!equal(found, wanted)) throw fault(`found ${toText(found)}, wanted ${toText(wanted)}`);
  }),
);

/** Runs text in a new scope that starts with `names`. The tree goes through JSON, as a cached one does. */
export function evaluate(text, { path = "BUILD", names = [], context = { config: new Dict() } } = {}) {
  const file = { path, text };
  const scope = new Scope(globals);
  for (const [name, value] of names) scope.set(name, value);
  execute(file, JSON.parse(JSON.stringify(parse(file))), scope, new Thread(context));
  return scope;
}

export function failureOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
  assert.fail("expected an error");
}
