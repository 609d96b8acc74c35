// The names that a module or a class binds, as far as the search for test cases needs them.

import type { SyntaxNode } from "tree-sitter";

export type Binding =
  | { readonly kind: "function" }
  | { readonly kind: "class"; readonly bases: readonly string[]; readonly body: Outline }
  | { readonly kind: "import"; readonly from: string; readonly name: string }
  /** Something that was computed, and so may be a function or a class. */
  | { readonly kind: "value" }
  /** A literal or a fixture, with its text. */
  | { readonly kind: "inert"; readonly text: string };

export interface Outline {
  readonly names: Map<string, Binding>;
  /** The modules of `from … import *`, with their leading dots. */
  readonly starImports: string[];
  /** The calls that stand as statements, and a class's decorators and metaclass. Any of them may add names. */
  readonly calls: string[];
}

const COMPOUND = /^(block|(if|try|with|for)_statement|(elif|else|except|finally)_clause)$/;
const LITERAL = /^((concatenated_)?string|integer|float|true|false|none|(list|dictionary|set)(_comprehension)?|tuple)$/;

const textOf = (node: SyntaxNode, field: string): string => node.childForFieldName(field)?.text ?? "";

function addDefinition({ names }: Outline, node: SyntaxNode, decorators: readonly string[]): void {
  if (node.type === "function_definition") {
    const isFixture = decorators.some((each) => /^@[\w.]*fixture\b/.test(each));
    names.set(textOf(node, "name"), isFixture ? { kind: "inert", text: "" } : { kind: "function" });
    return;
  }
  const parents = node.childForFieldName("superclasses")?.namedChildren.map(({ text }) => text) ?? [];
  const body = outlineOf(node.childForFieldName("body"));
  body.calls.push(...decorators, ...parents.filter((each) => each.startsWith("metaclass")));
  const bases = parents.flatMap((each) => /^[\w.]+(?=$|[[(])/.exec(each) ?? []);
  names.set(textOf(node, "name"), { kind: "class", bases, body });
}

function addImports({ names, starImports }: Outline, node: SyntaxNode): void {
  const [module, ...members] = node.namedChildren.filter(({ type }) => type !== "comment");
  const from = module?.text ?? "";
  for (const member of members) {
    const [name = "", alias = name] = member.text.split(/\s+as\s+/);
    if (name === "*") starImports.push(from);
    else names.set(alias, { kind: "import", from, name });
  }
}

function addExpression({ names, calls }: Outline, node: SyntaxNode): void {
  const value = node.type === "assignment" ? node.childForFieldName("right") : null;
  const name = value ? textOf(node, "left") : "";
  if (node.type === "call" || name.includes("[")) calls.push(node.text);
  else if (value) names.set(name, LITERAL.test(value.type) ? { kind: "inert", text: value.text } : { kind: "value" });
}

function addStatement(outline: Outline, node: SyntaxNode): void {
  const { type } = node;
  if (type === "if_statement" && textOf(node, "condition").includes("__main__")) return;
  if (COMPOUND.test(type)) for (const child of node.namedChildren) addStatement(outline, child);
  else if (type === "import_from_statement") addImports(outline, node);
  else if (type === "expression_statement" && node.firstNamedChild) addExpression(outline, node.firstNamedChild);
  else if (type.endsWith("_definition")) {
    const decorators = node.namedChildren.flatMap((child) => (child.type === "decorator" ? child.text : []));
    addDefinition(outline, node.childForFieldName("definition") ?? node, decorators);
  }
}

export function outlineOf(body: SyntaxNode | null): Outline {
  const outline: Outline = { names: new Map(), starImports: [], calls: [] };
  for (const statement of body?.namedChildren ?? []) addStatement(outline, statement);
  return outline;
}
