// Converts tree-sitter's expressions to our syntax tree. Any other Python expression is an error in a BUILD file.
import type { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Argument, BinaryOperator, Entry, Expression, Loop, Parameter, Range, Target } from "../syntax.ts";
import { isMissing, notInLanguage, syntaxError } from "./errors.ts";
import type { Masked } from "./mask.ts";
import { stringParts } from "./strings.ts";
import type { Concrete } from "./tree-sitter.ts";

const OPERATORS = new Set("+,-,*,/,//,%,|,==,!=,<,<=,>,>=,in,not in,is,is not,and,or".split(","));
const TYPES = ["bool", "str", "int", "list", "dict", "function", "config", "none"];

export function textOf({ file }: Masked, { start, end }: Range): string {
  return file.text.slice(start, end);
}

/** A child that the grammar guarantees. */
export function child(node: Concrete, position: number): Concrete {
  const found = node.children.at(position);
  if (!found) throw new Error(`a ${node.type} has no child ${position}`);
  return found;
}

export function unsupported({ file }: Masked, node: Concrete): Failure {
  return isMissing(node.type) ? notInLanguage(file, node, node.type) : syntaxError(file, node, "invalid syntax");
}

export function expression(source: Masked, node: Concrete): Expression {
  const { start, end, children } = node;
  const at = (position: number) => expression(source, child(node, position));
  switch (node.type) {
    case "identifier":
      return { kind: "name", name: textOf(source, node), start, end };
    case "string":
      return joinStrings(stringParts(source.file, node), node);
    case "concatenated_string":
      return joinStrings(
        children.flatMap((part) => stringParts(source.file, part)),
        node,
      );
    case "integer":
      return { kind: "literal", value: integer(source, node), start, end };
    case "true":
    case "false":
    case "none":
      return { kind: "literal", value: node.type === "none" ? null : node.type === "true", start, end };
    case "parenthesized_expression":
    case "tuple":
    case "list":
      // To Please, `(a,)` is plain `a`.
      if (node.type !== "list" && children.length === 1) return at(0);
      return { kind: "list", items: children.map((item) => expression(source, item)), start, end };
    case "dictionary":
      return { kind: "dict", entries: children.map((pair) => entry(source, pair)), start, end };
    case "list_comprehension":
    case "generator_expression":
      return { kind: "list-comprehension", item: at(0), loops: loops(source, node), start, end };
    case "dictionary_comprehension":
      return {
        kind: "dict-comprehension",
        entry: entry(source, child(node, 0)),
        loops: loops(source, node),
        start,
        end,
      };
    case "not_operator":
      return { kind: "not", operand: at(1), start, end };
    case "unary_operator":
      if (child(node, 0).type !== "-") throw noOperator(source, child(node, 0));
      return { kind: "negate", operand: at(1), start, end };
    case "binary_operator":
    case "boolean_operator":
    case "comparison_operator":
      return binary(source, node);
    case "conditional_expression":
      return { kind: "conditional", ifTrue: at(0), condition: at(2), ifFalse: at(4), start, end };
    case "attribute":
      return { kind: "attribute", object: at(0), name: textOf(source, child(node, 1)), start, end };
    case "subscript":
      return subscript(source, node);
    case "call":
      return { kind: "call", callee: at(0), args: callArguments(source, child(node, 1)), start, end };
    case "lambda": {
      const list = children.find(({ type }) => type === "lambda_parameters");
      const body = [{ kind: "return", value: at(-1), start, end }] as const;
      return { kind: "function", name: "lambda", parameters: list ? parameters(source, list) : [], body, start, end };
    }
    default:
      throw unsupported(source, node);
  }
}

function joinStrings(parts: readonly Expression[], { start, end }: Range): Expression {
  let value = "";
  for (const part of parts) {
    if (part.kind !== "literal") return { kind: "format", parts, start, end };
    value += part.value;
  }
  return { kind: "literal", value, start, end };
}

function integer(source: Masked, node: Concrete): number {
  const text = textOf(source, node);
  if (!/^(?:\d+|0o[0-7]+)$/.test(text)) {
    throw syntaxError(source.file, node, `\`${text}\` is not an integer`, "write it with decimal digits only");
  }
  const value = Number(text);
  if (!Number.isSafeInteger(value)) throw syntaxError(source.file, node, "this integer is too large", "quote it");
  return value;
}

function noOperator(source: Masked, operator: Concrete): Failure {
  const hint = { "&": "for a condition, write `and`", "<>": "write `!=`" }[operator.type];
  return syntaxError(source.file, operator, `the BUILD language has no \`${operator.type}\` operator here`, hint);
}

