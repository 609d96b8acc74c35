import type { Token } from "./tokens.ts";

/** Please prefers double quotes, unless the string holds one. */
function requoted(text: string): string {
  const [, prefix, quotes = "", body = ""] = /^([rf]?)('''|')(.*)\2$/s.exec(text) ?? [];
  const doubled = '"'.repeat(quotes.length);
  return prefix === undefined || body.includes('"') ? text : prefix + doubled + body + doubled;
}

/** The text of one statement. A comment always ends its line, so no layout can lose one or put code inside one. */
export class Output {
  /** Where a new line starts. */
  margin: number;
  #text: string;
  #comment: string | undefined;
  /** What goes before the next token: nothing, a space, or a line break with its indentation. */
  #gap = "";

  constructor(margin: number) {
    this.margin = margin;
    this.#text = " ".repeat(margin);
  }

  /** Where the next token would start. Please counts bytes. */
  get column(): number {
    const line = this.#text.slice(this.#text.lastIndexOf("\n") + 1) + this.#nextGap;
    return Buffer.byteLength(line.slice(line.lastIndexOf("\n") + 1));
  }

  space(): void {
    this.#gap ||= " ";
  }

  newLine(): void {
    this.#gap = `\n${" ".repeat(this.margin)}`;
  }

  /** Has `write` start its new lines at `margin`. */
  indented(margin: number, write: () => void): void {
    const outer = this.margin;
    this.margin = margin;
    write();
    this.margin = outer;
  }

  comments(comments: readonly string[]): void {
    for (const comment of comments) {
      this.newLine();
      this.#write(comment);
      this.newLine();
    }
  }

  token({ kind, text, above, beside }: Token): void {
    this.comments(above);
    this.#write(kind === "string" ? requoted(text) : text);
    this.#comment = beside;
  }

  /** Goes before the comment that ends the line. */
  comma(): void {
    this.#text += ",";
  }

  toString(): string {
    return this.#comment ? `${this.#text}  ${this.#comment}` : this.#text;
  }

  get #nextGap(): string {
    if (this.#comment && !this.#gap.startsWith("\n")) this.newLine();
    return this.#gap;
  }

  #write(text: string): void {
    [this.#text, this.#gap, this.#comment] = [`${this}${this.#nextGap}${text}`, "", undefined];
  }
}
