// tree-sitter's tree, copied out of the native binding.
import type Parser from "tree-sitter";
import { requireLazily } from "../../support/require-lazily.ts";
import { LIMITS } from "../limits.ts";
import type { Range } from "../syntax.ts";
import { diagnose } from "./diagnose.ts";
import { type Masked, tooDeep } from "./mask.ts";

export interface Concrete extends Range {
  readonly type: string;
  /** Without brackets, commas and the like. */
  readonly children: readonly Concrete[];
}

const PUNCTUATION = new Set(["(", ")", "[", "]", "{", "}", ",", "=", ".", "->"]);
const LEAVES = new Set(["string", "identifier", "integer", "type"]);
const NO_CHILDREN: readonly Concrete[] = [];
/** The binding copies its input through a buffer of 32 K characters. */
const CHUNK = 16_384;

let parser: Parser | undefined;
const typeNames: string[] = [];

function loadParser(): Parser {
  const loaded = new (requireLazily<typeof Parser>("tree-sitter"))();
  loaded.setLanguage(requireLazily<Parser.Language>("tree-sitter-python"));
  return loaded;
}

// Every property of a cursor is a native call, but one that allocates nothing. Walking with one is 2.5 times as fast
// as `node.children`, and 6 times as fast as one `descendantsOfType`.
function readSiblings(cursor: Parser.TreeCursor, masked: Masked, depth: number): Concrete[] {
  // A level of the language takes up to three of the grammar: call, argument list, keyword argument.
  if (depth > 3 * LIMITS.nesting) throw tooDeep(masked.file, cursor.startIndex);
  const nodes: Concrete[] = [];
  do {
    const id = cursor.nodeTypeId;
    typeNames[id] ??= cursor.nodeType;
    const type = typeNames[id];
    if (PUNCTUATION.has(type)) continue;
    let children = NO_CHILDREN;
    if (!LEAVES.has(type) && cursor.gotoFirstChild()) {
      children = readSiblings(cursor, masked, depth + 1);
      cursor.gotoParent();
    }
    nodes.push({ type, start: cursor.startIndex, end: cursor.endIndex, children });
  } while (cursor.gotoNextSibling());
  return nodes;
}

function firstError(root: Parser.SyntaxNode): Parser.SyntaxNode {
  let node = root;
  for (;;) {
    const child = node.children.find((candidate) => candidate.hasError || candidate.isMissing);
    if (!child || (node.isError && node !== root)) return node;
    node = child;
  }
}

/** Parses any Python, whatever errors it has. */
export function pythonTree(text: string): Parser.Tree {
  parser ??= loadParser();
  return parser.parse((offset) => text.slice(offset, offset + CHUNK));
}

/** The file's top-level statements. */
export function readConcrete(masked: Masked): Concrete[] {
  const tree = pythonTree(`${masked.text}\n`);
  if (tree.rootNode.hasError) {
    const { startIndex, endIndex } = firstError(tree.rootNode);
    throw diagnose(masked, { start: startIndex, end: endIndex });
  }
  const cursor = tree.walk();
  return cursor.gotoFirstChild() ? readSiblings(cursor, masked, 0) : [];
}
