import { spanIn } from "../call-stack.ts";
import { toText } from "../formatting.ts";
import { getItem, iterable, OPERATIONS, setItem } from "../operators.ts";
import type { Scope } from "../scope.ts";
import type { FunctionNode, Statement } from "../syntax.ts";
import type { Thread } from "../thread.ts";
import { describe, describeType, fault, isTruthy, typeName, type Value } from "../values.ts";
import { compileTarget, type Unit, withSpan } from "./code.ts";
import { compileExpression } from "./expressions.ts";

const BREAK = Symbol("break");
const CONTINUE = Symbol("continue");

/** Returns undefined to go on with the next statement, or a value for the function to return. */
export type StatementCode = (scope: Scope, thread: Thread) => Value | typeof BREAK | typeof CONTINUE | undefined;

type Of<Kind> = Extract<Statement, { kind: Kind }>;

export function compileBlock(body: readonly Statement[], unit: Unit, owner?: FunctionNode): StatementCode {
  const actions = body.map((statement) => compileStatement(statement, unit, owner));
  return (scope, thread) => {
    let i = 0;
    try {
      for (; i < actions.length; i++) {
        const outcome = actions[i]?.(scope, thread);
        if (outcome !== undefined) return outcome;
      }
    } catch (error) {
      const statement = body[i] as Statement;
      throw withSpan(error, unit, statement.kind === "for" ? statement.sequence : statement);
    }
    return undefined;
  };
}

function compileStatement(node: Statement, unit: Unit, owner: FunctionNode | undefined): StatementCode {
  switch (node.kind) {
    case "expression": {
      const value = compileExpression(node.value, unit);
      return (scope, thread) => void value(scope, thread);
    }
    case "assign": {
      const value = compileExpression(node.value, unit);
      const bind = compileTarget(node.target, unit);
      return (scope, thread) => void bind(scope, value(scope, thread));
    }
    case "assign-item":
      return compileItemAssignment(node, unit);
    case "if": {
      const branches = node.branches.map(({ condition, body }) => ({
        condition: compileExpression(condition, unit),
        body: compileBlock(body, unit, owner),
      }));
      const otherwise = compileBlock(node.otherwise, unit, owner);
      return (scope, thread) => {
        for (const { condition, body } of branches) if (isTruthy(condition(scope, thread))) return body(scope, thread);
        return otherwise(scope, thread);
      };
    }
    case "for":
      return compileLoop(node, unit, owner);
    case "return":
      return compileReturn(node, unit, owner);
    case "assert": {
      const condition = compileExpression(node.condition, unit);
      const message = node.message && compileExpression(node.message, unit);
      return (scope, thread) => {
        if (isTruthy(condition(scope, thread))) return undefined;
        throw fault(message ? toText(message(scope, thread)) : "this assertion is false");
      };
    }
    case "raise": {
      const value = compileExpression(node.value, unit);
      return (scope, thread) => {
        throw fault(toText(value(scope, thread)));
      };
    }
    case "break":
      return () => BREAK;
    case "continue":
      return () => CONTINUE;
  }
}

function compileItemAssignment(node: Of<"assign-item">, unit: Unit): StatementCode {
  const object = compileExpression(node.object, unit);
  const key = compileExpression(node.key, unit);
  const value = compileExpression(node.value, unit);
  const span = spanIn(unit.file, node);
  return (scope, thread) => {
    const [container, index, given] = [object(scope, thread), key(scope, thread), value(scope, thread)];
    setItem(container, index, node.adds ? OPERATIONS["+"](getItem(container, index), given, thread, span) : given);
    return undefined;
  };
}

function compileLoop(node: Of<"for">, unit: Unit, owner: FunctionNode | undefined): StatementCode {
  const sequence = compileExpression(node.sequence, unit);
  const bind = compileTarget(node.target, unit);
  const body = compileBlock(node.body, unit, owner);
  return (scope, thread) => {
    for (const item of iterable(sequence(scope, thread))) {
      thread.step();
      bind(scope, item);
      const outcome = body(scope, thread);
      if (outcome === BREAK) break;
      if (outcome !== undefined && outcome !== CONTINUE) return outcome;
    }
    return undefined;
  };
}

function compileReturn(node: Of<"return">, unit: Unit, owner: FunctionNode | undefined): StatementCode {
  const value = node.value ? compileExpression(node.value, unit) : () => null;
  if (!owner?.returns) return value;
  const types = owner.returns.split("|");
  return (scope, thread) => {
    const result = value(scope, thread);
    if (types.includes(typeName(result))) return result;
    throw fault(`\`${owner.name}\` must return ${types.map(describeType).join(" or ")}, not ${describe(result)}`);
  };
}
