// Converts tree-sitter's statements to our syntax tree, and checks the indentation and line breaks that it ignores.
import type { Branch, Expression, FunctionNode, Range, Statement } from "../syntax.ts";
import { notInLanguage, syntaxError } from "./errors.ts";
import { child, expression, parameters, target, textOf, typeNames, unsupported } from "./expressions.ts";
import type { Masked } from "./mask.ts";
import type { Concrete } from "./tree-sitter.ts";

/** Undefined when something else precedes the node on its line. */
function indentation({ text }: Masked, { start }: Range): number | undefined {
  let lineStart = start;
  while (text[lineStart - 1] === " ") lineStart--;
  return lineStart === 0 || text[lineStart - 1] === "\n" ? start - lineStart : undefined;
}

function checkIndentation(source: Masked, node: Concrete, expected: number | undefined): void {
  const found = indentation(source, node);
  if (found === undefined) throw syntaxError(source.file, node, "expected a new line before this");
  if (found === expected) return;
  const message = `this line is indented by ${found}, but its block by ${expected}`;
  throw syntaxError(source.file, node, message, "line it up with the block that it belongs to");
}

function checkOneLine(source: Masked, start: number, end: number): void {
  const code = source.text.slice(start, end);
  if (!code.includes("\n")) return;
  const last = start + code.slice(0, code.indexOf("\n")).trimEnd().length - 1;
  throw syntaxError(
    source.file,
    last,
    "this line is not complete",
    "to continue it, wrap the expression in parentheses",
  );
}

export function statements(source: Masked, nodes: readonly Concrete[], indent: number | undefined, inLoop: boolean) {
  return nodes.flatMap((node): Statement | never[] => {
    checkIndentation(source, node, indent);
    return statement(source, node, inLoop) ?? [];
  });
}

/** The block of an `if`, `elif`, `else`, `for` or `def`. */
function body(source: Masked, header: Concrete, inLoop: boolean): Statement[] {
  const colon = header.children.find(({ type }) => type === ":") ?? header;
  checkOneLine(source, header.start, colon.end);
  const nodes = header.children.find(({ type }) => type === "block")?.children ?? [];
  const [first] = nodes;
  const indent = first && indentation(source, first);
  if (first && indent === undefined) throw notInLanguage(source.file, first, "one_line_block");
  if (indent === undefined || indent <= (indentation(source, header) ?? 0)) {
    throw syntaxError(source.file, colon, "expected an indented block after this `:`", "write `pass` for an empty one");
  }
  return statements(source, nodes, indent, inLoop);
}

function statement(source: Masked, node: Concrete, inLoop: boolean): Statement | undefined {
  const { start, end, children } = node;
  switch (node.type) {
    case "if_statement":
      return ifStatement(source, node, inLoop);
    case "for_statement": {
      if (child(node, -1).type === "else_clause") throw notInLanguage(source.file, child(node, -1), "for_else");
      const loop = { target: target(source, child(node, 1)), sequence: expression(source, child(node, 3)) };
      return { kind: "for", ...loop, body: body(source, node, true), start, end };
    }
    case "function_definition": {
      const value = definition(source, node);
      return { kind: "assign", target: value.name, value, start, end };
    }
    case "decorated_definition":
      throw unsupported(source, node);
  }
  checkOneLine(source, start, end);
  const at = (position: number) => expression(source, child(node, position));
  switch (node.type) {
    case "expression_statement":
      if (children.length > 1 || source.text[end - 1] === ",") {
        const comma = source.text.indexOf(",", child(node, 0).end - 1);
        throw syntaxError(source.file, comma, "unexpected `,`", "remove it");
      }
      if (child(node, 0).type.endsWith("assignment")) return assignment(source, child(node, 0));
      return listGrowth(at(0)) ?? { kind: "expression", value: at(0), start, end };
    case "return_statement": {
      if (children.length === 1) return { kind: "return", start, end };
      const returned = child(node, 1);
      const value = expression(source, returned.type === "expression_list" ? { ...returned, type: "tuple" } : returned);
      return { kind: "return", value, start, end };
    }
    case "assert_statement":
      if (children.length > 3)
        throw syntaxError(source.file, child(node, 3), "`assert` takes a condition and a message");
      return { kind: "assert", condition: at(1), ...(children.length > 2 && { message: at(2) }), start, end };
    case "raise_statement":
      if (children.length !== 2) throw syntaxError(source.file, node, "`raise` needs a message", 'write `fail("why")`');
      return { kind: "raise", value: at(1), start, end };
    case "break_statement":
    case "continue_statement": {
      const kind = node.type === "break_statement" ? "break" : "continue";
      if (!inLoop) throw syntaxError(source.file, node, `\`${kind}\` belongs inside a \`for\` loop`);
      return { kind, start, end };
    }
    case "pass_statement":
      return undefined;
    default:
      throw unsupported(source, node);
  }
}

