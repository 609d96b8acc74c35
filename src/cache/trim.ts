// Keeps the local cache within its limit. Builds note what they add in a ledger, so the cache is walked only when it
// may be full.
import { appendFileSync, lstatSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readFileIfPresent } from "../fs/files.ts";
import { replaceFile } from "../fs/write.ts";

/** In bytes. Past `high`, the entries used longest ago are removed until `low` is reached. */
export interface SizeLimit {
  readonly high: number;
  readonly low: number;
}

const BLOCK_BYTES = 4096;
/** A killed build notes nothing, so the ledger drifts; the cache is measured afresh after this many builds. */
const LONGEST_LEDGER = 500;

/** The room that a file takes, which for the many small ones is far more than their size. */
export function blocksOf(size: number): number {
  return Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;
}

function filesByAge(dir: string): { path: string; bytes: number; usedMs: number }[] {
  const files = readdirSync(dir, { recursive: true, encoding: "utf8" }).flatMap((name) => {
    const path = join(dir, name);
    const stat = name.includes("/") ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
    return stat?.isFile() ? [{ path, bytes: blocksOf(stat.size), usedMs: stat.mtimeMs }] : [];
  });
  return files.sort((a, b) => a.usedMs - b.usedMs);
}

export function trimIfNeeded(dir: string, addedBytes: number, limit: SizeLimit | undefined): void {
  const ledger = join(dir, "size");
  const noted = readFileIfPresent(ledger)?.toString().trim().split("\n").map(Number) ?? [Number.NaN];
  const estimate = noted.reduce((sum, bytes) => sum + bytes, addedBytes);
  if (estimate <= (limit?.high ?? Infinity) && noted.length < LONGEST_LEDGER) {
    appendFileSync(ledger, `${addedBytes}\n`);
    return;
  }
  const files = filesByAge(dir);
  let total = files.reduce((sum, file) => sum + file.bytes, 0);
  const goal = limit && total > limit.high ? Math.min(limit.low, limit.high) : Infinity;
  for (const file of files) {
    if (total <= goal) break;
    rmSync(file.path, { force: true });
    total -= file.bytes;
  }
  replaceFile(ledger, `${total}\n`);
}
