import { freeze, type Value } from "./values.ts";

/** Where each name's value lies. All calls of one function share a layout, so that its locals are read by position. */
export type Layout = ReadonlyMap<string, number>;

const NO_NAMES: Layout = new Map();

/** The variables of a file, a call or a comprehension. A name that it lacks is looked up in its parent. */
export class Scope {
  readonly parent: Scope | undefined;
  readonly slots: (Value | undefined)[];
  #layout: Layout;
  #ownLayout: Map<string, number> | undefined;

  constructor(parent?: Scope, layout = NO_NAMES, slots: (Value | undefined)[] = []) {
    this.parent = parent;
    this.#layout = layout;
    this.slots = slots;
  }

  lookup(name: string): Value | undefined {
    for (let scope: Scope | undefined = this; scope; scope = scope.parent) {
      const slot = scope.#layout.get(name);
      const value = slot === undefined ? undefined : scope.slots[slot];
      if (value !== undefined) return value;
    }
    return undefined;
  }

  set(name: string, value: Value): void {
    let slot = this.#layout.get(name);
    if (slot === undefined) {
      this.#ownLayout ??= new Map(this.#layout);
      this.#layout = this.#ownLayout;
      slot = this.#ownLayout.size;
      this.#ownLayout.set(name, slot);
    }
    this.slots[slot] = value;
  }

  /** Its own variables, without its parent's. */
  entries(): [string, Value][] {
    const entries: [string, Value][] = [];
    for (const [name, slot] of this.#layout) {
      const value = this.slots[slot];
      if (value !== undefined) entries.push([name, value]);
    }
    return entries;
  }

  /** Every name that `lookup` would find. */
  names(): string[] {
    return [...this.entries().map(([name]) => name), ...(this.parent?.names() ?? [])];
  }

  /** Copies in the variables of another scope, as `subinclude` does. */
  include(other: Scope): void {
    for (const [name, value] of other.entries()) this.set(name, value);
  }

  /** Freezes its values, so that the files which share them cannot affect each other. */
  freeze(): void {
    for (const value of this.slots) if (value !== undefined) freeze(value);
  }
}
