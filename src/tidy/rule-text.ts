// One call in a BUILD file, edited as text to preserve its layout and comments.
import { compareArguments } from "../format/argument-order.ts";
import { parse } from "../lang/index.ts";
import type { Argument, CallNode, Expression, Range } from "../lang/syntax.ts";
import { compareText } from "../support/text.ts";

type ListNode = Extract<Expression, { kind: "list" }>;

interface Entry {
  /** Undefined for anything but a plain string. */
  readonly value: string | undefined;
  readonly source: string;
  /** The comments on the lines above it, and the one at the end of its line. */
  readonly above: readonly string[];
  readonly beside: string;
}

export const PUBLIC = '["PUBLIC"]';

export const KEEP = /#\s*keep\b/;

export const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;

const stringIn = (node: Expression): string | undefined =>
  node.kind === "literal" && typeof node.value === "string" ? node.value : undefined;

/** Files, then labels of the same package, then the others. */
function compareEntries(a: string, b: string): number {
  const kind = (text: string): number => [":", "//", "///", "@"].findLastIndex((start) => text.startsWith(start));
  const key = (text: string): string => text.replace(":", "\0").replaceAll("/", "\x01");
  return kind(a) - kind(b) || compareText(key(a), key(b));
}

/** The literal lists of `[…] + glob(…) + […]`. */
function listsIn(node: Expression): ListNode[] {
  if (node.kind === "list") return [node];
  return node.kind === "binary" && node.operator === "+" ? [...listsIn(node.left), ...listsIn(node.right)] : [];
}

export class RuleText {
  #text = "";
  #call!: CallNode;

  constructor(text: string) {
    this.#set(text);
  }

  static create(rule: string, name: string): RuleText {
    return new RuleText(`${rule}(\n    name = ${quoted(name)},\n)`);
  }

