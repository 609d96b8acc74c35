// String literals by Please's rules, which are not Python's.
import type { SourceFile } from "../../support/failure.ts";
import type { Expression, Range } from "../syntax.ts";
import { syntaxError } from "./errors.ts";

function quoteAt(text: string, offset: number): string {
  const quote = text.charAt(offset);
  return text[offset + 1] === quote && text[offset + 2] === quote ? quote.repeat(3) : quote;
}

/** The offset just past the literal whose first quote is at `opening`. In a raw string, a backslash protects nothing. */
export function endOfString(file: SourceFile, opening: number, raw: boolean): number {
  const { text } = file;
  const quote = quoteAt(text, opening);
  for (let i = opening + quote.length; i < text.length; i++) {
    const character = text[i];
    if (character === "\\" && !raw) i++;
    else if (character === quote[0] && text.startsWith(quote, i)) return i + quote.length;
    else if (character === "\n" && quote.length === 1) break;
  }
  const hint = `end it with \`${quote}\`${quote.length === 1 ? ", or use triple quotes to span lines" : ""}`;
  throw syntaxError(file, { start: opening, end: opening + quote.length }, "this string is never closed", hint);
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", "\\": "\\", "'": "'", '"': '"' };

/** Any other escape keeps its backslash, which is what the shell commands in BUILD files rely on. */
function readEscapes(body: string, multiline: boolean): string {
  if (!body.includes("\\")) return body;
  return body.replace(/\\(.)/gs, (all, next: string) => (next === "\n" && multiline ? "" : (ESCAPES[next] ?? all)));
}

/** A lone `{`, but not that of the shell's `${x}`. */
const PLACEHOLDER = /(?<![{$])\{(?!\{)([^}]*)(\}?)/g;
const DOTTED_NAME = /^[_\p{L}][_\p{L}\p{N}]*(\.[_\p{L}\p{N}-]+)*$/u;

/** Other text becomes a name that nothing has: as in Please, it fails only if it is evaluated. */
function placeholder(text: string, start: number): Expression {
  const [name = "", ...attributes] = DOTTED_NAME.test(text) ? text.split(".") : [`{${text}}`];
  let node: Expression = { kind: "name", name, start, end: start + Math.min(name.length, text.length) };
  for (const attribute of attributes) {
    node = { kind: "attribute", object: node, name: attribute, start, end: node.end + 1 + attribute.length };
  }
  return node;
}

/** The literal text and the placeholders of one string, in order. */
export function stringParts(file: SourceFile, { start, end }: Range): Expression[] {
  const prefix = file.text[start];
  const opening = prefix === "r" || prefix === "f" ? start + 1 : start;
  const quotes = quoteAt(file.text, opening).length;
  const body = file.text.slice(opening + quotes, end - quotes);
  const literal = (value: string): Expression => ({ kind: "literal", value, start, end });
  if (prefix !== "f") return [literal(prefix === "r" ? body : readEscapes(body, quotes === 3))];

  const text = (from: number, to?: number) =>
    literal(readEscapes(body.slice(from, to), quotes === 3).replace(/([{}])\1/g, "$1"));
  const parts: Expression[] = [];
  let done = 0;
  for (const { 0: all, 1: inside = "", 2: closing, index } of body.matchAll(PLACEHOLDER)) {
    const brace = opening + quotes + index;
    if (!closing) throw syntaxError(file, brace, "this `{` is never closed", "write `{{` for a brace in an f-string");
    if (index > done) parts.push(text(done, index));
    parts.push(placeholder(inside, brace + 1));
    done = index + all.length;
  }
  if (done < body.length || parts.length === 0) parts.push(text(done));
  return parts;
}
