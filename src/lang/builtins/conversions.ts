import { Callable } from "../callable.ts";
import { characters, toText } from "../formatting.ts";
import { WalkBudget } from "../limits.ts";
import { native } from "../native.ts";
import { checkedInteger } from "../operators.ts";
import { Dict, describe, fault, type HostValue, isTruthy, typeName, type Value } from "../values.ts";
import { asDict } from "./dicts.ts";

function toInteger([value]: [string | number]): number {
  if (typeof value === "string" && !/^[-+]?\d+$/.test(value)) throw fault(`${JSON.stringify(value)} is not an integer`);
  return checkedInteger(Number(value));
}

function chr([code]: [number]): string {
  if (code < 0 || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
    throw fault(`${code} is not a character's code`);
  return String.fromCodePoint(code);
}

function ord([text]: [string]): number {
  if (characters(text).length !== 1) throw fault(`\`ord\` needs one character, not ${characters(text).length}`);
  return text.codePointAt(0) ?? 0;
}

function length([value]: [string | Value[] | Dict]): number {
  return value instanceof Dict ? value.size : (typeof value === "string" ? characters(value) : value).length;
}

/** Escapes what Go's encoder escapes, so that a file written from it has the same bytes as under Please. */
function quoteJson(text: string): string {
  return JSON.stringify(text).replace(
    /[<>&\u2028\u2029]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function toJson(value: Value, pretty: boolean, walk: WalkBudget, depth: number): string {
  if (typeof value === "string") return walk.count(quoteJson(value));
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Callable) throw fault(`the function \`${value.name}\` has no JSON form`);
  const isList = Array.isArray(value);
  const entries = isList
    ? value.map((item): [string, Value] => ["", item])
    : asDict(value as Dict | HostValue).sortedEntries();
  walk.enter(depth, entries.length);
  const lineAt = (level: number) => (pretty && entries.length > 0 ? walk.count(`\n${"  ".repeat(level)}`) : "");
  const items = entries.map(([key, item]) => {
    const label = isList ? "" : walk.count(`${quoteJson(key)}:${pretty ? " " : ""}`);
    return lineAt(depth + 1) + label + toJson(item, pretty, walk, depth + 1);
  });
  return `${isList ? "[" : "{"}${items.join(",")}${lineAt(depth)}${isList ? "]" : "}"}`;
}

const TYPE_OF_FUNCTION = new Map([
  ...["bool", "int", "str", "list", "dict"].map((name) => [name, name] as const),
  ["callable", "function"],
  ["range", "list"],
]);

function isInstance([value, types]: [Value, Callable | Value[] | null]): boolean {
  const actual = typeName(value);
  return (Array.isArray(types) ? types : [types]).some((type) => {
    if (type === null) return value === null;
    const wanted = type instanceof Callable ? TYPE_OF_FUNCTION.get(type.name) : undefined;
    if (!wanted) throw fault(`${describe(type)} is not a type`, "use bool, int, str, list, dict or callable");
    return wanted === actual || (wanted === "int" && actual === "bool");
  });
}

function onlyAType(name: string, hint: string): Callable {
  const refuse = () => {
    throw fault(`\`${name}\` is only a type for \`isinstance\`, and cannot be called`, hint);
  };
  return native(`${name}(*args, **kwargs)`, refuse, "A type for `isinstance`. It cannot be called.");
}

function fail([message]: [Value]): never {
  throw fault(toText(message));
}

export const CONVERSIONS: readonly Callable[] = [
  native("str(s)", ([value]: [Value]) => toText(value), "A value as text."),
  native("bool(b)", ([value]: [Value]) => isTruthy(value), "False for None, False, 0 and what is empty; else True."),
  native("int(s:str|int)", toInteger, "The integer that a string of decimal digits spells."),
  onlyAType("list", "write `[...]`; `items + []` makes a copy"),
  onlyAType("dict", 'write `{"key": value}`; `d.copy()` makes a copy'),
  native("chr(i:int)", chr, "The character with this Unicode code point."),
  native("ord(c:str)", ord, "The Unicode code point of a character."),
  native(
    "json(value, pretty:bool=False)",
    ([value, pretty]: [Value, boolean]) => toJson(value, pretty, new WalkBudget(), 0),
    "A value as JSON, with sorted keys; indented if `pretty`.",
  ),
  native("len(obj:list|dict|str)", length, "The number of items, keys or characters."),
  native("isinstance(obj, types)", isInstance, "Whether a value has this type, or one of a list of types."),
  native("callable(f)", ([value]: [Value]) => value instanceof Callable, "Whether a value is a function."),
  native("fail(msg)", fail, "Stops with an error."),
  native("breakpoint()", () => null, "Has no effect: there is no debugger for BUILD files."),
];
