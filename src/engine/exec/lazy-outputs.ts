import type { LocatedEntry } from "../../action/entry.ts";

/**
 * Outputs that a remote executor made and still holds. Their entries already say where they will lie in plz-out, so
 * whatever is about to read a built file calls `bring` first.
 */
export class Deferred {
  readonly #bringers = new Map<string, () => Promise<unknown>>();

  get isEmpty(): boolean {
    return this.#bringers.size === 0;
  }

  /** `bring` puts all of `entries` in place, and is called at most once. */
  add(entries: readonly LocatedEntry[], bring: () => Promise<unknown>): void {
    let brought: Promise<unknown> | undefined;
    const once = (): Promise<unknown> => (brought ??= bring());
    // A filegroup may list another target's output under the same path; the maker's claim is the one that can deliver.
    for (const { realPath } of entries) if (!this.#bringers.has(realPath)) this.#bringers.set(realPath, once);
  }

  holdsAny(entries: readonly LocatedEntry[]): boolean {
    return !this.isEmpty && entries.some(({ realPath }) => this.#bringers.has(realPath));
  }

  async bring(sets: readonly { readonly entries: readonly LocatedEntry[] }[]): Promise<void> {
    if (!this.isEmpty) await this.bringPaths(sets.flatMap(({ entries }) => entries.map(({ realPath }) => realPath)));
  }

  async bringPaths(paths: readonly string[]): Promise<void> {
    const needed = new Set(paths.map((path) => this.#bringers.get(path)));
    await Promise.all([...needed].map((bring) => bring?.()));
  }
}
