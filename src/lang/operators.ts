import type { Span } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { compareText, plural } from "../support/text.ts";
import { characters, percentFormat } from "./formatting.ts";
import { checkListLength, checkStringLength, WalkBudget, withinMemory } from "./limits.ts";
import type { BinaryOperator } from "./syntax.ts";
import type { Thread } from "./thread.ts";
import { Dict, describe, equal, fault, HostValue, type Value } from "./values.ts";

export function checkedInteger(value: number): number {
  // Adding zero turns JavaScript's -0 into 0.
  if (Number.isSafeInteger(value)) return value + 0;
  throw fault("this integer is too large", "keep integers within ±(2^53 - 1), or use a string");
}

function mismatch(operator: string, a: Value, b: Value, hint?: string): Error {
  const none = a === null || b === null ? "check for None first, or give a default: `(value or ...)`" : undefined;
  return fault(`\`${operator}\` does not work on ${describe(a)} and ${describe(b)}`, none ?? hint);
}

function add(a: Value, b: Value, thread: Thread): Value {
  if (typeof a === "string" && typeof b === "string") {
    checkStringLength(a.length + b.length);
    return withinMemory(a + b);
  }
  if (Array.isArray(a) && Array.isArray(b)) {
    checkListLength(a.length + b.length);
    thread.stepForLength(a.length + b.length);
    return a.concat(b);
  }
  if (typeof a === "number" && typeof b === "number") return checkedInteger(a + b);
  if (a instanceof Dict && b instanceof Dict) throw mismatch("+", a, b, "join dicts with `|`");
  if (Array.isArray(a) || Array.isArray(b))
    throw mismatch("+", a, b, "to add one item to a list, wrap it in `[` and `]`");
  throw mismatch("+", a, b, typeof a === "string" || typeof b === "string" ? "convert with `str()`" : undefined);
}

function multiply(a: Value, b: Value, thread: Thread): Value {
  if (typeof a === "number" && typeof b === "number") return checkedInteger(a * b);
  const [repeated, count] = typeof a === "number" ? [b, a] : [a, b];
  if (typeof count !== "number" || !(typeof repeated === "string" || Array.isArray(repeated)))
    throw mismatch("*", a, b);
  const length = repeated.length * Math.max(0, count);
  if (typeof repeated === "string") {
    checkStringLength(length);
    return length === 0 ? "" : withinMemory(repeated.repeat(count));
  }
  checkListLength(length);
  thread.step(length);
  return Array.from({ length }, (_, i) => repeated[i % repeated.length] ?? null);
}

function arithmetic(operator: string, compute: (a: number, b: number) => number) {
  return (a: Value, b: Value): Value => {
    if (typeof a !== "number" || typeof b !== "number") throw mismatch(operator, a, b);
    if (b === 0 && operator !== "-") throw fault("division by zero");
    return checkedInteger(compute(a, b));
  };
}

const remainder = arithmetic("%", (a, b) => a % b);

function percent(a: Value, b: Value, thread: Thread, span: Span): Value {
  if (typeof a !== "string") return remainder(a, b);
  const text = percentFormat(a, Array.isArray(b) ? b : [b], (why) => {
    thread.warnOrFail(fault(why, "give one value for each `%s` or `%d`, and write `%%` for a percent sign").at(span));
  });
  return withinMemory(text);
}

function union(a: Value, b: Value, thread: Thread): Value {
  if (!(a instanceof Dict && b instanceof Dict)) throw mismatch("|", a, b, "`|` joins two dicts");
  thread.step(a.size + b.size);
  return new Dict([...a, ...b]);
}

/** Negative, zero or positive. */
export function compare(a: Value, b: Value, walk?: WalkBudget, depth = 0): number {
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);
  if (typeof a === "number" && typeof b === "number") return a - b;
  if (!Array.isArray(a) || !Array.isArray(b)) {
    const hint = typeof a === "boolean" ? "comparisons do not chain: write `a < b and b < c`" : undefined;
    throw fault(`${describe(a)} and ${describe(b)} have no order`, hint);
  }
  walk ??= new WalkBudget();
  walk.enter(depth, a.length);
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    const order = compare(a[i] ?? null, b[i] ?? null, walk, depth + 1);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function contains(item: Value, container: Value, thread: Thread): boolean {
  if (container instanceof Dict || container instanceof HostValue) {
    return typeof item === "string" && container.get(item) !== undefined;
  }
  if (Array.isArray(container)) {
    thread.stepForLength(container.length);
    return typeof item === "object" ? container.some((other) => equal(item, other)) : container.includes(item);
  }
  if (typeof container !== "string" || typeof item !== "string") throw mismatch("in", item, container);
  thread.stepForLength(container.length);
  return container.includes(item);
}

