// Turns what is on disk into entries. It reads through the graph's `FileSystem`, so that reads can be recorded.

import { readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, posix, resolve } from "node:path";
import { type LocatedEntry, located } from "../../action/entry.ts";
import { digestFile } from "../../fs/digest.ts";
import type { FileSystem } from "../../fs/file-system.ts";
import type { Metadata } from "../../fs/metadata.ts";
import { isWithin, relativeIfBelow } from "../../fs/paths.ts";
import { isSettled } from "../../fs/stamp.ts";
import { Failure } from "../../support/failure.ts";
import type { State } from "./state.ts";

const MOST_LINKS = 40;

export const isExecutable = (stat: Metadata): boolean => (stat.mode & 0o100) !== 0;

export class SourceDigester {
  readonly fs: FileSystem;
  readonly #root: string;
  readonly #state: State;
  /** Plain files by path. A library's sources feed two targets, and are looked at once. */
  readonly #sources = new Map<string, LocatedEntry>();

  constructor(root: string, fs: FileSystem, state: State) {
    this.#root = root;
    this.fs = fs;
    this.#state = state;
  }

  digest(realPath: string, stat: Metadata): string {
    const known = this.#state.digest(realPath, stat);
    if (known !== undefined) return known;
    const readAtMs = Date.now();
    const digest = digestFile(realPath);
    // A file this young could be written again with no change to its metadata, so its digest serves only for now.
    if (isSettled(stat, readAtMs)) this.remember(realPath, stat, digest);
    return digest;
  }

  /** The caller guarantees that any later write will change the file's metadata. */
  remember(realPath: string, stat: Metadata, digest: string): void {
    this.#state.saveDigest(realPath, stat, digest);
  }

  /** Where links lead from `path`, if they lead anywhere. */
  follow(path: string): { path: string; stat: Metadata } | undefined {
    for (let links = 0; links < MOST_LINKS; links++) {
      const stat = this.fs.stat(path);
      if (!stat?.isSymbolicLink()) return stat && { path, stat };
      path = resolve(realpathSync.native(dirname(path)), readlinkSync(path));
    }
    return undefined;
  }

  /**
   * A source file or directory, as entries at `path`. A link stays one only if it leads to another place in the same
   * directory, or nowhere. Any other gives what it leads to: staged, it would dangle or read past the action's key.
   */
  source(realPath: string, path: string): LocatedEntry[] | undefined {
    let file = this.#sources.get(realPath);
    if (!file) {
      const stat = this.fs.stat(realPath);
      if (!stat?.isFile()) return this.#walk(realPath, path);
      file = this.#fileEntry(realPath, path, stat);
      this.#sources.set(realPath, file);
    }
    return [file.path === path ? file : located(file, path, realPath)];
  }

  #fileEntry(realPath: string, path: string, stat: Metadata): LocatedEntry {
    const digest = this.digest(realPath, stat);
    return { kind: "file", path, digest, size: stat.size, executable: isExecutable(stat), realPath };
  }

  #walk(realPath: string, path: string): LocatedEntry[] | undefined {
    const entries: LocatedEntry[] = [];
    const enclosing = new Set<string>();
    const visit = (at: string, name: string): void => {
      let stat = this.fs.stat(at);
      if (stat?.isSymbolicLink()) {
        const target = readlinkSync(at);
        const staysInside = name !== path && !isAbsolute(target) && isWithin(posix.join(name, "..", target), path);
        const end = staysInside ? undefined : this.follow(at);
        if (!end || enclosing.has(`${end.stat.dev},${end.stat.ino}`)) {
          if (name !== path) entries.push({ kind: "symlink", path: name, target, realPath: at });
          return;
        }
        ({ path: at, stat } = end);
      }
      if (stat?.isFile()) entries.push(this.#fileEntry(at, name, stat));
      else if (stat?.isDirectory()) {
        entries.push({ kind: "directory", path: name, realPath: at });
        enclosing.add(`${stat.dev},${stat.ino}`);
        for (const child of this.fs.list(at) ?? []) {
          if (`${at}/${child.name}` !== `${this.#root}/plz-out`) visit(`${at}/${child.name}`, `${name}/${child.name}`);
        }
        enclosing.delete(`${stat.dev},${stat.ino}`);
      } else if (stat) {
        throw new Failure("build", `\`${relativeIfBelow(at, this.#root)}\` is not a file, a directory or a link`, {
          hint: "sockets, pipes and devices cannot be inputs; move it away or leave it out",
        });
      }
    };
    visit(realPath, path);
    return entries.length > 0 ? entries : undefined;
  }

  /** Whether a source is still what it was when its entry was made. */
  isUnchanged(entry: LocatedEntry): boolean {
    if (entry.kind !== "file") return true;
    const stat = this.fs.stat(entry.realPath);
    return stat?.isFile() === true && this.digest(entry.realPath, stat) === entry.digest;
  }
}