  #set(text: string): void {
    const [statement] = parse({ path: "BUILD", text });
    if (statement?.kind !== "expression" || statement.value.kind !== "call") throw new Error(`not a call: ${text}`);
    this.#text = text;
    this.#call = statement.value;
  }

  #replace({ start, end }: Range, text: string): void {
    this.#set(this.#text.slice(0, start) + text + this.#text.slice(end));
  }

  #argument(name: string): Argument | undefined {
    return this.#call.args.find((argument) => argument.name === name);
  }

  #lineStart(offset: number): number {
    return this.#text.lastIndexOf("\n", offset - 1) + 1;
  }

  /** What precedes `offset` on its line, if that is only blanks. */
  #indentAt(offset: number): string | undefined {
    return /^[ \t]+$/.exec(this.#text.slice(this.#lineStart(offset), offset))?.[0];
  }

  /** The comma, comment and line end that follow. */
  #tailOf({ end }: Range): string {
    return /^[ \t]*,?[ \t]*(#.*)?\n?/.exec(this.#text.slice(end))?.[0] ?? "";
  }

  /** Where the comment lines directly above `offset` begin. */
  #startOfComments(offset: number): number {
    let start = this.#lineStart(offset);
    while (start > 0 && /^\s*#/.test(this.#text.slice(this.#lineStart(start - 1), start)))
      start = this.#lineStart(start - 1);
    return start;
  }

  #entriesOf(list: ListNode): { opening: string; entries: Entry[]; closing: string[] } {
    const gapBefore = (i: number): string[] =>
      this.#text
        .slice(list.items[i - 1]?.end ?? list.start, list.items[i]?.start ?? list.end)
        .split("\n")
        .map((line) => /#.*/.exec(line)?.[0] ?? "");
    const entries = list.items.map((item, i) => ({
      value: stringIn(item),
      source: this.#text.slice(item.start, item.end),
      above: gapBefore(i).slice(1).filter(Boolean),
      beside: gapBefore(i + 1)[0] ?? "",
    }));
    return { opening: gapBefore(0)[0] ?? "", entries, closing: gapBefore(list.items.length).slice(1).filter(Boolean) };
  }

  get text(): string {
    return this.#text;
  }

  has(name: string): boolean {
    return this.#argument(name) !== undefined;
  }

  string(name: string): string | undefined {
    const argument = this.#argument(name);
    return argument && stringIn(argument.value);
  }

  /** Whether `# keep` stands above the argument, or at the end of its first or last line. */
  isKept(name: string): boolean {
    const argument = this.#argument(name);
    if (!argument) return false;
    const above = this.#text.slice(this.#startOfComments(argument.start), this.#lineStart(argument.start));
    const openings = listsIn(argument.value).map((list) => this.#entriesOf(list).opening);
    return [above, ...openings, this.#tailOf(argument)].some((text) => KEEP.test(text));
  }

  /** The strings that a list has written out. */
  listed(name: string): string[] {
    const argument = this.#argument(name);
    return argument
      ? listsIn(argument.value).flatMap(({ items }) => items.flatMap((item) => stringIn(item) ?? []))
      : [];
  }

  /** The strings of a list that may be removed: those written out, and not marked `# keep`. */
  removable(name: string): string[] {
    const argument = this.#argument(name);
    if (!argument || this.isKept(name)) return [];
    const entries = listsIn(argument.value).flatMap((list) => this.#entriesOf(list).entries);
    return entries.flatMap(({ value, above, beside }) =>
      value === undefined || KEEP.test(`${above.at(-1)} ${beside}`) ? [] : value,
    );
  }

  /** `source` is an expression. */
  set(name: string, source: string): void {
    const { args } = this.#call;
    const existing = this.#argument(name);
    const written = `${name} = ${source}`;
    const next = args.find((argument) => compareArguments("", argument.name ?? "name", name) > 0);
    const neighbour = next ?? args.at(-1);
    if (existing || !neighbour) {
      if (existing && !this.isKept(name)) this.#replace(existing.value, source);
      return;
    }
    const indent = this.#indentAt(neighbour.start);
    const tail = this.#tailOf(neighbour);
    if (next) {
      const start = indent === undefined ? next.start : this.#startOfComments(next.start);
      this.#replace({ start, end: start }, indent === undefined ? `${written}, ` : `${indent}${written},\n`);
    } else if (indent !== undefined && tail.endsWith("\n")) {
      const comma = /^\s*,/.test(tail) ? "" : ",";
      this.#replace(
        { start: neighbour.end, end: neighbour.end + tail.length },
        `${comma}${tail}${indent}${written},\n`,
      );
    } else {
      this.#replace(
        { start: neighbour.end, end: neighbour.end },
        `,${indent === undefined ? " " : `\n${indent}`}${written}`,
      );
    }
  }

  /** Removes strings from a list and adds others in order. An argument marked `# keep` is left as it is. */
  editList(name: string, added: readonly string[], removed: readonly string[] = []): void {
    if (added.length + removed.length === 0 || this.isKept(name) || this.#argument(name)?.value.kind === "dict") return;
    if (!this.has(name)) this.set(name, "[]");
    const value = this.#argument(name)?.value;
    if (value && listsIn(value).length === 0) {
      const source = this.#text.slice(value.start, value.end);
      const bindsLoosely = value.kind === "conditional" || (value.kind === "binary" && value.operator !== "+");
      this.#replace(value, source === "None" ? "[]" : `${bindsLoosely ? `(${source})` : source} + []`);
    }
    const argument = this.#argument(name);
    // The last is edited first, which leaves the others where they are.
    for (const [i, list] of (argument ? listsIn(argument.value) : []).reverse().entries()) {
      this.#rewrite(list, argument && this.#indentAt(argument.start), i === 0 ? added : [], removed);
    }
    this.#dropIfEmpty(name);
  }

  #rewrite(list: ListNode, indent: string | undefined, added: readonly string[], removed: readonly string[]): void {
    const { opening, entries: before, closing } = this.#entriesOf(list);
    const entries: Entry[] = [];
    let orphans: string[] = [];
    for (const entry of before) {
      orphans.push(...entry.above);
      if (entry.value !== undefined && removed.includes(entry.value)) continue;
      entries.push({ ...entry, above: orphans });
      orphans = [];
    }
    if (added.length === 0 && entries.length === before.length) return;
    for (const value of added) {
      const place = entries.findIndex((entry) => entry.value !== undefined && compareEntries(entry.value, value) > 0);
      entries.splice(place < 0 ? entries.length : place, 0, { value, source: quoted(value), above: [], beside: "" });
    }
    const commented = (code: string, comment: string): string => (comment ? `${code}  ${comment}` : code);
    const lines = [
      ...entries.flatMap(({ above, source, beside }) => [...above, commented(`${source},`, beside)]),
      ...orphans,
      ...closing,
    ];
    const hasComments = opening !== "" || lines.length > entries.length || entries.some(({ beside }) => beside);
    const margin = indent ?? "";
    const text =
      hasComments || (entries.length > 1 && indent !== undefined)
        ? `${commented("[", opening)}\n${lines.map((line) => `${margin}${margin || "    "}${line}\n`).join("")}${margin}]`
        : `[${entries.map(({ source }) => source).join(", ")}]`;
    this.#replace(list, text);
  }

  #dropIfEmpty(name: string): void {
    const argument = this.#argument(name);
    if (!argument || this.#text.slice(argument.value.start, argument.value.end) !== "[]") return;
    const tail = this.#tailOf(argument);
    if (this.#indentAt(argument.start) === undefined || !/^\s*,?\s*\n$/.test(tail)) return;
    this.#replace({ start: this.#lineStart(argument.start), end: argument.end + tail.length }, "");
  }
}
