// Divides what stands between two brackets into the items that may each get a line.
import { compareArguments } from "./argument-order.ts";
import { type Atom, firstToken, type Group, lastToken, spelling, type Token, tokensOf } from "./tokens.ts";

export type Item = readonly [Atom, ...Atom[]];

const KEYWORDS = new Set("and assert def elif else for if in is lambda not or raise return".split(" "));

/** Whether a bracket after it would call or index it, and a `-` would subtract. */
export const endsValue = (atom: Atom | undefined): boolean =>
  atom !== undefined && atom.kind !== "sign" && !KEYWORDS.has(spelling(atom));

/** Frees a token of comments, so that it can go at the end of the line of `before`. */
export function passCommentsOn(before: Token, token: Token, after: Token): void {
  const [beside, ...others] = [before.beside, token.beside].filter((comment) => comment !== undefined);
  after.above = [...token.above, ...others, ...after.above];
  [before.beside, token.above, token.beside] = [undefined, [], beside];
}

function split(atoms: readonly Atom[], startsItem: (atom: Atom, index: number) => boolean): Item[] {
  const items: [Atom, ...Atom[]][] = [];
  for (const [index, atom] of atoms.entries()) {
    if (startsItem(atom, index) || index === 0) items.push([atom]);
    else items.at(-1)?.push(atom);
  }
  return items;
}

/** The value of a comprehension, then each `for` and `if`. Nothing if the group is no comprehension. */
export function clausesOf({ atoms }: Group): Item[] | undefined {
  const loop = atoms.findIndex((atom) => spelling(atom) === "for");
  return loop < 0 ? undefined : split(atoms, (atom, index) => index >= loop && /^(for|if)$/.test(spelling(atom)));
}

/** Drops the commas. Their comments go to the items beside them. */
export function itemsOf({ atoms, close }: Group): Item[] {
  const commas = new Set<Atom | undefined>();
  let inLambdaParameters = false;
  for (const [index, atom] of atoms.entries()) {
    if (/^(lambda|:)$/.test(spelling(atom))) inLambdaParameters = spelling(atom) === "lambda";
    if (atom.kind !== "sign" || atom.text !== "," || inLambdaParameters) continue;
    const before = lastToken(atoms[index - 1] ?? atom);
    passCommentsOn(before, atom, firstToken(atoms[index + 1] ?? close));
    [before.beside, atom.beside] = [atom.beside, undefined];
    commas.add(atom);
  }
  const items = split(atoms, (_, index) => commas.has(atoms[index - 1]));
  return items.map(([first, ...others]) => [first, ...others.filter((atom) => !commas.has(atom))]);
}

const keywordOf = ([name, sign]: Item): string | undefined => (spelling(sign) === "=" ? spelling(name) : undefined);

/** A call may declare a target, so its place among other calls matters. `glob` and `select` only give values. */
function callsIn(atoms: readonly Atom[]): boolean {
  return atoms.some((atom, index) => {
    if (atom.kind !== "group") return false;
    const callee = atoms[index - 1];
    const isCall = atom.open.text === "(" && endsValue(callee) && !/^(glob|select)$/.test(spelling(callee));
    return isCall || callsIn(atom.atoms);
  });
}

/** Sorts the keyword arguments at the end of a call. */
export function sortedArguments(rule: string, items: readonly Item[]): readonly Item[] {
  const start = items.findLastIndex((item) => keywordOf(item) === undefined) + 1;
  const named = items.slice(start);
  if (named.filter(callsIn).length > 1) return items;
  named.sort((a, b) => compareArguments(rule, keywordOf(a) ?? "", keywordOf(b) ?? ""));
  return [...items.slice(0, start), ...named];
}

/** A name, a number, a string, or empty brackets. */
export function isSimple(item: Item): boolean {
  const [first, ...others] = /^(-|not)$/.test(spelling(item[0])) ? item.slice(1) : item;
  return first !== undefined && others.length === 0 && tokensOf([first]).length <= 2;
}
