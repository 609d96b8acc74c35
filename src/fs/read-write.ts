// Reads, creates, copies and removes files.
import {
  chmodSync,
  closeSync,
  constants,
  copyFileSync,
  fchmodSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmdirSync,
  rmSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { errorCode, type SourceFile, unlessSystemError } from "../support/failure.ts";
import { decodeSource } from "../support/text.ts";

/** Closes `fd` once `use` has returned or thrown. */
export function withDescriptor<T>(fd: number, use: (fd: number) => T): T {
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** A name beside `path` that no other process will pick. */
export function temporarySibling(path: string): string {
  return `${path}.${process.pid}-${Math.random().toString(36).slice(2, 10)}.tmp`;
}

/** Readers see the old file or the whole new one, even if this process is killed. Makes missing parents. */
export function writeFileAtomically(path: string, data: string | Uint8Array, mode = 0o644): void {
  mkdirSync(dirname(path), { recursive: true });
  const temporary = temporarySibling(path);
  try {
    writeFileSync(temporary, data, { mode });
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}

export function readFileIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "EISDIR"].includes(errorCode(error) ?? "")) return undefined;
    throw error;
  }
}

/** Decodes a file that a user wrote. Errors call it `shownAs`. */
export function readSourceIfPresent(path: string, shownAs = path): SourceFile | undefined {
  const bytes = readFileIfPresent(path);
  return bytes && decodeSource(shownAs, bytes);
}

/** The first bytes of a file, or all of a shorter one. */
export function readStart(path: string, length: number): Buffer {
  const start = Buffer.alloc(length);
  return withDescriptor(openSync(path, "r"), (fd) => start.subarray(0, readSync(fd, start)));
}

/** Maps the relative path of each file or link below `dir` to its full path. */
export function filesBelow(dir: string): Map<string, string> {
  const entries = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => !entry.isDirectory());
  const paths = entries.map(({ parentPath, name }) => join(parentPath, name));
  return new Map(paths.map((path) => [relative(dir, path), path]));
}

export const DIRECTORY_MODE = 0o755;
export const fileMode = (executable: boolean): number => (executable ? 0o755 : 0o644);

/** Up to here a file is copied through memory: `copyFile` truncates its target, and ext4 then writes it out at once. */
export const SMALL_FILE_BYTES = 1024 * 1024;

/** Runs `create`, and again after making the parents of `path` if they were missing: the usual case is one call. */
export function withParents<T>(path: string, create: () => T): T {
  try {
    return create();
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    mkdirSync(dirname(path), { recursive: true });
    return create();
  }
}

/** Gives the descriptor of a file that did not exist. Its mode is the same under any umask. */
export function createFile(path: string, mode: number): number {
  const fd = withParents(path, () => openSync(path, "wx", mode));
  fchmodSync(fd, mode);
  return fd;
}

export function writeNewFile(path: string, content: Uint8Array, mode: number): void {
  withDescriptor(createFile(path, mode), (fd) => writeFileSync(fd, content));
}

/** Never a hard link, through which one writer would change both; a clone where the file system can make one. */
export function copyFile(from: string, to: string, mode: number, size: number): void {
  if (size <= SMALL_FILE_BYTES) writeNewFile(to, readFileSync(from), mode);
  else {
    withParents(to, () => copyFileSync(from, to, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL));
    chmodSync(to, mode);
  }
}

function makeRemovable(path: string): void {
  if (!lstatSync(path).isDirectory()) return;
  chmodSync(path, 0o700);
  for (const name of readdirSync(path)) makeRemovable(`${path}/${name}`);
}

/** `rmSync` looks at each entry and tries `rmdir` on each full folder first, which doubles its time. */
function removeFolder(path: string): void {
  for (const child of readdirSync(path, { withFileTypes: true })) {
    if (child.isDirectory()) removeFolder(`${path}/${child.name}`);
    else unlinkSync(`${path}/${child.name}`);
  }
  rmdirSync(path);
}

/** Removes whatever is at `path`, even the read-only directories that some commands leave. */
export function removeTree(path: string): void {
  const isGone = unlessSystemError(() => {
    const stat = lstatSync(path, { throwIfNoEntry: false });
    if (stat?.isDirectory()) removeFolder(path);
    else if (stat) unlinkSync(path);
    return true;
  });
  try {
    if (!isGone) rmSync(path, { recursive: true, force: true });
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
export function replaceFile(path: string, data: string | Uint8Array): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) removeTree(path);
  writeFileAtomically(path, data);
}

export function removeChildren(dir: string): void {
  for (const name of readdirSync(dir)) removeTree(`${dir}/${name}`);
}
