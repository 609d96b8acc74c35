export function addTo<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export function groupBy<K, V>(values: Iterable<V>, keyOf: (value: V) => K): Map<K, V[]> {
  const groups = new Map<K, V[]>();
  for (const value of values) addTo(groups, keyOf(value), value);
  return groups;
}

export const sameItems = <T>(a: readonly T[], b: readonly T[]): boolean =>
  a.length === b.length && a.every((item, i) => item === b[i]);

type MapLike<K, V> = { get(key: K): V | undefined; set(key: K, value: V): unknown };

/** The value of `key`, which `make` supplies the first time. */
export function getOrAdd<K, V>(map: MapLike<K, V>, key: K, make: () => NoInfer<V>): V {
  const known = map.get(key);
  if (known !== undefined) return known;
  const made = make();
  map.set(key, made);
  return made;
}

/** Remembers what `compute` gives for each key. */
export function memoize<R>(compute: (key: string) => R): (key: string) => R {
  const known = new Map<string, R>();
  return (key) => getOrAdd(known, key, () => compute(key));
}
