import { Failure, type SourceFile, type Span } from "../support/failure.ts";

/** One `key = value` line. Section and key are as written; they compare without regard to case. */
export interface Assignment {
  readonly section: string;
  readonly subsection: string | undefined;
  readonly key: string;
  /** Absent when the line has no `=`. */
  readonly value: string | undefined;
  readonly sectionSpan: Span;
  readonly keySpan: Span;
  readonly valueSpan: Span;
}

interface SectionHeader {
  readonly section: string;
  readonly subsection: string | undefined;
  readonly span: Span;
}

interface ConfigSyntax {
  readonly headers: readonly SectionHeader[];
  readonly assignments: readonly Assignment[];
}

const HEADER = /\[[ \t]*(\p{L}[\p{L}\p{N}_.-]*)[ \t]*(?:"((?:[^"\\\n]|\\.)*)"[ \t]*)?\]/uy;
const KEY = /\p{L}[\p{L}\p{N}_-]*/uy;
/** Text copied from a web page has no-break spaces. */
const BLANK = " \t\u00a0";
const BLANKS = new RegExp(`[${BLANK}]*`, "y");
const FILLER = /\s+|[;#].*/y;
const QUOTED_ESCAPES: Readonly<Record<string, string>> = { "\\": "\\", '"': '"', n: "\n", t: "\t" };

class Reader {
  readonly #file: SourceFile;
  #offset = 0;

  constructor(file: SourceFile) {
    this.#file = file;
  }

  read(): ConfigSyntax {
    const headers: SectionHeader[] = [];
    const assignments: Assignment[] = [];
    while (this.#offset < this.#file.text.length) {
      if (this.#take(FILLER)) continue;
      if (this.#peek() === "[") headers.push(this.#header());
      else assignments.push(this.#assignment(headers.at(-1)));
    }
    return { headers, assignments };
  }

  #header(): SectionHeader {
    const start = this.#offset;
    const match = this.#take(HEADER);
    if (!match?.[1]) throw this.#fault("this section header is malformed", 'write `[Section]` or `[Section "name"]`');
    return { section: match[1], subsection: match[2]?.replace(/\\(.)/g, "$1"), span: this.#spanFrom(start) };
  }

  #assignment(header: SectionHeader | undefined): Assignment {
    const start = this.#offset;
    const key = this.#take(KEY)?.[0];
    if (key === undefined)
      throw this.#fault("expected a key or a section header", "if it is a comment, start it with `;` or `#`");
    const keySpan = this.#spanFrom(start);
    if (!header)
      throw this.#fault(`\`${key}\` is outside any section`, "put a header such as `[Build]` above it", start);
    const place = { section: header.section, subsection: header.subsection, sectionSpan: header.span, key, keySpan };
    this.#take(BLANKS);
    if (this.#atEndOfLine()) return { ...place, value: undefined, valueSpan: keySpan };
    if (this.#peek() !== "=") throw this.#fault(`expected \`=\` after \`${key}\``, `write \`${key} = VALUE\``);
    this.#offset++;
    this.#take(BLANKS);
    const valueStart = this.#offset;
    return { ...place, value: this.#value(), valueSpan: this.#spanFrom(valueStart) };
  }

  #value(): string {
    let value = "";
    let kept = 0;
    let end = this.#offset;
    while (!this.#atEndOfLine()) {
      const next = this.#peek();
      if (next === '"') value += this.#quoted();
      else if (next === "\\") value += this.#unquotedEscape();
      else value += this.#file.text[this.#offset++];
      if (!BLANK.includes(next ?? " ")) [kept, end] = [value.length, this.#offset];
    }
    this.#offset = end;
    return value.slice(0, kept);
  }

  #quoted(): string {
    const start = this.#offset++;
    let text = "";
    for (let next = this.#peek(); next !== '"'; next = this.#peek()) {
      if (next === undefined || next === "\n") {
        throw this.#fault("this quote is never closed", 'end it with `"` on the same line', start);
      }
      const escaped = next === "\\" ? QUOTED_ESCAPES[this.#peek(1) ?? ""] : next;
      if (escaped === undefined) throw this.#fault("unknown escape", "write a backslash as `\\\\`");
      text += escaped;
      this.#offset += next === "\\" ? 2 : 1;
    }
    this.#offset++;
    return text;
  }

  #unquotedEscape(): string {
    const next = this.#peek(1);
    if (next !== "\n" && next !== '"') {
      throw this.#fault("a backslash outside quotes must end the line", 'quote the value and double it: "a\\\\b"');
    }
    this.#offset += 2;
    return next === '"' ? next : "";
  }

  #peek(ahead = 0): string | undefined {
    return this.#file.text[this.#offset + ahead];
  }

  #atEndOfLine(): boolean {
    const next = this.#peek();
    return next === undefined || next === "\n" || next === ";" || next === "#";
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#offset;
    const match = pattern.exec(this.#file.text);
    if (match) this.#offset = pattern.lastIndex;
    return match;
  }

  #spanFrom(start: number): Span {
    return { file: this.#file, start, end: this.#offset };
  }

  #fault(message: string, hint: string, start = this.#offset): Failure {
    return new Failure("config", message, { span: { file: this.#file, start, end: start + 1 }, hint });
  }
}

/** Reads the git-like INI dialect of `.plzconfig`. */
export function parseConfigFile(file: SourceFile): ConfigSyntax {
  return new Reader(file).read();
}
