// tree-sitter reports roughly where it gave up, but not why. Two neighbouring tokens reveal most common mistakes.
import type { Failure } from "../../support/failure.ts";
import type { Range } from "../syntax.ts";
import { syntaxError } from "./errors.ts";
import type { Masked } from "./mask.ts";

interface Token extends Range {
  readonly text: string;
}

const TOKEN = /[rf]?(["'])_*\1|[\p{L}\p{N}_]+|[<>=!+-]=|->|\/\/|\*\*|[^ ]/gu;
const KEYWORD = /^(?:and|or|not|in|is|if|elif|else|for|def|lambda|return|assert|raise)$/;
const HEADER = /^(?:if|elif|else|for|def)$/;
const NEEDS_OPERAND = /^(?:[-+*/%|<>=.]|[<>=!+]=|\/\/|and|or|not|in|is|if|elif)$/;

const isString = (text: string) => /["']$/.test(text);
const isWord = (text: string) => /^[\p{L}\p{N}_]/u.test(text) && !isString(text);
const isAtom = (text: string) => isString(text) || (isWord(text) && !KEYWORD.test(text));
const endsOperand = (text: string) => isAtom(text) || /^[)\]}]$/.test(text);

function strayCharacter({ file }: Masked, token: Token): Failure | undefined {
  if (isString(token.text) || isWord(token.text) || /^[-+*/%|<>=.,:()[\]{}\n&^~@]|^!=/.test(token.text)) return;
  const code = (token.text.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
  const shown = /[!-~]/.test(token.text) ? `\`${token.text}\`` : `U+${code}`;
  const hints = [
    [/[‘’“”`]/, 'strings go in straight quotes: `"`'],
    [/!/, "write `not`"],
    [/\s/, "replace it with an ordinary space"],
  ] as const;
  const hint = hints.find(([pattern]) => pattern.test(token.text))?.[1];
  return syntaxError(file, token, `unexpected character ${shown}`, hint ?? "remove it, or put it in a string");
}

function badPair({ file }: Masked, previous: Token, token: Token, open: string | undefined): Failure | undefined {
  const [before, text] = [previous.text, token.text];
  if (endsOperand(before) && (isAtom(text) || text === "{") && !(isString(before) && isString(text))) {
    return open
      ? syntaxError(file, previous, "expected `,` after this", "separate arguments and items with commas")
      : syntaxError(file, token, "expected an operator or a new line before this");
  }
  if (text === "," && /^[,([{]$/.test(before)) return syntaxError(file, token, "unexpected `,`", "remove it");
  if (NEEDS_OPERAND.test(before) && /^(?:[,:)\]}\n=/%|<>]|[<>=!]=)$/.test(text)) {
    return syntaxError(file, previous, `expected ${before === "." ? "a name" : "a value"} after \`${before}\``);
  }
  if (text === "=" && open === "{") return syntaxError(file, token, "expected `:`, not `=`", 'write `{"key": value}`');
  if (text === "=" && open === "[") return syntaxError(file, token, "unexpected `=` in a list", "add the missing `]`");
  if (text === "=" && open === "(" && isString(before)) {
    return syntaxError(file, previous, "the name of an argument takes no quotes");
  }
  return undefined;
}

export function diagnose(masked: Masked, roughly: Range): Failure {
  const { file } = masked;
  const conflict = masked.text.search(/^<{7} /m);
  if (conflict >= 0) {
    const marker = { start: conflict, end: conflict + 7 };
    return syntaxError(file, marker, "this file has a merge conflict", "keep one side, and remove the markers");
  }
  const from = roughly.start === 0 ? 0 : masked.text.lastIndexOf("\n", roughly.start - 1) + 1;
  const open: string[] = [];
  let previous: Token = { text: "\n", start: from, end: from };
  let header: string | undefined;
  for (const { 0: text, index } of `${masked.text.slice(from)}\n`.matchAll(TOKEN)) {
    const token = { text, start: from + index, end: from + index + text.length };
    const failure = strayCharacter(masked, token) ?? badPair(masked, previous, token, open.at(-1));
    if (failure) return failure;
    if (previous.text === "\n") header = HEADER.test(text) ? text : undefined;
    if (header && open.length === 0) {
      if (text === "\n") return syntaxError(file, previous, `expected \`:\` at the end of this \`${header}\``);
      if (text === "=") return syntaxError(file, token, "unexpected `=`", "compare with `==`");
      if (text === "if" && previous.text === "else") return syntaxError(file, token, "unexpected `if`", "write `elif`");
      if (text === ":") header = undefined;
    }
    if (text === "\n" && token.start >= roughly.end) break;
    if (/^[([{]$/.test(text)) open.push(text);
    else if (/^[)\]}]$/.test(text)) open.pop();
    previous = token;
  }
  const start = Math.min(roughly.start, file.text.trimEnd().length);
  return syntaxError(file, { start, end: Math.max(start + 1, roughly.end) }, "invalid syntax");
}
