import { didYouMean } from "../../support/suggest.ts";
import { getAttribute } from "../attributes.ts";
import { spanIn } from "../call-stack.ts";
import { toText } from "../formatting.ts";
import { checkListLength, checkStringLength, withinMemory } from "../limits.ts";
import { MISSING_BUILTINS } from "../missing-builtins.ts";
import { dictKey, getItem, getSlice, iterable, OPERATIONS } from "../operators.ts";
import { Scope } from "../scope.ts";
import type { Entry, Expression, Loop, Range } from "../syntax.ts";
import type { Thread } from "../thread.ts";
import { Dict, describe, fault, isTruthy, type Value } from "../values.ts";
import { compileCall } from "./calls.ts";
import { type Code, compileTarget, layoutOf, type Unit, withSpan } from "./code.ts";

type Of<Kind> = Extract<Expression, { kind: Kind }>;

const NONE: Code = () => null;

export function compileExpression(node: Expression, unit: Unit): Code {
  const compile = (part: Expression | undefined) => (part ? compileExpression(part, unit) : NONE);
  switch (node.kind) {
    case "literal": {
      const { value } = node;
      return () => value;
    }
    case "name":
      return compileName(node, unit);
    case "call":
      return compileCall(
        node,
        unit,
        compile(node.callee),
        node.args.map(({ value }) => compile(value)),
      );
    case "function":
      return unit.compileFunction(node, unit);
    case "binary":
      return compileBinary(node, unit);
    case "list": {
      const items = node.items.map(compile);
      return (scope, thread) => items.map((item) => item(scope, thread));
    }
    case "dict": {
      const entries = node.entries.map((entry) => compileEntry(entry, unit));
      return (scope, thread) => {
        const dict = new Dict();
        for (const store of entries) store(dict, scope, thread);
        return dict;
      };
    }
    case "not": {
      const operand = compile(node.operand);
      return (scope, thread) => !isTruthy(operand(scope, thread));
    }
    case "conditional": {
      const [condition, ifTrue, ifFalse] = [compile(node.condition), compile(node.ifTrue), compile(node.ifFalse)];
      return (scope, thread) => (isTruthy(condition(scope, thread)) ? ifTrue(scope, thread) : ifFalse(scope, thread));
    }
    case "format": {
      const parts = node.parts.map(compile);
      return located(unit, node, (scope, thread) => {
        let text = "";
        for (const part of parts) {
          text += toText(part(scope, thread));
          checkStringLength(text.length);
        }
        return withinMemory(text);
      });
    }
    case "negate": {
      const operand = compile(node.operand);
      return located(unit, node, (scope, thread) => {
        const value = operand(scope, thread);
        if (typeof value !== "number") throw fault(`\`-\` does not work on ${describe(value)}`);
        return 0 - value;
      });
    }
    case "attribute": {
      const object = compile(node.object);
      const { name, end } = node;
      return located(unit, { start: end - name.length, end }, (scope, thread) =>
        getAttribute(object(scope, thread), name),
      );
    }
    case "index": {
      const [object, key] = [compile(node.object), compile(node.key)];
      return located(unit, node, (scope, thread) => getItem(object(scope, thread), key(scope, thread)));
    }
    case "slice": {
      const [object, from, to] = [compile(node.object), compile(node.from), compile(node.to)];
      return located(unit, node, (scope, thread) =>
        getSlice(object(scope, thread), from(scope, thread), to(scope, thread), thread),
      );
    }
    case "list-comprehension":
      return compileComprehension(node.loops, unit, Array<Value>, (inner) => {
        const item = compileExpression(node.item, inner);
        return (list, scope, thread) => checkListLength(list.push(item(scope, thread)));
      });
    case "dict-comprehension":
      return compileComprehension(node.loops, unit, Dict, (inner) => compileEntry(node.entry, inner));
  }
}

function located(unit: Unit, where: Range, code: Code): Code {
  return (scope, thread) => {
    try {
      return code(scope, thread);
    } catch (error) {
      throw withSpan(error, unit, where);
    }
  };
}

function undefinedName(name: string, scope: Scope) {
  if (name.startsWith("{")) {
    const hint = "assign the value to a variable first, or write `{{` and `}}` for braces";
    return fault(`an f-string takes only \`{name}\` or \`{name.key}\`, not \`${name}\``, hint);
  }
  const likely = didYouMean(name, [...scope.names(), "CONFIG", "True", "False", "None"]);
  const hint = MISSING_BUILTINS.get(name) ?? likely ?? "define it first, or `subinclude` the file that does";
  return fault(`\`${name}\` is not defined`, hint);
}

function compileName(node: Of<"name">, unit: Unit): Code {
  const { name } = node;
  const slot = unit.layout.get(name);
  const search: Code = (scope, thread) => {
    const value = scope.lookup(name);
    if (value !== undefined) return value;
    if (name === "CONFIG") return thread.context.config;
    const supplied = name.startsWith("{") ? undefined : thread.context.unknownName?.(name, spanIn(unit.file, node));
    if (supplied !== undefined) return supplied;
    throw withSpan(undefinedName(name, scope), unit, node);
  };
  if (slot === undefined && name === "CONFIG") return (_scope, thread) => thread.context.config;
  unit.reads?.add(name);
  if (slot === undefined) return search;
  // A local that is not yet assigned still means the outer variable.
  return (scope, thread) => {
    const value = scope.slots[slot];
    return value === undefined ? search(scope, thread) : value;
  };
}

function compileBinary(node: Of<"binary">, unit: Unit): Code {
  const left = compileExpression(node.left, unit);
  const right = compileExpression(node.right, unit);
  const { operator } = node;
  if (operator === "and" || operator === "or") {
    const decisive = operator === "or";
    return (scope, thread) => {
      const value = left(scope, thread);
      return isTruthy(value) === decisive ? value : right(scope, thread);
    };
  }
  const operation = OPERATIONS[operator];
  const span = spanIn(unit.file, node);
  return (scope, thread) => {
    try {
      return operation(left(scope, thread), right(scope, thread), thread, span);
    } catch (error) {
      throw withSpan(error, unit, node);
    }
  };
}

type Store<Result> = (result: Result, scope: Scope, thread: Thread) => void;

function compileEntry([keyNode, valueNode]: Entry, unit: Unit): Store<Dict> {
  const raw = compileExpression(keyNode, unit);
  const key = located(unit, keyNode, (scope, thread) => dictKey(raw(scope, thread)));
  const value = compileExpression(valueNode, unit);
  return (dict, scope, thread) => dict.set(key(scope, thread) as string, value(scope, thread));
}

function compileComprehension<Result extends Value>(
  loops: readonly Loop[],
  unit: Unit,
  Container: new () => Result,
  compileStore: (inner: Unit) => Store<Result>,
): Code {
  const inner = { ...unit, layout: layoutOf(loops.flatMap(({ target }) => target)) };
  const fill = loops.reduceRight((store: Store<Result>, loop): Store<Result> => {
    const sequence = compileExpression(loop.sequence, inner);
    const bind = compileTarget(loop.target, inner);
    const conditions = loop.conditions.map((condition) => compileExpression(condition, inner));
    return (result, scope, thread) => {
      try {
        for (const item of iterable(sequence(scope, thread))) {
          thread.step();
          bind(scope, item);
          if (conditions.every((condition) => isTruthy(condition(scope, thread)))) store(result, scope, thread);
        }
      } catch (error) {
        throw withSpan(error, unit, loop.sequence);
      }
    };
  }, compileStore(inner));
  return (scope, thread) => {
    const result = new Container();
    fill(result, new Scope(scope, inner.layout), thread);
    return result;
  };
}
