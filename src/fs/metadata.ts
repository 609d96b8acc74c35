// A faster `lstat` and `stat`, for code that makes tens of thousands of calls.
import { constants, lstatSync, type Stats, statSync } from "node:fs";

export type Metadata = Pick<
  Stats,
  "dev" | "ino" | "mode" | "nlink" | "size" | "mtimeMs" | "ctimeMs" | "isFile" | "isDirectory" | "isSymbolicLink"
>;

type RawStat = (path: string, bigint: false, callback: undefined, throwIfMissing: false) => Float64Array | undefined;

/**
 * Node 20 makes four `Date`s for each `Stats`, which takes as long as the system call, so there we ask the binding
 * below `node:fs`. That is no public interface, but Node 20 no longer changes, and later versions make no dates.
 */
const binding = /^v20\.(19|20)\./.test(process.version)
  ? (process as unknown as { binding(name: "fs"): Record<"stat" | "lstat", RawStat> }).binding("fs")
  : undefined;

class RawMetadata implements Metadata {
  declare readonly dev: number;
  declare readonly mode: number;
  declare readonly nlink: number;
  declare readonly ino: number;
  declare readonly size: number;
  declare readonly mtimeMs: number;
  declare readonly ctimeMs: number;

  constructor(fields: Float64Array) {
    this.dev = fields[0] as number;
    this.mode = fields[1] as number;
    this.nlink = fields[2] as number;
    this.ino = fields[7] as number;
    this.size = fields[8] as number;
    this.mtimeMs = (fields[12] as number) * 1e3 + (fields[13] as number) / 1e6;
    this.ctimeMs = (fields[14] as number) * 1e3 + (fields[15] as number) / 1e6;
  }

  isFile(): boolean {
    return (this.mode & constants.S_IFMT) === constants.S_IFREG;
  }

  isDirectory(): boolean {
    return (this.mode & constants.S_IFMT) === constants.S_IFDIR;
  }

  isSymbolicLink(): boolean {
    return (this.mode & constants.S_IFMT) === constants.S_IFLNK;
  }
}

const MISSING_IS_FINE = { throwIfNoEntry: false } as const;

/** Nothing if the path does not exist. */
export function metadataOf(path: string, followLinks = false): Metadata | undefined {
  try {
    if (!binding || path.includes("\0")) return (followLinks ? statSync : lstatSync)(path, MISSING_IS_FINE);
    const fields = (followLinks ? binding.stat : binding.lstat)(path, false, undefined, false);
    return fields && new RawMetadata(fields);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOTDIR") return undefined;
    throw error;
  }
}
