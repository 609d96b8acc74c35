// The Python grammar and Please disagree about strings, keywords and `&alias`. So the grammar is shown a copy of the
// file, of the same length, in which those are blanked out; their text is then read from the original by offset.
import { addTo } from "../../support/collections.ts";
import type { SourceFile } from "../../support/failure.ts";
import { spanIn } from "../call-stack.ts";
import { LIMITS, overLimit } from "../limits.ts";
import { isMissing, notInLanguage, syntaxError } from "./errors.ts";
import { endOfString } from "./strings.ts";

export interface Masked {
  readonly file: SourceFile;
  /** Each string is one line of underscores in quotes. Comments, and line ends within brackets, are spaces. */
  readonly text: string;
  /** The `&alias`es of parameters, by the offset of the `(` or `,` before the parameter. */
  readonly aliases: ReadonlyMap<number, readonly string[]>;
}

/** Keywords to Python, but ordinary names to Please unless they start a statement. */
const PYTHON_WORDS =
  "import|from|while|try|except|finally|class|with|del|global|nonlocal|yield|as|async|await|print|exec|type|match|case";
const NOTABLE = new RegExp(`["'#()[\\]{}\\n,;\\\\\\t\\0]|& *\\w+|\\b(?:def|${PYTHON_WORDS})\\b`, "g");
const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

class Masker {
  readonly #file: SourceFile;
  readonly #aliases = new Map<number, string[]>();
  /** The offsets of the brackets that are open. */
  readonly #open: number[] = [];
  #masked = "";
  #lineStart = 0;
  #inSignature = false;
  #separator = 0;

  constructor(file: SourceFile) {
    this.#file = file;
  }

  run(): Masked {
    const { text } = this.#file;
    NOTABLE.lastIndex = 0;
    for (let match = NOTABLE.exec(text); match; match = NOTABLE.exec(text)) {
      this.#visit(match[0], match.index);
      NOTABLE.lastIndex = Math.max(NOTABLE.lastIndex, this.#masked.length);
    }
    const unclosed = this.#open.at(-1);
    if (unclosed !== undefined) {
      const bracket = text.charAt(unclosed);
      throw syntaxError(this.#file, unclosed, `this \`${bracket}\` is never closed`, `add a \`${CLOSERS[bracket]}\``);
    }
    this.#replace(text.length, "");
    return { file: this.#file, text: this.#masked, aliases: this.#aliases };
  }

  #replace(offset: number, replacement: string): void {
    this.#masked += this.#file.text.slice(this.#masked.length, offset) + replacement;
  }

  #visit(token: string, offset: number): void {
    switch (token) {
      case '"':
      case "'":
        this.#string(token, offset);
        break;
      case "#": {
        const end = this.#file.text.indexOf("\n", offset);
        this.#replace(offset, " ".repeat((end < 0 ? this.#file.text.length : end) - offset));
        break;
      }
      case "(":
      case "[":
      case "{":
        if (this.#open.length === 0) this.#separator = offset;
        if (this.#open.push(offset) > LIMITS.nesting) throw tooDeep(this.#file, offset);
        break;
      case ")":
      case "]":
      case "}":
        this.#close(token, offset);
        break;
      case ",":
        if (this.#open.length === 1) this.#separator = offset;
        break;
      case "\n":
        if (this.#open.length > 0) this.#replace(offset, " ");
        else [this.#lineStart, this.#inSignature] = [offset + 1, false];
        break;
      case ";":
      case "\\":
      case "\t":
        throw notInLanguage(this.#file, offset, token);
      case "\0":
        throw syntaxError(this.#file, offset, "this file holds a zero byte", "check that it is a text file");
      case "def":
        this.#inSignature ||= this.#startsStatement(offset);
        break;
      default:
        if (token.startsWith("&")) this.#alias(token, offset);
        else this.#pythonWord(token, offset);
    }
  }

  #string(quote: string, opening: number): void {
    const before = this.#file.text.slice(Math.max(0, opening - 3), opening);
    const prefix = /\b[rfbu]{1,2}$/i.exec(before)?.[0] ?? "";
    if (prefix !== "" && prefix !== "r" && prefix !== "f") {
      const range = { start: opening - prefix.length, end: opening };
      throw syntaxError(this.#file, range, `a string cannot start with \`${prefix}\``, "use `r`, `f` or no prefix");
    }
    const end = endOfString(this.#file, opening, prefix === "r");
    this.#replace(opening, quote + "_".repeat(end - opening - 2) + quote);
  }

  #close(bracket: string, offset: number): void {
    const opening = this.#open.pop();
    if (opening === undefined) throw syntaxError(this.#file, offset, `this \`${bracket}\` closes nothing`, "remove it");
    const opener = this.#file.text.charAt(opening);
    if (CLOSERS[opener] === bracket) return;
    throw syntaxError(this.#file, offset, `expected \`${CLOSERS[opener]}\`, not \`${bracket}\``).withNote({
      message: `this \`${opener}\` is still open`,
      span: spanIn(this.#file, { start: opening, end: opening + 1 }),
    });
  }

  #alias(token: string, offset: number): void {
    if (!this.#inSignature || this.#open.length !== 1) return;
    addTo(this.#aliases, this.#separator, token.slice(1).trim());
    this.#replace(offset, " ".repeat(token.length));
  }

  #pythonWord(word: string, start: number): void {
    if (isMissing(word) && this.#startsStatement(start)) {
      throw notInLanguage(this.#file, { start, end: start + word.length }, word);
    }
    this.#replace(start, "_");
  }

  #startsStatement(offset: number): boolean {
    let start = offset;
    while (this.#file.text[start - 1] === " ") start--;
    return start === this.#lineStart;
  }
}

export function tooDeep(file: SourceFile, start: number): Error {
  const failure = overLimit("this is nested too deeply", LIMITS.nesting, "name some of its parts in variables");
  return failure.at(spanIn(file, { start, end: start + 1 }));
}

/** Also finds the faults that a grammar reports poorly: unclosed strings and unbalanced brackets. */
export function mask(file: SourceFile): Masked {
  return new Masker(file).run();
}
