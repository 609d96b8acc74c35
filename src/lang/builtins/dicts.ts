import type { Callable } from "../callable.ts";
import { native } from "../native.ts";
import { setItem } from "../operators.ts";
import type { Thread } from "../thread.ts";
import { Dict, type HostValue, type Value } from "../values.ts";

type Mapping = Dict | HostValue;

export function asDict(mapping: Mapping): Dict {
  return mapping instanceof Dict
    ? mapping
    : new Dict([...mapping.keys()].map((key) => [key, mapping.get(key) ?? null]));
}

/** A method that goes through every entry. */
function overDict(name: string, body: (dict: Dict) => Value, doc: string): Callable {
  const run = ([self]: [Mapping], thread: Thread) => {
    const dict = asDict(self);
    thread.step(dict.size);
    return body(dict);
  };
  return native(`${name}(self:dict|config)`, run, doc);
}

export const DICT_METHODS: readonly Callable[] = [
  native(
    "get(self:dict|config, key:str, default=None)",
    ([self, key, fallback]: [Mapping, string, Value]) => {
      const value = self.get(key);
      return value === undefined ? fallback : value;
    },
    "The value of a key, or `default` if the dict lacks it.",
  ),
  native(
    "setdefault(self:dict|config, key:str, default=None)",
    ([self, key, fallback]: [Mapping, string, Value]) => {
      if (self.get(key) === undefined) setItem(self, key, fallback);
      return self.get(key);
    },
    "Gives a key the value `default` unless it has one already, and returns its value.",
  ),
  overDict("keys", (dict) => dict.sortedKeys(), "A dict's keys, sorted."),
  overDict("values", (dict) => dict.sortedEntries().map(([, value]) => value), "A dict's values, sorted by key."),
  overDict("items", (dict) => dict.sortedEntries(), "A dict's `[key, value]` pairs, sorted by key."),
  overDict("copy", (dict) => new Dict(dict), "A new dict with the same entries, which can be changed."),
];
