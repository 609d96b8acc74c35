import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { WalkBudget } from "./limits.ts";

/** `null` is None, a number is always an integer, and an array is a list. */
export type Value = null | boolean | number | string | Value[] | Dict | FunctionValue | HostValue;

/** A `Callable`, for code that does not call it. */
interface FunctionValue {
  readonly typeName: "function";
  readonly name: string;
}

/** Its order is never visible to BUILD files: whatever lists a dict sorts it by key. */
export class Dict extends Map<string, Value> {
  sortedKeys(): string[] {
    return [...this.keys()].sort(compareText);
  }

  sortedEntries(): [string, Value][] {
    return [...this].sort(([a], [b]) => compareText(a, b));
  }
}

/**
 * A value that the host defines, such as `CONFIG` or `log`: a mapping that is read as `x.key`, `x["key"]` and
 * `"key" in x`, and has the methods `get`, `keys`, `values`, `items`, `copy` and `setdefault`.
 */
export abstract class HostValue {
  /** As written in annotations and messages: `config`. */
  abstract readonly typeName: string;
  abstract get(key: string): Value | undefined;
  abstract keys(): Iterable<string>;

  set(_key: string, _value: Value): void {
    throw fault(`a ${this.typeName} cannot be changed`);
  }
}

/** An error in a BUILD file. The evaluator adds the place, and the calls that led there. */
export function fault(message: string, hint?: string): Failure {
  return new Failure("parse", message, { hint });
}

/** `none`, `bool`, `int`, `str`, `list`, `dict`, `function`, or a host's own name. */
export function typeName(value: Value): string {
  if (typeof value === "string") return "str";
  if (typeof value === "boolean") return "bool";
  if (typeof value === "number") return "int";
  if (value === null) return "none";
  if (Array.isArray(value)) return "list";
  return value instanceof Dict ? "dict" : value.typeName;
}

/** For messages: `a str`, `an int`, `None`. */
export function describeType(type: string): string {
  return type === "none" ? "None" : `${/^[aeiou]/.test(type) ? "an" : "a"} ${type}`;
}

export function describe(value: Value): string {
  return describeType(typeName(value));
}

export function isTruthy(value: Value): boolean {
  if (typeof value !== "object") return Boolean(value);
  if (Array.isArray(value)) return value.length > 0;
  return value instanceof Dict ? value.size > 0 : value !== null;
}

/** Deep, and strict about types: `True` is not `1`. */
export function equal(a: Value, b: Value | undefined, walk?: WalkBudget, depth = 0): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false;
    walk ??= new WalkBudget();
    walk.enter(depth, a.length);
    return a.every((item, i) => equal(item, b[i], walk, depth + 1));
  }
  if (!(a instanceof Dict && b instanceof Dict) || a.size !== b.size) return false;
  walk ??= new WalkBudget();
  walk.enter(depth, a.size);
  return [...a].every(([key, item]) => equal(item, b.get(key), walk, depth + 1));
}

/** Makes the lists and dicts in a value refuse item assignment, at every depth. */
export function freeze<T extends Value>(value: T): T {
  const pending: Value[] = [value];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (!(Array.isArray(next) || next instanceof Dict) || Object.isFrozen(next)) continue;
    for (const item of next.values()) pending.push(item);
    Object.freeze(next);
  }
  return value;
}
