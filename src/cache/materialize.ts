import { chmodSync, constants, copyFileSync, lstatSync, mkdirSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode } from "../support/failure.ts";
import { writeFileAtomically } from "../support/files.ts";
import type { Entry } from "./entry.ts";

export const DIRECTORY_MODE = 0o755;
export const fileMode = (executable: boolean): number => (executable ? 0o755 : 0o644);

/** Runs `create`, and again after making the parents of `path` if they were missing: the usual case is one call. */
export function withParents(path: string, create: () => void): void {
  try {
    create();
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    mkdirSync(dirname(path), { recursive: true });
    create();
  }
}

/** Never a hard link, through which one writer would change both; a clone where the file system can make one. */
export function copyFile(from: string, to: string, mode: number): void {
  withParents(to, () => copyFileSync(from, to, constants.COPYFILE_FICLONE));
  chmodSync(to, mode);
}

/** Creates `entry` at `to`, with the same modes under any umask. A file's content comes from `from`. */
export function materialize(entry: Entry, from: string, to: string): void {
  if (entry.kind === "file") copyFile(from, to, fileMode(entry.executable));
  else if (entry.kind === "symlink") withParents(to, () => symlinkSync(entry.target, to));
  else {
    mkdirSync(to, { recursive: true });
    chmodSync(to, DIRECTORY_MODE);
  }
}

function makeRemovable(path: string): void {
  if (!lstatSync(path).isDirectory()) return;
  chmodSync(path, 0o700);
  for (const name of readdirSync(path)) makeRemovable(`${path}/${name}`);
}

/** Removes whatever is at `path`, even the read-only directories that some commands leave. */
export function removeTree(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch (error) {
    const code = errorCode(error);
    if (code === "ENOTDIR") return;
    if (code !== "EACCES" && code !== "EPERM" && code !== "ENOTEMPTY") throw error;
    makeRemovable(path);
    rmSync(path, { recursive: true, force: true });
  }
}

export function emptyDirectory(dir: string): void {
  try {
    if (mkdirSync(dir, { recursive: true }) !== undefined) return;
  } catch {
    // Something else is in its place.
  }
  removeTree(dir);
  mkdirSync(dir, { recursive: true });
}

/** Writes one of our own files whole, even if a directory has taken its place. */
export function replaceFile(path: string, data: string, mode?: number): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) removeTree(path);
  writeFileAtomically(path, data, mode);
}
