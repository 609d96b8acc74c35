import { getOrAdd } from "../support/collections.ts";
import { didYouMean } from "../support/suggest.ts";
import { DICT_METHODS } from "./builtins/dicts.ts";
import { STRING_METHODS } from "./builtins/strings.ts";
import { Callable } from "./callable.ts";
import { Signature } from "./signature.ts";
import type { Thread } from "./thread.ts";
import { Dict, describe, fault, HostValue, type Value } from "./values.ts";

/** A method together with the value that it was read from. */
class BoundMethod extends Callable {
  readonly name: string;
  readonly signature: Signature;
  readonly doc = undefined;
  readonly span = undefined;
  readonly #method: Callable;
  readonly #receiver: Value;

  constructor(method: Callable, receiver: Value) {
    super();
    this.name = method.name;
    this.signature = withoutReceiver(method);
    this.#method = method;
    this.#receiver = receiver;
  }

  run(args: Value[], thread: Thread): Value {
    return this.#method.run([this.#receiver, ...args], thread);
  }
}

const signatures = new Map<Callable, Signature>();

function withoutReceiver(method: Callable): Signature {
  const { parameters, options } = method.signature;
  return getOrAdd(signatures, method, () => new Signature(method.name, parameters.slice(1), options));
}

const byName = (methods: readonly Callable[]) => new Map(methods.map((method) => [method.name, method]));
const stringMethods = byName(STRING_METHODS);
const dictMethods = byName(DICT_METHODS);

/** What to write instead of the Python methods that the language lacks. */
const MISSING_METHODS = new Map([
  ["append", "write `items += [item]`"],
  ["extend", "write `items += more`"],
  ["sort", "write `items = sorted(items)`"],
  ["update", "write `d = d | other`"],
  ["pop", "build a new value with a slice or a comprehension"],
  ["remove", "build a new list with a comprehension"],
  ["splitlines", 'write `.split("\\n")`'],
  ["rsplit", "use `.rpartition()`"],
]);

/** A key hides the method of the same name. */
export function getAttribute(object: Value, name: string): Value {
  const isMapping = object instanceof Dict || object instanceof HostValue;
  const value = isMapping ? object.get(name) : undefined;
  if (value !== undefined) return value;
  const methods = isMapping ? dictMethods : typeof object === "string" ? stringMethods : undefined;
  const method = methods?.get(name);
  if (method) return new BoundMethod(method, object);
  const hint =
    MISSING_METHODS.get(name) ?? didYouMean(name, [...(isMapping ? object.keys() : []), ...(methods?.keys() ?? [])]);
  if (!isMapping) throw fault(`${describe(object)} has no method \`${name}\``, hint);
  throw fault(`this ${object instanceof Dict ? "dict" : object.typeName} has no key \`${name}\``, hint);
}
