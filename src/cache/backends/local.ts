// The cache on this machine, shared by all of a user's checkouts. It needs no lock: entries are published by rename,
// and every byte is checked on the way out, so trimming or damage under a reader is only a miss.
import { existsSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ActionResult } from "../../action/action.ts";
import type { FileEntry } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";
import { digestFile } from "../../fs/digest.ts";
import { temporarySibling } from "../../fs/files.ts";
import { copyFile, removeTree, withParents } from "../../fs/write.ts";
import { errorCode, Failure, unlessSystemError } from "../../support/failure.ts";
import type { Cache, CacheHit, CacheRequest, Locate } from "../cache.ts";
import { pack, unpack } from "../packed-result.ts";
import { blocksOf, type SizeLimit, trimIfNeeded } from "../trim.ts";

/** Our own folder, so that `[Cache] Dir` may be shared with Please or anything else. */
const LAYOUT = "actions-v1";

/** One hex digit of fan-out: a directory costs as much to make as several entries. */
const entryPath = (dir: string, kind: "blobs" | "results", name: string): string => `${dir}/${kind}/${name[0]}/${name}`;

export function clearLocalCache(dir: string): void {
  removeTree(join(dir, LAYOUT));
}

export function forgetResults(dir: string, keys: readonly string[]): void {
  for (const key of keys) removeTree(entryPath(join(dir, LAYOUT), "results", key));
}

/** Trimming goes by modification time, because many systems do not record reads. A read-only cache still gives hits. */
function markUsed(path: string): void {
  const now = new Date();
  unlessSystemError(() => utimesSync(path, now, now));
}

function publish(path: string, write: (temporary: string) => void): void {
  const temporary = temporarySibling(path);
  try {
    write(temporary);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    if (errorCode(error) !== "EISDIR") throw error;
    removeTree(path);
    publish(path, write);
  }
}

export class LocalCache implements Cache {
  readonly shared = false;
  readonly #dir: string;
  readonly #limit: SizeLimit | undefined;
  readonly #warn: (warning: Failure) => void;
  #addedBytes = 0;
  #warned = false;

  constructor(dir: string, limit: SizeLimit | undefined, warn: (warning: Failure) => void) {
    this.#dir = join(dir, LAYOUT);
    this.#limit = limit;
    this.#warn = warn;
  }

  async find({ key }: CacheRequest): Promise<CacheHit | undefined> {
    const path = entryPath(this.#dir, "results", key);
    const bytes = existsSync(path) ? unlessSystemError(() => readFileSync(path)) : undefined;
    if (!bytes) return undefined;
    markUsed(path);
    return unpack(key, bytes, async (entry, to) => unlessSystemError(() => this.#restoreFile(entry, to)) ?? false);
  }

  store({ key }: CacheRequest, result: ActionResult, locate: Locate): void {
    this.#bestEffort(() => {
      const { bytes, apart } = pack(key, result, locate);
      for (const entry of apart) this.#storeFile(entry, locate(entry));
      publish(entryPath(this.#dir, "results", key), (path) => withParents(path, () => writeFileSync(path, bytes)));
      this.#addedBytes += blocksOf(bytes.length);
    });
  }

  async close(): Promise<void> {
    if (this.#addedBytes > 0) this.#bestEffort(() => trimIfNeeded(this.#dir, this.#addedBytes, this.#limit));
    this.#addedBytes = 0;
  }

  #restoreFile(entry: FileEntry, to: string): boolean {
    const blob = entryPath(this.#dir, "blobs", entry.digest);
    materialize(entry, blob, to);
    const intact = digestFile(to) === entry.digest;
    if (intact) markUsed(blob);
    else rmSync(blob, { force: true });
    return intact;
  }

  #storeFile(entry: FileEntry, from: string): void {
    const blob = entryPath(this.#dir, "blobs", entry.digest);
    if (statSync(blob, { throwIfNoEntry: false })?.size === entry.size) {
      markUsed(blob);
      return;
    }
    publish(blob, (temporary) => copyFile(from, temporary, 0o644, entry.size));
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
