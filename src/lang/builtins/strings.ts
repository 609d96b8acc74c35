import type { RE2JS } from "re2js";
import { getOrAdd } from "../../support/collections.ts";
import { requireLazily } from "../../support/require-lazily.ts";
import type { Callable } from "../callable.ts";
import { braceFormat, characters, joinTexts, padding } from "../formatting.ts";
import { checkListLength, checkStringLength } from "../limits.ts";
import { native } from "../native.ts";
import type { Thread } from "../thread.ts";
import { type Dict, describe, fault, type Value } from "../values.ts";

function method<Args extends Value[]>(
  name: string,
  parameters: string,
  doc: string,
  body: (self: string, ...args: Args) => Value,
): Callable {
  const run = ([self, ...args]: [string, ...Args], thread: Thread) => {
    thread.stepForLength(self.length);
    return body(self, ...args);
  };
  return native(`${name}(self:str, ${parameters})`, run, doc);
}

export function allStrings(items: readonly Value[], owner: string): readonly string[] {
  const other = items.find((item) => typeof item !== "string");
  if (other === undefined) return items as readonly string[];
  throw fault(`\`${owner}\` takes only strs, not ${describe(other)}`, "convert each item with `str()`");
}

function count(text: string, needle: string): number {
  if (needle === "") return characters(text).length + 1;
  let found = 0;
  for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + needle.length)) found++;
  return found;
}

function split(text: string, separator: string): string[] {
  checkListLength(separator === "" ? text.length : count(text, separator));
  return separator === "" ? [...text] : text.split(separator);
}

function replace(text: string, old: string, replacement: string): string {
  checkStringLength(text.length + count(text, old) * (replacement.length - old.length));
  return (old === "" ? ["", ...split(text, ""), ""] : split(text, old)).join(replacement);
}

function stripMethod(name: string, where: string, left: boolean, right: boolean): Callable {
  return method(name, 'cutset:str=" \\n"', `Removes any of these characters from ${where}.`, (text, cutset: string) => {
    const letters = characters(text);
    let [start, end] = [0, letters.length];
    while (left && start < end && cutset.includes(letters[start] ?? "")) start++;
    while (right && end > start && cutset.includes(letters[end - 1] ?? "")) end--;
    return typeof letters === "string" ? text.slice(start, end) : letters.slice(start, end).join("");
  });
}

function fill(text: string, width: number, character: string): string {
  if (characters(character).length !== 1) throw fault("`fillchar` must be one character");
  return padding(text, width, character);
}

function cutAt(text: string, offset: number, separator: string): string[] | undefined {
  return offset < 0 ? undefined : [text.slice(0, offset), separator, text.slice(offset + separator.length)];
}

const position = (text: string, offset: number) => (offset < 0 ? -1 : characters(text.slice(0, offset)).length);

const ATOM = String.raw`(?:[\w:/]|\[\^?[^\\[\]^]+\])`;
/** An anchored pattern with at most one repetition means the same to JavaScript's engine, and takes linear time. */
const SIMPLE_PATTERN = new RegExp(String.raw`^\^${ATOM}*(?:${ATOM}[+*])?\$?$`);

const matchers = new Map<string, (text: string) => boolean>();

/** RE2 has Please's syntax, and no pattern can make it run for ever. But it is slow to load. */
function matcherOf(pattern: string): (text: string) => boolean {
  try {
    if (SIMPLE_PATTERN.test(pattern)) {
      const simple = new RegExp(pattern, "u");
      return (text) => simple.test(text);
    }
    const compiled = requireLazily<{ RE2JS: typeof RE2JS }>("re2js").RE2JS.compile(pattern);
    return (text) => compiled.matcher(text).find();
  } catch (error) {
    throw fault(error instanceof Error ? error.message : String(error), "patterns follow RE2's syntax");
  }
}

function matches(text: string, pattern: string): boolean {
  return getOrAdd(matchers, pattern, () => matcherOf(pattern))(text);
}

const WIDTH = 'width:int, fillchar:str=" "';

export const STRING_METHODS: readonly Callable[] = [
  method("join", "seq:list", "Joins a list of strings, with this one between them.", (self, items: Value[]) =>
    joinTexts(allStrings(items, "join"), self),
  ),
  method("split", 'on:str=" "', "Splits at every `on`, keeping empty parts.", split),
  method("replace", "old:str, new:str", "Replaces every `old` with `new`.", replace),
  method(
    "partition",
    "sep:str",
    "`[before, sep, after]` around the first `sep`.",
    (self, sep: string) => cutAt(self, self.indexOf(sep), sep) ?? [self, "", ""],
  ),
  method(
    "rpartition",
    "sep:str",
    "`[before, sep, after]` around the last `sep`.",
    (self, sep: string) => cutAt(self, self.lastIndexOf(sep), sep) ?? ["", "", self],
  ),
  method("startswith", "s:str", "Whether the string starts with `s`.", (self, s: string) => self.startsWith(s)),
  method("endswith", "s:str", "Whether the string ends with `s`.", (self, s: string) => self.endsWith(s)),
  stripMethod("strip", "both ends", true, true),
  stripMethod("lstrip", "the start", true, false),
  stripMethod("rstrip", "the end", false, true),
  method("removeprefix", "prefix:str", "Removes `prefix` if the string starts with it.", (self, prefix: string) =>
    self.startsWith(prefix) ? self.slice(prefix.length) : self,
  ),
  method("removesuffix", "suffix:str", "Removes `suffix` if the string ends with it.", (self, suffix: string) =>
    self.endsWith(suffix) ? self.slice(0, self.length - suffix.length) : self,
  ),
  method("find", "needle:str", "The index of the first `needle`, or -1.", (self, needle: string) =>
    position(self, self.indexOf(needle)),
  ),
  method("rfind", "needle:str", "The index of the last `needle`, or -1.", (self, needle: string) =>
    position(self, self.lastIndexOf(needle)),
  ),
  method("count", "needle:str", "How often `needle` occurs, without overlaps.", count),
  method("upper", "", "The string in upper case.", (self) => self.toUpperCase()),
  method("lower", "", "The string in lower case.", (self) => self.toLowerCase()),
  method(
    "ljust",
    WIDTH,
    "Pads on the right, up to `width`.",
    (self, width: number, character: string) => self + fill(self, width, character),
  ),
  method(
    "rjust",
    WIDTH,
    "Pads on the left, up to `width`.",
    (self, width: number, character: string) => fill(self, width, character) + self,
  ),
  method<[Value[], Dict]>("format", "*args, **kwargs", "Fills each `{}` in order, and each `{name}`.", braceFormat),
  method("matches", "pattern:str", "Whether an RE2 regular expression matches anywhere in the string.", matches),
];
