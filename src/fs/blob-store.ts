// The files of the action cache and of the download cache. No lock is needed: a file is published by rename, and
// readers check its content, so eviction or damage under a reader is only a miss.
import { lstatSync, readdirSync, renameSync, rmSync } from "node:fs";
import { errorCode, unlessSystemError } from "../support/failure.ts";
import { removeTree, temporarySibling } from "./read-write.ts";

/** A folder of files that are named by digests. */
export class BlobStore {
  readonly dir: string;
  readonly #sharded: boolean;

  /** A sharded store has a folder for each first hex digit. More would not pay: a folder costs several entries. */
  constructor(dir: string, { sharded }: { sharded: boolean }) {
    this.dir = dir;
    this.#sharded = sharded;
  }

  pathOf(digest: string): string {
    return this.#sharded ? `${this.dir}/${digest[0]}/${digest}` : `${this.dir}/${digest}`;
  }

  /** `write` makes the file and its parents. It replaces whatever had that name. */
  put(digest: string, write: (temporary: string) => void): void {
    const path = this.pathOf(digest);
    const temporary = temporarySibling(path);
    try {
      write(temporary);
      renameSync(temporary, path);
    } catch (error) {
      rmSync(temporary, { force: true });
      if (errorCode(error) !== "EISDIR") throw error;
      removeTree(path);
      this.put(digest, write);
    }
  }
}

/** In bytes. Past `high`, the files that were used longest ago are removed until `low` is reached. */
export interface SizeLimit {
  readonly high: number;
  readonly low: number;
}

/** The space that a file takes, which for a small one is far more than its size. */
export const blocksOf = (size: number): number => Math.ceil(size / 4096) * 4096;

/** Keeps the stores together within `limit`, and returns their size. A file is kept if `usedMs` gives it no time. */
export function evict(
  stores: readonly BlobStore[],
  limit: SizeLimit | undefined,
  usedMs: (stat: { atimeMs: number; mtimeMs: number }) => number | undefined,
): number {
  const files = stores.flatMap(({ dir }) =>
    (unlessSystemError(() => readdirSync(dir, { recursive: true, encoding: "utf8" })) ?? []).flatMap((name) => {
      const stat = lstatSync(`${dir}/${name}`, { throwIfNoEntry: false });
      return stat?.isFile()
        ? { path: `${dir}/${name}`, bytes: blocksOf(stat.size), used: usedMs(stat) ?? Infinity }
        : [];
    }),
  );
  let total = files.reduce((sum, file) => sum + file.bytes, 0);
  const goal = limit && total > limit.high ? Math.min(limit.low, limit.high) : Infinity;
  for (const file of files.filter(({ used }) => used < Infinity).sort((a, b) => a.used - b.used)) {
    if (total <= goal) break;
    rmSync(file.path, { force: true });
    total -= file.bytes;
  }
  return total;
}
