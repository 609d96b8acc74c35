import { type Callable, call } from "../callable.ts";
import { checkListLength } from "../limits.ts";
import { native } from "../native.ts";
import { compare, iterable } from "../operators.ts";
import type { Thread } from "../thread.ts";
import { fault, isTruthy, type Value } from "../values.ts";

function range([first, second, step]: [number, number | null, number], thread: Thread): Value[] {
  if (step === 0) throw fault("the step of a range cannot be 0");
  const [start, stop] = second === null ? [0, first] : [first, second];
  const length = Math.max(0, Math.ceil((stop - start) / step));
  checkListLength(length);
  thread.step(length >> 2);
  const numbers: number[] = [];
  for (let i = 0; i < length; i++) numbers.push(start + i * step);
  return numbers;
}

function zip([sequences]: [Value[]], thread: Thread): Value[] {
  const lists = sequences.map(iterable);
  const [first = []] = lists;
  if (lists.some((list) => list.length !== first.length)) {
    throw fault(`\`zip\` needs lists of one length, not ${lists.map((list) => list.length).join(" and ")}`);
  }
  thread.step(first.length * lists.length);
  return first.map((_, i) => lists.map((list) => list[i] ?? null));
}

function keyed(items: readonly Value[], key: Callable | null, thread: Thread): { item: Value; key: Value }[] {
  thread.step(items.length);
  return items.map((item) => ({ item, key: key ? call(key, thread, [item]) : item }));
}

function extreme(name: string, sign: number, doc: string): Callable {
  const run = ([items, key]: [Value[], Callable | null], thread: Thread) => {
    if (items.length === 0) throw fault(`\`${name}\` needs at least one item`);
    return keyed(items, key, thread).reduce((best, next) => (sign * compare(next.key, best.key) > 0 ? next : best))
      .item;
  };
  return native(`${name}(seq:list, key:function=None)`, run, doc);
}

function sorted([items, key, reverse]: [Value[], Callable | null, boolean], thread: Thread): Value[] {
  const sign = reverse ? -1 : 1;
  return keyed(items, key, thread)
    .sort((a, b) => sign * compare(a.key, b.key))
    .map(({ item }) => item);
}

function reduce([reducer, items, initial]: [Callable, Value[], Value], thread: Thread): Value {
  const [first = null, ...rest] = initial === null ? items : [initial, ...items];
  return rest.reduce((result: Value, item) => call(reducer, thread, [result, item]), first);
}

function overList(name: string, doc: string, body: (items: Value[]) => Value): Callable {
  const run = ([items]: [Value[]], thread: Thread) => {
    thread.step(items.length);
    return body(items);
  };
  return native(`${name}(seq:list)`, run, doc);
}

export const SEQUENCE_FUNCTIONS: readonly Callable[] = [
  native(
    "range(start:int, stop:int=None, step:int=1)",
    range,
    "The integers from `start` (or 0) up to, but without, `stop`.",
  ),
  overList("enumerate", "An `[index, item]` pair for each item.", (items) => items.map((item, i) => [i, item])),
  native("zip(*lists)", zip, "The first items of lists of one length, then the second items, and so on."),
  overList("any", "Whether some item is true.", (items) => items.some(isTruthy)),
  overList("all", "Whether every item is true.", (items) => items.every(isTruthy)),
  overList("reversed", "A copy in reverse order.", (items) => items.toReversed()),
  extreme("min", -1, "The least item, or the one for which `key` gives the least value."),
  extreme("max", 1, "The greatest item, or the one for which `key` gives the greatest value."),
  native(
    "sorted(seq:list, key:function=None, reverse:bool=False)",
    sorted,
    "A sorted copy. Equal items keep their order.",
  ),
  native(
    "map(mapper:function, seq:list)",
    ([mapper, items]: [Callable, Value[]], thread) => items.map((item) => call(mapper, thread, [item])),
    "The result of `mapper` for each item.",
  ),
  native(
    "filter(filter:function, seq:list)",
    ([keep, items]: [Callable, Value[]], thread) => items.filter((item) => isTruthy(call(keep, thread, [item]))),
    "The items for which `filter` gives a true value.",
  ),
  native(
    "reduce(reducer:function, seq:list, initializer=None)",
    reduce,
    "Folds a list from the left with `reducer(result, item)`.",
  ),
];
