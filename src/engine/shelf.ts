// The outputs that lie in plz-out: comparing them with what they should be, and making them so.
import { chmodSync, lstatSync, mkdirSync, readlinkSync, renameSync, rmdirSync, symlinkSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import type { Entry, FileEntry, LocatedEntry } from "../cache/entry.ts";
import { copyFile, DIRECTORY_MODE, fileMode, removeTree, withParents } from "../cache/materialize.ts";
import { digestFile } from "../support/digest.ts";
import { errorCode } from "../support/failure.ts";
import { clockTickMs } from "../support/files.ts";
import type { Files } from "./files.ts";

/** Where a set of outputs goes. */
export interface Spot {
  /** Relative to the root. */
  readonly outDir: string;
  /** Files are read-only and executable, as a binary's are in Please. */
  readonly binary: boolean;
  readonly isForeign?: ((path: string) => boolean) | undefined;
}

const BINARY_MODE = 0o555;

export class Shelf {
  readonly #root: string;
  readonly #files: Files;
  /** Absolute paths that some job of this build has as outputs, and so no other may remove. */
  readonly #claimed = new Set<string>();
  readonly #knownDirectories = new Set<string>();

  constructor(root: string, files: Files) {
    this.#root = root;
    this.#files = files;
  }

  /** Says what is wrong with the first output that is not as `entries` have it. */
  fault(entries: readonly Entry[], spot: Spot): string | undefined {
    let expected: Set<string> | undefined;
    for (const entry of entries) {
      const path = this.#pathOf(entry.path, spot);
      if (!this.#matches(entry, path, spot)) {
        return `output \`${entry.path}\` ${this.#files.disk.stat(path) ? "was changed" : "is missing"}`;
      }
      if (entry.kind !== "directory") continue;
      expected ??= new Set(entries.map((each) => each.path));
      const [stray] = this.#strays(entry.path, expected, spot);
      if (stray !== undefined) return `\`${stray}\` was added to its outputs`;
    }
    return undefined;
  }

  /** The entries where they lie, once they are known to be in place. */
  claim(entries: readonly Entry[], spot: Spot): LocatedEntry[] {
    return entries.map((entry) => {
      const realPath = this.#pathOf(entry.path, spot);
      this.#claimed.add(realPath);
      return { ...entry, realPath };
    });
  }

  /** Touches only what differs, so an unchanged output keeps its times and a large directory is mended cheaply. */
  put(entries: readonly LocatedEntry[], spot: Spot, how: "move" | "copy"): LocatedEntry[] {
    const expected = new Set(entries.map((entry) => entry.path));
    const placed = entries.map((entry): Entry => {
      const path = this.#pathOf(entry.path, spot);
      if (path === entry.realPath) return entry;
      this.#makeDirectory(dirname(path));
      if (this.#matches(entry, path, spot)) {
        if (entry.kind !== "directory") return entry;
        for (const stray of this.#strays(entry.path, expected, spot)) removeTree(this.#pathOf(stray, spot));
        return entry;
      }
      if (lstatSync(path, { throwIfNoEntry: false })) removeTree(path);
      if (entry.kind === "file") return this.#putFile(entry, path, spot, how);
      if (entry.kind === "symlink") withParents(path, () => symlinkSync(entry.target, path));
      else {
        withParents(path, () => mkdirSync(path));
        chmodSync(path, DIRECTORY_MODE);
      }
      return entry;
    });
    return this.claim(placed, spot);
  }

  /** Removes a job's former outputs, given with each directory before what it holds. */
  removeUnclaimed(paths: readonly string[], spot: Spot): void {
    for (const relative of paths.toReversed()) {
      const path = this.#pathOf(relative, spot);
      if (this.#claimed.has(path) || spot.isForeign?.(relative) || !this.#isPlainDirectory(dirname(path))) continue;
      try {
        if (lstatSync(path).isDirectory()) rmdirSync(path);
        else removeTree(path);
      } catch (error) {
        if (errorCode(error) === undefined) throw error;
      }
    }
  }

  #pathOf(path: string, { outDir }: Spot): string {
    return `${this.#root}/${outDir}/${path}`;
  }

  #matches(entry: Entry, path: string, { binary }: Spot): boolean {
    const stat = this.#files.disk.stat(path);
    if (!stat) return false;
    if (entry.kind === "directory") return stat.isDirectory();
    if (entry.kind === "symlink") return stat.isSymbolicLink() && readlinkSync(path) === entry.target;
    const mode = binary ? BINARY_MODE : fileMode(entry.executable);
    const alike = stat.isFile() && stat.size === entry.size && (stat.mode & 0o700) === (mode & 0o700);
    return alike && this.#files.digest(path, stat) === entry.digest;
  }

  #strays(directory: string, expected: ReadonlySet<string>, spot: Spot): string[] {
    const children = this.#files.disk.list(this.#pathOf(directory, spot)) ?? [];
    const paths = children.map(({ name }) => `${directory}/${name}`);
    return paths.filter((path) => !expected.has(path) && !spot.isForeign?.(path));
  }

  #putFile(entry: FileEntry & LocatedEntry, path: string, { binary }: Spot, how: "move" | "copy"): FileEntry {
    const mode = binary ? BINARY_MODE : fileMode(entry.executable);
    const moved = how === "move" && tryMove(entry.realPath, path);
    if (moved) chmodSync(path, mode);
    else copyFile(entry.realPath, path, mode);
    // A source can change between being hashed and being copied.
    const digest = moved ? entry.digest : digestFile(path);
    // Dated one tick back, the file cannot be written again without a new time, so the next build need not read it.
    const earlier = (Date.now() - clockTickMs(lstatSync(path))) / 1000;
    utimesSync(path, earlier, earlier);
    const stat = this.#files.disk.stat(path) ?? lstatSync(path);
    this.#files.remember(path, stat, digest);
    return { ...entry, digest, size: stat.size };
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
