import { currentNode, keptNode, type Node, within } from "./node.ts";

interface Entry<V> {
  readonly value: V;
  readonly node: Node | undefined;
}

/** Remembers a value for each key, until something that was read to make it changes. */
export class Memo<K, V> {
  readonly #entries = new Map<K, Entry<V>>();
  readonly #limit: number;
  /** The node that was running when the memo was made. The entries are dropped with it. */
  readonly #owner = currentNode();

  /** Past `limit` entries, the one that was used longest ago is forgotten. */
  constructor(limit = Infinity) {
    this.#limit = limit;
  }

  /** If `compute` throws, nothing is remembered, and the caller depends on what it had read. */
  get(key: K, compute: () => V): V {
    const entry = this.#entries.get(key) ?? this.#add(key, compute);
    if (this.#limit < Infinity) this.#markUsed(key, entry);
    entry.node?.read();
    return entry.value;
  }

  /** `get`, for a value that is made elsewhere if it is missing. */
  find(key: K): V | undefined {
    const known = this.peek(key);
    return known === undefined ? undefined : this.get(key, () => known);
  }

  /** It records no read. */
  peek(key: K): V | undefined {
    return this.#entries.get(key)?.value;
  }

  values(): V[] {
    return Array.from(this.#entries.values(), ({ value }) => value);
  }

  delete(key: K): void {
    this.#entries.get(key)?.node?.expire();
    this.#entries.delete(key);
  }

  clear(): void {
    for (const key of this.#entries.keys()) this.delete(key);
  }

  #add(key: K, compute: () => V): Entry<V> {
    const node = keptNode(() => void (this.#entries.get(key)?.node === node && this.#entries.delete(key)));
    try {
      const value = within(node, () => {
        this.#owner?.read();
        return compute();
      });
      const entry = { value, node };
      this.#entries.set(key, entry);
      return entry;
    } catch (error) {
      node?.dissolve(true);
      throw error;
    }
  }

  #markUsed(key: K, entry: Entry<V>): void {
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    const [oldest = key] = this.#entries.keys();
    if (this.#entries.size > this.#limit) this.delete(oldest);
  }
}