/** As in Please, only None, True and False have an identity. */
const identical = (a: Value, b: Value) => a === b && (a === null || typeof a === "boolean");

type Operation = (a: Value, b: Value, thread: Thread, span: Span) => Value;

export const OPERATIONS: Readonly<Record<Exclude<BinaryOperator, "and" | "or">, Operation>> = {
  "+": add,
  "-": arithmetic("-", (a, b) => a - b),
  "*": multiply,
  "/": arithmetic("/", (a, b) => Math.trunc(a / b)),
  "//": arithmetic("//", (a, b) => Math.floor(a / b)),
  "%": percent,
  "|": union,
  "==": (a, b) => equal(a, b),
  "!=": (a, b) => !equal(a, b),
  "<": (a, b) => compare(a, b) < 0,
  "<=": (a, b) => compare(a, b) <= 0,
  ">": (a, b) => compare(a, b) > 0,
  ">=": (a, b) => compare(a, b) >= 0,
  in: contains,
  "not in": (a, b, thread) => !contains(a, b, thread),
  is: identical,
  "is not": (a, b) => !identical(a, b),
};

export function dictKey(key: Value): string {
  if (typeof key === "string") return key;
  throw fault(`a dict's key must be a str, not ${describe(key)}`, "convert it with `str()`");
}

function integerIndex(index: Value): number {
  if (typeof index === "number") return index;
  throw fault(`an index must be an int, not ${describe(index)}`);
}

function position(index: Value, length: number, noun: string): number {
  const wanted = integerIndex(index);
  if (wanted >= length || wanted < -length) throw fault(`index ${wanted} is out of range for ${plural(length, noun)}`);
  return wanted < 0 ? wanted + length : wanted;
}

export function getItem(object: Value, key: Value): Value {
  if (object instanceof Dict || object instanceof HostValue) {
    const name = dictKey(key);
    const value = object.get(name);
    if (value !== undefined) return value;
    const hint = didYouMean(name, object.keys()) ?? "use `.get(key, default)` for a key that may be absent";
    throw fault(`this ${object instanceof Dict ? "dict" : object.typeName} has no key \`${name}\``, hint);
  }
  if (Array.isArray(object)) return object[position(key, object.length, "item")] ?? null;
  if (typeof object !== "string") throw fault(`${describe(object)} cannot be indexed`);
  const letters = characters(object);
  return letters[position(key, letters.length, "character")] ?? "";
}

export function setItem(object: Value, key: Value, value: Value): void {
  if (object instanceof HostValue) object.set(dictKey(key), value);
  else if (!(Array.isArray(object) || object instanceof Dict)) throw fault(`${describe(object)} cannot be changed`);
  else if (Object.isFrozen(object)) {
    const [type, copy] = Array.isArray(object) ? ["list", "x + []"] : ["dict", "x.copy()"];
    throw fault(`this ${type} is shared between files, so it cannot be changed`, `change a copy: \`x = ${copy}\``);
  } else if (Array.isArray(object)) object[position(key, object.length, "item")] = value;
  else object.set(dictKey(key), value);
}

export function getSlice(object: Value, from: Value, to: Value, thread: Thread): Value {
  if (typeof object !== "string" && !Array.isArray(object)) throw fault(`${describe(object)} cannot be sliced`);
  thread.stepForLength(object.length);
  const bounds = [from, to].map((bound) => (bound === null ? undefined : integerIndex(bound)));
  if (Array.isArray(object)) return object.slice(...bounds);
  const letters = characters(object).slice(...bounds);
  return typeof letters === "string" ? letters : letters.join("");
}

export function iterable(value: Value): readonly Value[] {
  if (Array.isArray(value)) return value;
  const hint =
    value instanceof Dict
      ? "loop over its `.keys()`, `.values()` or `.items()`"
      : typeof value === "string"
        ? "put it in a list, or `.split()` it"
        : undefined;
  throw fault(`a loop needs a list, not ${describe(value)}`, hint);
}
