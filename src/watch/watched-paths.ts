// The paths that a build read. Globs, hashing and staging all go through one `FileSystem`, so watching misses none.

import { readdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { digestFile } from "../fs/digest.ts";
import type { FileSystem } from "../fs/file-system.ts";
import { metadataOf } from "../fs/metadata.ts";
import { isWithin } from "../fs/paths.ts";
import { isSettled, stampOf } from "../fs/stamp.ts";
import { errorCode, unlessSystemError } from "../support/failure.ts";

export interface Change {
  readonly path: string;
  readonly how: "changed" | "appeared" | "was removed";
  /** Only a folder's list of names shows it, so it may well be an editor's backup or a program's log. */
  readonly inListing: boolean;
}

/** A folder's names, a file's metadata, or nothing if the path leads nowhere. */
type PathState = ReadonlySet<string> | string | undefined;

function changesAt(path: string, before: PathState, now: PathState): Change[] {
  if (typeof before === "object" && typeof now === "object") {
    const only = (these: ReadonlySet<string>, others: ReadonlySet<string>, how: Change["how"]): Change[] =>
      [...these].filter((name) => !others.has(name)).map((name) => ({ path: join(path, name), how, inListing: true }));
    return [...only(now, before, "appeared"), ...only(before, now, "was removed")];
  }
  if (before === now) return [];
  const how = before === undefined ? "appeared" : now === undefined ? "was removed" : "changed";
  return [{ path, how, inListing: false }];
}

export class WatchedPaths {
  /** A change to anything seen raises an event in one of these. */
  readonly folders = new Set<string>();
  readonly #root: string;
  readonly #outputs: string;
  readonly #states = new Map<string, PathState>();
  /** Files that were too young for their stamps to show every write, so their content is compared too. */
  readonly #unsettled = new Set<string>();
  readonly #onNewFolder: () => void;

  constructor(root: string, onNewFolder: () => void) {
    this.#root = root;
    this.#outputs = join(root, "plz-out");
    this.#onNewFolder = onNewFolder;
  }

  /** Each path is noted before it is read, so that an edit in between shows as a change. */
  observe(fs: FileSystem): FileSystem {
    return {
      read: (path) => fs.read(this.#note(path)),
      list: (path) => fs.list(this.#note(path)),
      kind: (path) => fs.kind(this.#note(path)),
      stat: (path) => fs.stat(this.#note(path)),
      exec: (argv, directory) => fs.exec(argv, directory),
    };
  }

  /** `stamp` differs between two calls if any of the changed files was written in between. */
  changes(): { changes: Change[]; stamp: string } {
    const changes: Change[] = [];
    const stamps: PathState[] = [];
    for (const [path, before] of this.#states) {
      const now = this.#stateOf(path);
      const found = changesAt(path, before, now);
      if (found.length > 0) stamps.push(path, typeof now === "object" ? [...now].join("/") : now);
      for (const change of found) changes.push(change);
    }
    return { changes, stamp: stamps.join("\0") };
  }

  #note(path: string): string {
    if (this.#states.has(path) || isWithin(path, this.#outputs)) return path;
    const state = this.#stateOf(path);
    this.#states.set(path, state);
    if (typeof state === "object") this.#addFolder(path);
    // A missing folder raises an event in its parent when it appears. Outside the repository, that could be `/etc`.
    for (let inner = path; inner !== this.#root && isWithin(inner, this.#root); inner = dirname(inner)) {
      this.#addFolder(dirname(inner));
    }
    if (typeof state === "string") this.#addFolder(dirname(unlessSystemError(() => realpathSync.native(path)) ?? path));
    return path;
  }

  #addFolder(folder: string): void {
    if (this.folders.has(folder)) return;
    this.folders.add(folder);
    this.#onNewFolder();
  }

  #stateOf(path: string): PathState {
    try {
      const nowMs = Date.now();
      const stat = metadataOf(path, true);
      if (stat?.isFile() && !this.#states.has(path) && !isSettled(stat, nowMs)) this.#unsettled.add(path);
      if (stat?.isFile() && this.#unsettled.has(path)) return `${stampOf(stat)} ${digestFile(path)}`;
      if (!stat?.isDirectory()) return stat && stampOf(stat).join();
      return new Set(readdirSync(path).filter((name) => path !== this.#root || name !== "plz-out"));
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return errorCode(error);
    }
  }
}