/** Comparisons do not chain: `a == b == c` is `(a == b) == c`. */
function binary(source: Masked, node: Concrete): Expression {
  let left = expression(source, child(node, 0));
  for (let i = 1; i < node.children.length; i += 2) {
    const [sign, operand] = [child(node, i), child(node, i + 1)];
    if (!OPERATORS.has(sign.type)) throw noOperator(source, sign);
    const operator = sign.type as BinaryOperator;
    left = { kind: "binary", operator, left, right: expression(source, operand), start: node.start, end: operand.end };
  }
  return left;
}

function entry(source: Masked, pair: Concrete): Entry {
  if (pair.type !== "pair") throw unsupported(source, pair);
  return [expression(source, child(pair, 0)), expression(source, child(pair, -1))];
}

function subscript(source: Masked, node: Concrete): Expression {
  const { start, end } = node;
  const object = expression(source, child(node, 0));
  const inside = child(node, 1);
  if (node.children.length > 2) throw syntaxError(source.file, child(node, 2), "an index is one value");
  if (inside.type !== "slice") return { kind: "index", object, key: expression(source, inside), start, end };
  const [, step] = inside.children.filter(({ type }) => type === ":");
  if (step) throw notInLanguage(source.file, step, "step");
  const [from, to] = [child(inside, 0), child(inside, -1)].map((bound) =>
    bound.type === ":" ? undefined : expression(source, bound),
  );
  return { kind: "slice", object, ...(from && { from }), ...(to && { to }), start, end };
}

function callArguments(source: Masked, list: Concrete): Argument[] {
  if (list.type !== "argument_list") throw notInLanguage(source.file, list, "generator");
  const seen = new Set<string>();
  return list.children.map((node) => {
    const { start, end } = node;
    if (node.type !== "keyword_argument") return { value: expression(source, node), start, end };
    const name = textOf(source, child(node, 0));
    if (seen.has(name))
      throw syntaxError(source.file, child(node, 0), `\`${name}\` is given twice`, "remove one of them");
    seen.add(name);
    return { name, value: expression(source, child(node, 1)), start, end };
  });
}

export function target(source: Masked, node: Concrete): Target {
  const name = (part: Concrete) => {
    if (part.type === "identifier") return textOf(source, part);
    throw syntaxError(source.file, part, "expected a name here", "unpack one level at a time, as in `a, b = pair`");
  };
  return node.type === "pattern_list" ? node.children.map(name) : name(node);
}

function loops(source: Masked, node: Concrete): Loop[] {
  const found: (Loop & { conditions: Expression[] })[] = [];
  for (const clause of node.children.slice(1)) {
    const last = found.at(-1);
    if (last?.conditions.length || (found.length === 2 && clause.type !== "if_clause")) {
      const hint = "join conditions with `and`, or use `for` statements";
      throw syntaxError(source.file, clause, "a comprehension takes one or two `for`s and then at most one `if`", hint);
    }
    if (clause.type === "if_clause") last?.conditions.push(expression(source, child(clause, 1)));
    else if (clause.children.length > 4) throw notInLanguage(source.file, child(clause, 4), "expression_list");
    else {
      const sequence = expression(source, child(clause, 3));
      found.push({ target: target(source, child(clause, 1)), sequence, conditions: [] });
    }
  }
  return found;
}

export function typeNames(source: Masked, node: Concrete): string[] {
  const names = source.text.slice(node.start, node.end).split("|");
  return names.map((written) => {
    const name = written.trim();
    if (TYPES.includes(name)) return name;
    const hint = didYouMean(name, TYPES) ?? `use one of ${TYPES.join(", ")}`;
    throw syntaxError(source.file, node, `\`${textOf(source, node)}\` is not a type`, hint);
  });
}

function parameter(source: Masked, node: Concrete): Parameter {
  const name = node.type.endsWith("_parameter") ? child(node, 0) : node;
  if (name.type !== "identifier") throw unsupported(source, name);
  const type = node.children.find((part) => part.type === "type");
  let separator = node.start - 1;
  while (source.text[separator] === " ") separator--;
  return {
    name: textOf(source, name),
    types: type ? typeNames(source, type) : [],
    aliases: source.aliases.get(separator) ?? [],
    ...(node.type.endsWith("default_parameter") && { default: expression(source, child(node, -1)) }),
  };
}

export function parameters(source: Masked, list: Concrete): Parameter[] {
  return list.children.map((node) => parameter(source, node));
}
