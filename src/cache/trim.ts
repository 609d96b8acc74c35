// Keeps the local cache within its limit. Builds note what they add in a ledger, so the cache is walked only when it
// may be full.

import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { type BlobStore, evict, type SizeLimit } from "../fs/blob-store.ts";
import { readFileIfPresent, replaceFile } from "../fs/read-write.ts";

/** A killed build notes nothing, so the ledger drifts; the cache is measured afresh after this many builds. */
const LONGEST_LEDGER = 500;

export function trimIfNeeded(
  dir: string,
  stores: readonly BlobStore[],
  addedBytes: number,
  limit: SizeLimit | undefined,
): void {
  const ledger = join(dir, "size");
  const noted = readFileIfPresent(ledger)?.toString().trim().split("\n").map(Number) ?? [Number.NaN];
  const estimate = noted.reduce((sum, bytes) => sum + bytes, addedBytes);
  if (estimate <= (limit?.high ?? Infinity) && noted.length < LONGEST_LEDGER) {
    appendFileSync(ledger, `${addedBytes}\n`);
    return;
  }
  replaceFile(ledger, `${evict(stores, limit, ({ mtimeMs }) => mtimeMs)}\n`);
}
