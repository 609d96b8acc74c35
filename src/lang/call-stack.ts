import type { Note, SourceFile, Span } from "../support/failure.ts";
import type { CallNode, Expression, Range } from "./syntax.ts";

/** A call as it is written. */
export interface CallSite {
  readonly file: SourceFile;
  readonly node: CallNode;
}

export function spanIn(file: SourceFile, { start, end }: Range): Span {
  return { file, start, end };
}

function partsOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case "list":
      return node.items;
    case "dict":
      return node.entries.flat();
    case "binary":
      return [node.left, node.right];
    case "conditional":
      return [node.ifTrue, node.ifFalse];
    case "call":
      return node.args.map((argument) => argument.value);
    case "list-comprehension":
      return [node.item, ...node.loops.map((loop) => loop.sequence)];
    default:
      return [];
  }
}

function findLiteral(node: Expression, matches: (text: string) => boolean): Range | undefined {
  if (node.kind === "literal") return typeof node.value === "string" && matches(node.value) ? node : undefined;
  for (const part of partsOf(node)) {
    const found = findLiteral(part, matches);
    if (found) return found;
  }
  return undefined;
}

/** The calls in progress at some moment. Cheap to make and to keep; places are searched for only when asked. */
export class CallStack {
  /** Outermost first: the call in the BUILD file, then those inside macros. */
  readonly sites: readonly CallSite[];

  constructor(sites: readonly CallSite[]) {
    this.sites = sites;
  }

  /** The function's name in the outermost call. */
  span(): Span | undefined {
    const [site] = this.sites;
    return site && spanIn(site.file, site.node.callee);
  }

  /** The keyword argument, in the outermost call that has it; else `span()`. */
  argument(name: string): Span | undefined {
    for (const { file, node } of this.sites) {
      const argument = node.args.find((candidate) => candidate.name === name);
      if (argument) return spanIn(file, argument);
    }
    return this.span();
  }

  /**
   * The string literal with this text, in the outermost call that has one; else `argument(name)`. Within a call, the
   * keyword argument `name` is searched first. Give a predicate where one thing has several spellings, as labels do.
   */
  literal(text: string | ((text: string) => boolean), name?: string): Span | undefined {
    const matches = typeof text === "string" ? (candidate: string) => candidate === text : text;
    for (const { file, node } of this.sites) {
      const argument = node.args.find((candidate) => candidate.name === name);
      const found = (argument && findLiteral(argument.value, matches)) ?? findLiteral(node, matches);
      if (found) return spanIn(file, found);
    }
    return name === undefined ? this.span() : this.argument(name);
  }

  /** The outermost call, as a note for an error that points at `span`; nothing if that lies in the call already. */
  notes(span: Span | undefined): Note[] {
    const [site] = this.sites;
    if (!site || !span) return [];
    const inside = span.file === site.file && span.start >= site.node.start && span.end <= site.node.end;
    return inside ? [] : [{ message: "called from here", span: this.span() }];
  }
}
