// The one answer to "has this file changed?". A file's stamp stands in for its content, but only once the file is
// settled: until the clock that dates files has ticked, a second write can leave the stamp as it was.
import { fstatSync, futimesSync } from "node:fs";
import { unlessSystemError } from "../support/failure.ts";
import { type Metadata, metadataOf } from "./metadata.ts";

/** A directory's stamp changes with its list of names. The change time also covers the mode and the owner. */
export type FileStamp = readonly [inode: number, size: number, modifiedMs: number, changedMs: number];

export const STAMP_LENGTH = 4;
const MISSING: FileStamp = [-1, -1, -1, -1];

export function stampOf(stat: Metadata | undefined): FileStamp {
  return stat ? [stat.ino, stat.size, stat.mtimeMs, stat.ctimeMs] : MISSING;
}

/** `at` is where the stamp starts, in a table that holds many. */
export function hasStamp(stat: Metadata | undefined, stamps: ArrayLike<number>, at = 0): boolean {
  if (!stat) return stamps[at] === MISSING[0];
  const sameFile = stamps[at] === stat.ino && stamps[at + 1] === stat.size;
  return sameFile && stamps[at + 2] === stat.mtimeMs && stamps[at + 3] === stat.ctimeMs;
}

/** How far apart two writes can be and still leave the same times. Whole seconds mean a coarse file system. */
export function clockTickMs(stat: Metadata): number {
  return stat.ctimeMs % 1000 === 0 ? 2500 : 50;
}

/** Whether every write after `sinceMs` gives the file another stamp. Take that time before reading the file. */
export function isSettled(stat: Metadata | undefined, sinceMs: number): boolean {
  return stat === undefined || stat.ctimeMs + clockTickMs(stat) < sinceMs;
}

/** The stamp of what `path` leads to, unless it is too young to be trusted. Call it before reading the file. */
export function settledStamp(path: string): FileStamp | undefined {
  const nowMs = Date.now();
  return unlessSystemError(() => {
    const stat = metadataOf(path, true);
    return isSettled(stat, nowMs) ? stampOf(stat) : undefined;
  });
}

/** Settles a file that we have just written: once it is dated a tick back, any later write gives it a new time. */
export function backdate(fd: number): Metadata {
  const earlier = (Date.now() - clockTickMs(fstatSync(fd))) / 1000;
  futimesSync(fd, earlier, earlier);
  return fstatSync(fd);
}

/** Whether the file is dated well before its last change, as `backdate` leaves it. */
export const isBackdated = (stat: Metadata): boolean => stat.mtimeMs < stat.ctimeMs - clockTickMs(stat) / 2;