function ifStatement(source: Masked, node: Concrete, inLoop: boolean): Statement {
  const branches: Branch[] = [];
  let otherwise: Statement[] = [];
  for (const clause of [node, ...node.children.filter(({ type }) => type.endsWith("_clause"))]) {
    checkIndentation(source, clause, indentation(source, node));
    if (clause.type === "else_clause") otherwise = body(source, clause, inLoop);
    else branches.push({ condition: expression(source, child(clause, 1)), body: body(source, clause, inLoop) });
  }
  return { kind: "if", branches, otherwise, start: node.start, end: node.end };
}

/** Its range is the function's name. */
function definition(source: Masked, node: Concrete): FunctionNode {
  const [name, list] = [child(node, 1), child(node, 2)];
  if (list.type !== "parameters") throw unsupported(source, list);
  const type = node.children.find((part) => part.type === "type");
  const signature = {
    parameters: parameters(source, list),
    ...(type && { returns: typeNames(source, type).join("|") }),
  };
  const all = body(source, node, false);
  const first = all[0]?.kind === "expression" ? all[0].value : undefined;
  const doc = first?.kind === "literal" && typeof first.value === "string" ? first.value : undefined;
  const content = doc === undefined ? { body: all } : { doc, body: all.slice(1) };
  return { kind: "function", name: textOf(source, name), ...signature, ...content, start: name.start, end: name.end };
}

function assignment(source: Masked, node: Concrete): Statement {
  const { start, end } = node;
  const [left, second, right] = [child(node, 0), child(node, 1), child(node, -1)];
  const adds = node.type === "augmented_assignment";
  if (second.type === ":") throw notInLanguage(source.file, second, "annotation");
  if (right.type.endsWith("assignment")) throw notInLanguage(source.file, node, "chained_assignment");
  if (adds && second.type !== "+=") {
    const name = textOf(source, left);
    const hint = `write \`${name} = ${name} ${second.type.slice(0, -1)} ...\``;
    throw syntaxError(source.file, second, `the BUILD language has no \`${second.type}\``, hint);
  }
  const value = expression(source, right);
  if (left.type === "attribute") {
    const hint = `write \`${textOf(source, child(left, 0))}["${textOf(source, child(left, 1))}"] = ...\``;
    throw syntaxError(source.file, left, "an attribute cannot be assigned", hint);
  }
  if (left.type === "subscript") {
    const item = expression(source, left);
    if (item.kind === "index" && item.object.kind === "name") {
      return { kind: "assign-item", object: item.object, key: item.key, adds, value, start, end };
    }
    const hint = "name the inner list or dict first, then assign to `name[key]`";
    throw syntaxError(source.file, left, "only one item of a variable can be assigned", hint);
  }
  if (!adds) return { kind: "assign", target: target(source, left), value, start, end };
  if (left.type !== "identifier") throw syntaxError(source.file, left, "`+=` needs one name on its left");
  return addTo(textOf(source, left), left, value, node);
}

function addTo(name: string, variable: Range, right: Expression, { start, end }: Range): Statement {
  const left = { kind: "name", name, start: variable.start, end: variable.end } as const;
  return {
    kind: "assign",
    target: name,
    value: { kind: "binary", operator: "+", left, right, start, end },
    start,
    end,
  };
}

/** `x.append(v)` and `x.extend(v)` are spellings of `+=`: they rebind `x`, and leave its old list alone. */
function listGrowth(node: Expression): Statement | undefined {
  if (node.kind !== "call" || node.callee.kind !== "attribute") return undefined;
  const { object, name: method } = node.callee;
  const [argument, surplus] = node.args;
  if (object.kind !== "name" || !argument || surplus || (method !== "append" && method !== "extend")) return undefined;
  const { value, start, end } = argument;
  return addTo(object.name, object, method === "extend" ? value : { kind: "list", items: [value], start, end }, node);
}
