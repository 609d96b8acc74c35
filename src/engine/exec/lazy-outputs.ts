import type { LocatedEntry } from "../../action/entry.ts";

/**
 * Outputs that a remote executor made and still holds. Their entries already say where they will lie in plz-out, so
 * whatever is about to read a built file calls `materialize` first.
 */
export class LazyOutputs {
  readonly #downloads = new Map<string, () => Promise<unknown>>();
  readonly #requested = new Set<unknown>();

  get isEmpty(): boolean {
    return this.#downloads.size === 0;
  }

  /** `materialize` puts all of `entries` in place, and is called at most once. */
  add(entries: readonly LocatedEntry[], materialize: () => Promise<unknown>): void {
    let downloaded: Promise<unknown> | undefined;
    const once = (): Promise<unknown> => (downloaded ??= materialize());
    // A filegroup may list another target's output under the same path; only the first can download it.
    for (const { realPath } of entries) if (!this.#downloads.has(realPath)) this.#downloads.set(realPath, once);
  }

  /** Whether the file is only on the executor. */
  isPending({ realPath }: LocatedEntry): boolean {
    const download = this.#downloads.get(realPath);
    return download !== undefined && !this.#requested.has(download);
  }

  holdsAny(entries: readonly LocatedEntry[]): boolean {
    return !this.isEmpty && entries.some(({ realPath }) => this.#downloads.has(realPath));
  }

  async materialize(sets: readonly { readonly entries: readonly LocatedEntry[] }[]): Promise<void> {
    if (!this.isEmpty)
      await this.materializePaths(sets.flatMap(({ entries }) => entries.map(({ realPath }) => realPath)));
  }

  async materializePaths(paths: readonly string[]): Promise<void> {
    const needed = new Set(paths.map((path) => this.#downloads.get(path)));
    for (const download of needed) this.#requested.add(download);
    await Promise.all([...needed].map((materialize) => materialize?.()));
  }
}
