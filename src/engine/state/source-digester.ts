// Turns what is on disk into entries. It reads through the graph's `FileSystem`, so that reads can be recorded.

import { readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, posix, resolve } from "node:path";
import { type LocatedEntry, located } from "../../action/entry.ts";
import { digestFile } from "../../fs/digest.ts";
import type { FileSystem } from "../../fs/file-system.ts";
import type { Metadata } from "../../fs/metadata.ts";
import { isWithin, relativeIfBelow } from "../../fs/paths.ts";
import { hasStamp, isSettled, stampOf } from "../../fs/stamp.ts";
import { isTracking, untracked } from "../../incremental/node.ts";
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
  /** The metadata of each path when the last command that looked at it first did so, or wrote the file itself. */
  readonly #firstSeen = new Map<string, Metadata>();
  readonly #seenByThisCommand = new Set<string>();

  constructor(root: string, fs: FileSystem, state: State) {
    this.#root = root;
    this.fs = fs;
    this.#state = state;
  }

  beginCommand(): void {
    this.#sources.clear();
    this.#seenByThisCommand.clear();
  }

  digest(realPath: string, stat: Metadata): string {
    this.#note(realPath, stat);
    const known = this.#state.digest(realPath, stat);
    if (known !== undefined) return known;
    const readAtMs = Date.now();
    const digest = digestFile(realPath);
    // A file this young could be written again with no change to its metadata, so its digest serves only for now.
    if (isSettled(stat, readAtMs)) this.#state.saveDigest(realPath, stat, digest);
    return digest;
  }

  #note(path: string, stat: Metadata): void {
    if (!this.#seenByThisCommand.has(path)) this.#firstSeen.set(path, stat);
    this.#seenByThisCommand.add(path);
  }

  /** For a file that the caller has just written. It guarantees that any later write will change the metadata. */
  remember(realPath: string, stat: Metadata, digest: string): void {
    this.#firstSeen.set(realPath, stat);
    this.#seenByThisCommand.add(realPath);
    this.#state.saveDigest(realPath, stat, digest);
  }

  /** Where links lead from `path`, if they lead anywhere. */
  follow(path: string): { path: string; stat: Metadata; links: string[] } | undefined {
    const links: string[] = [];
    while (links.length < MOST_LINKS) {
      const stat = this.fs.stat(path);
      if (!stat?.isSymbolicLink()) return stat && { path, stat, links };
      this.#note(path, stat);
      links.push(path);
      path = resolve(realpathSync.native(dirname(path)), readlinkSync(path));
    }
    return undefined;
  }

  /**
   * A source file or directory, as entries at `path`. A link stays one only if it leads to another place in the same
   * directory, or nowhere. Any other gives what it leads to: staged, it would dangle or read past the action's key.
   */
  source(realPath: string, path: string): LocatedEntry[] | undefined {
    // Each node must make its own read.
    let file = isTracking() ? undefined : this.#sources.get(realPath);
    if (!file) {
      const stat = this.fs.stat(realPath);
      if (!stat?.isFile()) return this.#walk(realPath, path);
      file = this.#fileEntry(realPath, path, stat);
      if (!isTracking()) this.#sources.set(realPath, file);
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
        this.#note(at, stat);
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

  /**
   * Whether nothing has written to the path since this build first looked at it. Comparing contents would miss a file
   * that was changed and then changed back, as by `git stash` and `git stash pop`.
   */
  isUntouched(path: string): boolean {
    const first = this.#firstSeen.get(path);
    return (
      first === undefined ||
      hasStamp(
        untracked(() => this.fs.stat(path)),
        stampOf(first),
      )
    );
  }

  /** Whether a file has held what its entry says, from then until now. */
  isUnchanged(entry: LocatedEntry): boolean {
    const first = entry.kind === "file" && this.#firstSeen.get(entry.realPath);
    // A young file's digest is not saved, so it is read again here.
    return !first || (this.isUntouched(entry.realPath) && this.digest(entry.realPath, first) === entry.digest);
  }
}
