import { Failure } from "../../support/failure.ts";
import { spanIn } from "../call-stack.ts";
import { Callable } from "../callable.ts";
import { LIMITS, overLimit } from "../limits.ts";
import type { Blame } from "../signature.ts";
import type { CallNode } from "../syntax.ts";
import { describe, fault, type Value } from "../values.ts";
import { type Code, type Unit, withSpan } from "./code.ts";

/** Adds this call to an error from inside the callee. Recursion shows each call once. */
function traced(failure: Failure, callee: Callable, unit: Unit, node: CallNode): Failure {
  const span = spanIn(unit.file, node.callee);
  const { span: place, notes = [] } = failure.details;
  if (!place) return failure.at(span);
  const seen = [place, ...notes.map((note) => note.span)].some(
    (other) => other?.file === unit.file && other.start >= node.start && other.end <= node.end,
  );
  return seen ? failure : failure.withNote({ message: `in this call to \`${callee.name}\``, span });
}

export function compileCall(node: CallNode, unit: Unit, target: Code, args: readonly Code[]): Code {
  const site = { file: unit.file, node };
  const keywords = node.args.map(({ name }) => name);
  const blame: Blame = (error, position, keyword) => {
    const argument = node.args[position];
    if (!argument) return error;
    const { start, name = "", value } = argument;
    return error.at(spanIn(unit.file, keyword && name ? { start, end: start + name.length } : value));
  };
  return (scope, thread) => {
    const callee = target(scope, thread);
    if (!(callee instanceof Callable)) throw withSpan(fault(`${describe(callee)} cannot be called`), unit, node.callee);
    const values: Value[] = [];
    for (const argument of args) values.push(argument(scope, thread));
    const depth = thread.stack.push(site);
    try {
      if (depth > LIMITS.callDepth) {
        throw overLimit(
          "calls are nested too deeply",
          LIMITS.callDepth,
          "look for a function that calls itself forever",
        );
      }
      thread.step();
      thread.caller = scope;
      const bound = callee.signature.bind(values, keywords, thread, blame);
      thread.caller = scope;
      return callee.run(bound, thread);
    } catch (error) {
      throw error instanceof Failure ? traced(error, callee, unit, node) : error;
    } finally {
      thread.stack.pop();
    }
  };
}
