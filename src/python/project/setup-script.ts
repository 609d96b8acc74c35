// The arguments of `setup()` that can be known without running the script.
import type { Values } from "./project-table.ts";

const TOKEN = /#.*|[a-z]{0,2}(?:"""[\s\S]*?"""|'''[\s\S]*?'''|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|\w+|\S/gi;
const PLAIN_STRING = /^[ru]?("""|'''|"|')([\s\S]*)\1$/i;
/** Also ends the search through names that refer to each other. */
const MAX_DEPTH = 8;

const isOpening = (token: string | undefined): boolean => token === "(" || token === "[" || token === "{";
const isClosing = (token: string | undefined): boolean => token === ")" || token === "]" || token === "}";

/** What lies between the bracket at `start` and its partner, cut at its own commas, and the index after it. */
function itemsAt(tokens: readonly string[], start: number): { items: string[][]; end: number } {
  const items: string[][] = [[]];
  let end = start + 1;
  for (let depth = 0; end < tokens.length; end++) {
    const token = tokens[end] ?? "";
    depth += Number(isOpening(token)) - Number(isClosing(token));
    if (depth < 0) break;
    if (depth === 0 && token === ",") items.push([]);
    else items.at(-1)?.push(token);
  }
  return { items: items.filter(({ length }) => length > 0), end: end + 1 };
}

/** Undefined for all but strings, lists, dicts, and the names that the script first gives to one of those. */
function literalOf(expression: readonly string[], script: readonly string[], depth: number): unknown {
  const [first = ""] = expression;
  if (depth > MAX_DEPTH || expression.length === 0) return undefined;
  const inner = (tokens: readonly string[]): unknown => literalOf(tokens, script, depth + 1);
  const strings = expression.map((token) => PLAIN_STRING.exec(token)?.[2]?.replace(/\\(["'])/g, "$1"));
  if (!strings.includes(undefined)) return strings.join("");
  if (isOpening(first)) {
    const { items } = itemsAt(expression, 0);
    if (first !== "{") return items.map(inner);
    return Object.fromEntries(items.map(([key = "", , ...value]) => [inner([key]), inner(value)]));
  }
  const at = expression.length === 1 ? script.findIndex((token, i) => token === first && script[i + 1] === "=") : -1;
  if (at < 0) return undefined;
  const end = isOpening(script[at + 2]) ? itemsAt(script, at + 2).end : at + 3;
  return /^[.%+]$/.test(script[end] ?? "") ? undefined : inner(script.slice(at + 2, end));
}

export function setupArguments(text: string): Values {
  const tokens = text.match(TOKEN)?.filter((token) => token[0] !== "#") ?? [];
  const call = tokens.findLastIndex((token, i) => token === "setup" && tokens[i + 1] === "(");
  const named = call < 0 ? [] : itemsAt(tokens, call + 1).items.filter((item) => item[1] === "=");
  const values = Object.fromEntries(named.map(([name, , ...value]) => [name, literalOf(value, tokens, 0)]));
  // A description that is worked out nearly always comes from the files that the script names.
  const pages = new Set(text.match(/(?<=["'])(README|CHANGE|HISTORY|NEWS)[\w.]*(?=["'])/gi));
  if ("long_description" in values && pages.size > 0) values.long_description ??= `file: ${[...pages]}`;
  return values;
}
