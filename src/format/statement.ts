// Lays out one statement in Please's style, which has no line length: what decides is how the author broke the lines.
import { clausesOf, endsValue, type Item, isSimple, itemsOf, passCommentsOn, sortedArguments } from "./items.ts";
import { Output } from "./output.ts";
import { type Atom, firstToken, type Group, lastToken, spelling, type Token } from "./tokens.ts";

export const INDENT = 4;

/** The loosest first. A line may be broken after any of them. */
const OPERATORS = ["or", "and", "in not is < > == != <= >=", "|", "+ -", "* / // %"].map((row) => row.split(" "));
/** These divide a statement or an item into expressions. */
const DIVIDER = /^(,|:|->|assert|def|elif|else|for|if|lambda|raise|return)$/;

type Role = "call" | "index" | "parameters" | "value";

const last = (item: Item): Token => lastToken(item.at(-1) ?? item[0]);

export class StatementLayout {
  readonly #out: Output;
  readonly #isTopLevel: boolean;
  readonly #sortsArguments: boolean;
  #depth = 0;

  constructor(level: number, { sortsArguments }: { sortsArguments: boolean }) {
    this.#out = new Output(level * INDENT);
    this.#isTopLevel = level === 0;
    this.#sortsArguments = sortsArguments;
  }

  format(atoms: readonly Atom[]): string {
    const [keyword, name, parameters, ...others] = atoms;
    if (spelling(keyword) !== "def" || !keyword || !name || parameters?.kind !== "group") this.#item(atoms);
    else {
      this.#item([keyword, name]);
      this.#group(parameters, "parameters");
      this.#item(others);
    }
    return String(this.#out);
  }

  /** A statement, an argument, an entry or a clause. */
  #item(atoms: readonly Atom[], role?: Role): void {
    const out = this.#out;
    const at = atoms.findIndex((atom) => /^(\+?=|lambda)$/.test(spelling(atom)));
    const [sign, value] = [atoms[at], atoms[at + 1]];
    if (sign?.kind !== "sign" || !value) this.#divided(atoms, role);
    else {
      const isBroken = sign.startsLine || firstToken(value).startsLine;
      out.indented(isBroken ? out.column + INDENT : out.margin, () => {
        this.#divided(atoms.slice(0, at), role);
        if (role !== "parameters") out.space();
        out.token(sign);
        if (isBroken) out.newLine();
        else if (role !== "parameters") out.space();
        this.#divided(atoms.slice(at + 1));
      });
    }
  }

  #divided(atoms: readonly Atom[], role?: Role): void {
    const out = this.#out;
    if (role === "parameters") {
      this.#operand(atoms);
      return;
    }
    let [start, inLoopHeading] = [0, false];
    for (const [index, atom] of atoms.entries()) {
      const text = spelling(atom);
      if (!DIVIDER.test(text) && text !== "=" && !(inLoopHeading && text === "in")) continue;
      inLoopHeading = text === "for" || (inLoopHeading && text === ",");
      this.#expression(atoms.slice(start, index));
      if (text === "->" || (index > 0 && text !== "," && text !== ":" && start < index)) out.space();
      out.token(firstToken(atom));
      const isTight = (text === ":" && role === "index") || spelling(atoms[index + 1]) === ":";
      if (!isTight) out.space();
      start = index + 1;
    }
    this.#expression(atoms.slice(start));
  }

  /** After a line break, an operand starts below the first one. */
  #expression(atoms: readonly Atom[]): void {
    const out = this.#out;
    for (const operators of OPERATORS) {
      const at = atoms.findLastIndex((atom, i) => operators.includes(spelling(atom)) && endsValue(atoms[i - 1]));
      if (at < 0) continue;
      const isTwoWords = /^(not in|is not)$/.test(`${spelling(atoms[at])} ${spelling(atoms[at + 1])}`);
      const signs = atoms.slice(at, at + (isTwoWords ? 2 : 1)).map(firstToken);
      const [left, right] = [atoms.slice(0, at), atoms.slice(at + signs.length)];
      const next = firstToken(right[0] as Atom);
      const isBroken = [...signs, next].some(({ startsLine }) => startsLine);
      passCommentsOn(lastToken(left.at(-1) as Atom), signs[0] as Token, next);
      out.indented(isBroken ? out.column : out.margin, () => {
        this.#expression(left);
        for (const sign of signs) {
          out.space();
          out.token(sign);
        }
        out[isBroken ? "newLine" : "space"]();
        this.#expression(right);
      });
      return;
    }
    this.#operand(atoms);
  }

  #operand(atoms: readonly Atom[]): void {
    const out = this.#out;
    for (const [index, atom] of atoms.entries()) {
      const before = atoms[index - 1];
      if (spelling(before) === "not") out.space();
      if (atom.kind === "string" && before?.kind === "string") out[this.#depth > 0 ? "newLine" : "space"]();
      if (atom.kind === "group") {
        const callee = before?.kind === "word" && spelling(atoms[index - 2]) !== "." ? before.text : "";
        this.#group(atom, !endsValue(before) ? "value" : atom.open.text === "(" ? "call" : "index", callee);
      } else if (atom.text === "." && (atom.startsLine || firstToken(atoms[index + 1] ?? atom).startsLine)) {
        out.indented(out.margin + INDENT, () => out.newLine());
        out.token(atom);
      } else out.token(atom);
    }
  }

  #isExpanded({ open, close }: Group, items: readonly Item[], role: Role, isComprehension: boolean): boolean {
    const hasComments =
      open.beside ||
      close.above.length > 0 ||
      items.some((item) => last(item).beside || firstToken(item[0]).above.length > 0);
    if (hasComments || role === "index") return Boolean(hasComments);
    const isBroken =
      (close.startsLine && role !== "parameters") || items.some(([first]) => firstToken(first).startsLine);
    if (isBroken || items.length <= 1 || isComprehension || !this.#isTopLevel || role === "parameters") return isBroken;
    return open.text !== "(" || !items.every(isSimple);
  }

  #group(group: Group, role: Role, callee = ""): void {
    const out = this.#out;
    const clauses = clausesOf(group);
    const endsInComma = spelling(group.atoms.at(-1)) === ",";
    const written = clauses ?? itemsOf(group);
    const isExpanded = this.#isExpanded(group, written, role, clauses !== undefined);
    const items = role === "call" && this.#sortsArguments ? sortedArguments(callee, written) : written;
    const isParenthesis = role === "value" && group.open.text === "(" && items.length === 1;
    const hasLastComma = isParenthesis ? endsInComma : isExpanded && !clauses && (role === "call" || role === "value");
    const indent = role === "parameters" ? 2 * INDENT : INDENT;
    out.token(group.open);
    this.#depth++;
    out.indented(out.margin + (isExpanded ? indent : 0), () => {
      for (const [index, item] of items.entries()) {
        if (isExpanded) out.newLine();
        else if (index > 0) out.space();
        this.#item(item, role);
        if (index < items.length - 1 ? !clauses : hasLastComma) out.comma();
      }
      out.comments(group.close.above);
    });
    this.#depth--;
    if (isExpanded && role !== "parameters") out.newLine();
    out.token({ ...group.close, above: [] });
  }
}
