// The outputs that lie in plz-out: comparing them with what they should be, and making them so.

import {
  chmodSync,
  fchmodSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { type Entry, type FileEntry, type LocatedEntry, located } from "../../action/entry.ts";
import { digestFile, sha256 } from "../../fs/digest.ts";
import type { Metadata } from "../../fs/metadata.ts";
import { parentOf } from "../../fs/paths.ts";
import {
  copyFile,
  createFile,
  DIRECTORY_MODE,
  fileMode,
  removeTree,
  SMALL_FILE_BYTES,
  withDescriptor,
  withParents,
} from "../../fs/read-write.ts";
import { backdate } from "../../fs/stamp.ts";
import { currentNode, tentatively, untracked } from "../../incremental/node.ts";
import { errorCode, unlessSystemError } from "../../support/failure.ts";
import type { SourceDigester } from "./source-digester.ts";

/** Where a set of outputs goes. */
export interface OutputLocation {
  /** Relative to the root. */
  readonly outDir: string;
  /** Files are read-only and executable, as a binary's are in Please. */
  readonly binary: boolean;
  readonly isForeign?: (path: string) => boolean;
}

/** The outputs of jobs and reused results, to which each adds its own. */
export type Claims = (readonly LocatedEntry[])[];

const BINARY_MODE = 0o555;

export class OutputTree {
  readonly #root: string;
  readonly #digester: SourceDigester;
  /** Absolute paths that some job of this build has as outputs, and so no other may remove. */
  readonly #claimed = new Set<string>();
  /** Not yet in `#claimed`: most builds remove nothing. */
  readonly #claims: Claims;
  readonly #knownDirectories = new Set<string>();

  constructor(root: string, digester: SourceDigester, claims: Claims) {
    this.#claims = claims;
    this.#root = root;
    this.#digester = digester;
  }

  /** Claims the entries if they are in place, or else says what is wrong with the first that is not. */
  check(entries: readonly Entry[], location: OutputLocation): LocatedEntry[] | string {
    // Outputs that are wrong are about to be replaced, so nothing rests on how they look now.
    const isInPlace = (found: unknown): boolean => typeof found !== "string";
    return tentatively(() => this.#compare(entries, location), isInPlace);
  }

  #compare(entries: readonly Entry[], location: OutputLocation): LocatedEntry[] | string {
    const placed = this.#locate(entries, location);
    let expected: Set<string> | undefined;
    for (const entry of placed) {
      const stat = this.#digester.fs.stat(entry.realPath);
      if (!stat) return `output \`${entry.path}\` is missing`;
      if (!this.#matches(entry, entry.realPath, stat, location)) return `output \`${entry.path}\` was changed`;
      if (entry.kind !== "directory") continue;
      expected ??= new Set(entries.map((each) => each.path));
      const [extra] = this.#extraChildren(entry.path, expected, location);
      if (extra !== undefined) return `\`${extra}\` was added to its outputs`;
    }
    this.#claims.push(placed);
    return placed;
  }

  /** Gives the entries their paths in plz-out, and keeps other jobs from removing them. */
  claim(entries: readonly Entry[], location: OutputLocation): LocatedEntry[] {
    const placed = this.#locate(entries, location);
    this.#claims.push(placed);
    return placed;
  }

  /** Touches only what differs, so an unchanged output keeps its times and a large directory is mended cheaply. */
  put(entries: readonly LocatedEntry[], location: OutputLocation, how: "move" | "copy"): LocatedEntry[] {
    const placed = untracked(() => this.#write(entries, location, how));
    const node = currentNode();
    if (node && typeof this.check(placed, location) === "string") node.expire();
    return this.claim(placed, location);
  }

  #write(entries: readonly LocatedEntry[], location: OutputLocation, how: "move" | "copy"): Entry[] {
    const expected = new Set(entries.map((entry) => entry.path));
    return entries.map((entry): Entry => {
      const path = this.#pathOf(entry.path, location);
      if (path === entry.realPath) return entry;
      this.#makeDirectory(parentOf(path));
      const stat = this.#digester.fs.stat(path);
      if (stat && this.#matches(entry, path, stat, location)) {
        if (entry.kind !== "directory") return entry;
        for (const extra of this.#extraChildren(entry.path, expected, location))
          removeTree(this.#pathOf(extra, location));
        return entry;
      }
      if (stat) removeTree(path);
      if (entry.kind === "file") return this.#putFile(entry, path, location, how);
      if (entry.kind === "symlink") withParents(path, () => symlinkSync(entry.target, path));
      else {
        withParents(path, () => mkdirSync(path));
        chmodSync(path, DIRECTORY_MODE);
      }
      return entry;
    });
  }

  /** Removes a job's former outputs, given with each directory before what it holds. */
  removeUnclaimed(paths: readonly string[], location: OutputLocation): void {
    if (paths.length === 0) return;
    for (const entries of this.#claims.splice(0)) for (const { realPath } of entries) this.#claimed.add(realPath);
    for (const relative of paths.toReversed()) {
      const path = this.#pathOf(relative, location);
      if (this.#claimed.has(path) || location.isForeign?.(relative) || !this.#isPlainDirectory(dirname(path))) continue;
      unlessSystemError(() => (lstatSync(path).isDirectory() ? rmdirSync(path) : removeTree(path)));
      // A kept result that has this output too must learn at once that it is gone.
      if (currentNode()) untracked(() => this.#digester.fs.stat(path));
    }
  }

  #locate(entries: readonly Entry[], location: OutputLocation): LocatedEntry[] {
    const dir = this.#pathOf("", location);
    return entries.map((entry) => located(entry, entry.path, dir + entry.path));
  }

  #pathOf(path: string, { outDir }: OutputLocation): string {
    return `${this.#root}/${outDir}/${path}`;
  }

  #matches(entry: Entry, path: string, stat: Metadata, { binary }: OutputLocation): boolean {
    if (entry.kind === "directory") return stat.isDirectory();
    if (entry.kind === "symlink") return stat.isSymbolicLink() && readlinkSync(path) === entry.target;
    const mode = binary ? BINARY_MODE : fileMode(entry.executable);
    const alike = stat.isFile() && stat.size === entry.size && (stat.mode & 0o700) === (mode & 0o700);
    return alike && this.#digester.digest(path, stat) === entry.digest;
  }

  #extraChildren(directory: string, expected: ReadonlySet<string>, location: OutputLocation): string[] {
    const children = this.#digester.fs.list(this.#pathOf(directory, location)) ?? [];
    const paths = children.map(({ name }) => `${directory}/${name}`);
    return paths.filter((path) => !expected.has(path) && !location.isForeign?.(path));
  }

  #putFile(entry: FileEntry & LocatedEntry, path: string, { binary }: OutputLocation, how: "move" | "copy"): FileEntry {
    const mode = binary ? BINARY_MODE : fileMode(entry.executable);
    const { digest, stat } =
      how === "move" && tryMove(entry.realPath, path) ? finalizeFile(entry, path, mode) : copyIn(entry, path, mode);
    this.#digester.remember(path, stat, digest);
    return digest === entry.digest ? entry : { ...entry, digest, size: stat.size };
  }

  /** plz-out and its folders such as `gen` are the user's to link elsewhere. */
  #isTopLevel(directory: string): boolean {
    return directory.slice(this.#root.length + 1).split("/").length <= 2;
  }

  #isPlainDirectory(directory: string): boolean {
    if (this.#isTopLevel(directory)) return true;
    if (!this.#isPlainDirectory(dirname(directory))) return false;
    return lstatSync(directory, { throwIfNoEntry: false })?.isDirectory() === true;
  }

  /** An old output may be in the way: a file, or worse, a link through which we would write outside plz-out. */
  #makeDirectory(directory: string): void {
    if (this.#knownDirectories.has(directory)) return;
    if (this.#isTopLevel(directory)) mkdirSync(directory, { recursive: true });
    else {
      this.#makeDirectory(dirname(directory));
      const stat = lstatSync(directory, { throwIfNoEntry: false });
      if (stat && !stat.isDirectory()) removeTree(directory);
      if (!stat?.isDirectory()) mkdirSync(directory, { recursive: true });
    }
    this.#knownDirectories.add(directory);
  }
}

interface PlacedFile {
  readonly digest: string;
  readonly stat: Metadata;
}

function finalizeFile({ digest }: Pick<FileEntry, "digest">, path: string, mode: number): PlacedFile {
  return withDescriptor(openSync(path, "r"), (fd) => {
    fchmodSync(fd, mode);
    return { digest, stat: backdate(fd) };
  });
}

/** Takes the digest again, because a source can change between being hashed and being copied. */
function copyIn({ realPath, size }: FileEntry & LocatedEntry, path: string, mode: number): PlacedFile {
  if (size > SMALL_FILE_BYTES) {
    copyFile(realPath, path, mode, size);
    return finalizeFile({ digest: digestFile(path) }, path, mode);
  }
  const content = readFileSync(realPath);
  return withDescriptor(createFile(path, mode), (fd) => {
    writeFileSync(fd, content);
    return { digest: sha256(content), stat: backdate(fd) };
  });
}

/** False when `plz-out/tmp` is on another file system. */
function tryMove(from: string, to: string): boolean {
  try {
    withParents(to, () => renameSync(from, to));
    return true;
  } catch (error) {
    if (errorCode(error) === "EXDEV" || errorCode(error) === "EACCES") return false;
    throw error;
  }
}
