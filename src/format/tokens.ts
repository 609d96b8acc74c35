// Reads a BUILD file as lines of tokens and bracketed groups. Unlike the syntax tree, these keep comments and spellings.
import { endOfString } from "../lang/parser/strings.ts";
import type { SourceFile } from "../support/failure.ts";

export interface Token {
  readonly kind: "word" | "string" | "sign";
  readonly text: string;
  /** In the file as it was, a line ended between the token before and this one. */
  readonly startsLine: boolean;
  /** Within brackets, the comments on the lines just before it. */
  above: string[];
  /** The comment that ends its line. */
  beside?: string | undefined;
}

export interface Group {
  readonly kind: "group";
  readonly open: Token;
  readonly atoms: Atom[];
  close: Token;
}

export type Atom = Token | Group;

/** A statement, the heading of a block, or a comment between statements. */
export interface Line {
  readonly indent: number;
  readonly followsBlank: boolean;
  readonly comment: string | undefined;
  readonly atoms: Atom[];
}

export const firstToken = (atom: Atom): Token => (atom.kind === "group" ? atom.open : atom);
export const lastToken = (atom: Atom): Token => (atom.kind === "group" ? atom.close : atom);

/** Empty for a group or a string, so that no string is taken for a keyword. */
export const spelling = (atom: Atom | undefined): string =>
  atom?.kind === "word" || atom?.kind === "sign" ? atom.text : "";

export const tokensOf = (atoms: readonly Atom[]): Token[] =>
  atoms.flatMap((atom) => (atom.kind === "group" ? [atom.open, ...tokensOf(atom.atoms), atom.close] : atom));

const PIECE = /(\s*)(?:(#[^\n]*)|([rf]?["'])|([\p{ID_Continue}]+)|(\/\/|->|[=!<>+]=|\S))/uy;

interface Piece {
  readonly space: string;
  readonly kind: Token["kind"] | "comment";
  readonly text: string;
}

function* pieces(file: SourceFile): Generator<Piece> {
  for (let at = 0; ; ) {
    PIECE.lastIndex = at;
    const [all, space = "", comment, quote, word] = PIECE.exec(file.text) ?? [];
    if (all === undefined) return;
    const start = at + space.length;
    at = quote ? endOfString(file, start + quote.length - 1, quote[0] === "r") : at + all.length;
    const kind = comment ? "comment" : quote ? "string" : word ? "word" : "sign";
    yield { space, kind, text: file.text.slice(start, at).trimEnd() };
  }
}

/** The file must have parsed, so its brackets and quotes are known to match. */
export function readLines(file: SourceFile): Line[] {
  const lines: Line[] = [];
  const open: Group[] = [];
  let previous: Token | undefined;
  let above: string[] = [];
  for (const { space, kind, text } of pieces(file)) {
    const startsLine = space.includes("\n") || lines.length === 0;
    if (startsLine && open.length === 0) {
      const [indent, followsBlank] = [space.length - space.lastIndexOf("\n") - 1, /\n.*\n/s.test(space)];
      lines.push({ indent, followsBlank, comment: kind === "comment" ? text : undefined, atoms: [] });
    }
    if (kind === "comment") {
      if (!startsLine && previous) previous.beside = text;
      else if (open.length > 0) above.push(text);
      continue;
    }
    previous = { kind, text, startsLine, above };
    above = [];
    const atoms = (open.at(-1) ?? lines.at(-1))?.atoms;
    if (/^[([{]$/.test(spelling(previous))) {
      const group: Group = { kind: "group", open: previous, atoms: [], close: previous };
      atoms?.push(group);
      open.push(group);
    } else if (/^[)\]}]$/.test(spelling(previous))) (open.pop() as Group).close = previous;
    else atoms?.push(previous);
  }
  return lines;
}
