// The cache on this machine, shared by all of a user's checkouts.

import { existsSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ActionResult } from "../../action/action.ts";
import type { FileEntry } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";
import { BlobStore, blocksOf, type SizeLimit } from "../../fs/blob-store.ts";
import { digestFile } from "../../fs/digest.ts";
import { copyFile, removeTree, withParents } from "../../fs/read-write.ts";
import { errorCode, Failure, unlessSystemError } from "../../support/failure.ts";
import type { Cache, CacheHit, CacheRequest, Locate } from "../cache.ts";
import { pack, unpack } from "../packed-result.ts";
import { trimIfNeeded } from "../trim.ts";

/** The cache has a folder of its own, so that `[Cache] Dir` may be shared with Please or anything else. */
const LAYOUT = "actions-v1";

const storeIn = (dir: string, kind: "blobs" | "results") => new BlobStore(join(dir, LAYOUT, kind), { sharded: true });

export function clearLocalCache(dir: string): void {
  removeTree(join(dir, LAYOUT));
}

export function forgetResults(dir: string, keys: readonly string[]): void {
  for (const key of keys) removeTree(storeIn(dir, "results").pathOf(key));
}

/** Trimming goes by modification time, because many systems do not record reads. A read-only cache still gives hits. */
function markUsed(path: string): void {
  const now = new Date();
  unlessSystemError(() => utimesSync(path, now, now));
}

export class LocalCache implements Cache {
  readonly shared = false;
  readonly #dir: string;
  readonly #results: BlobStore;
  readonly #blobs: BlobStore;
  readonly #limit: SizeLimit | undefined;
  readonly #warn: (warning: Failure) => void;
  #addedBytes = 0;
  #warned = false;

  constructor(dir: string, limit: SizeLimit | undefined, warn: (warning: Failure) => void) {
    this.#dir = join(dir, LAYOUT);
    this.#results = storeIn(dir, "results");
    this.#blobs = storeIn(dir, "blobs");
    this.#limit = limit;
    this.#warn = warn;
  }

  async find({ key }: CacheRequest): Promise<CacheHit | undefined> {
    const path = this.#results.pathOf(key);
    const bytes = existsSync(path) ? unlessSystemError(() => readFileSync(path)) : undefined;
    if (!bytes) return undefined;
    markUsed(path);
    return unpack(key, bytes, async (entry, to) => unlessSystemError(() => this.#restoreFile(entry, to)) ?? false);
  }

  store({ key }: CacheRequest, result: ActionResult, locate: Locate): void {
    this.#bestEffort(() => {
      const { bytes, apart } = pack(key, result, locate);
      for (const entry of apart) this.#storeFile(entry, locate(entry));
      this.#results.put(key, (path) => withParents(path, () => writeFileSync(path, bytes)));
      this.#addedBytes += blocksOf(bytes.length);
    });
  }

  async close(): Promise<void> {
    const stores = [this.#results, this.#blobs];
    if (this.#addedBytes > 0) this.#bestEffort(() => trimIfNeeded(this.#dir, stores, this.#addedBytes, this.#limit));
    this.#addedBytes = 0;
  }

  #restoreFile(entry: FileEntry, to: string): boolean {
    const blob = this.#blobs.pathOf(entry.digest);
    materialize(entry, blob, to);
    const intact = digestFile(to) === entry.digest;
    if (intact) markUsed(blob);
    else rmSync(blob, { force: true });
    return intact;
  }

  #storeFile(entry: FileEntry, from: string): void {
    const blob = this.#blobs.pathOf(entry.digest);
    if (statSync(blob, { throwIfNoEntry: false })?.size === entry.size) {
      markUsed(blob);
      return;
    }
    this.#blobs.put(entry.digest, (temporary) => copyFile(from, temporary, 0o644, entry.size));
    this.#addedBytes += blocksOf(entry.size);
  }

  #bestEffort(write: () => void): void {
    try {
      write();
    } catch (error) {
      const code = errorCode(error);
      if (code === undefined) throw error;
      if (this.#warned) return;
      this.#warned = true;
      const hint = "point `[Cache] Dir` at a writable directory, or leave it empty to build without a cache";
      this.#warn(new Failure("build", `cannot write to the cache in \`${this.#dir}\` (${code})`, { hint }));
    }
  }
}
