// A file system whose reads are leaves of the incremental graph. Every read goes to the disk, so a leaf is only a record
// of what its readers saw. `refresh` compares the leaves that may have changed with the disk again.
import { normalize } from "node:path";
import { type FileSystem, realFileSystem } from "../fs/file-system.ts";
import { parentOf } from "../fs/paths.ts";
import { getOrAdd } from "../support/collections.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import { FolderWatcher } from "./folder-watcher.ts";
import { currentNode, isTracking } from "./node.ts";
import { type Aspect, type Aspects, LOOK, PathLeaf, type Seen } from "./path-leaf.ts";
import type { Probes } from "./probes.ts";

/** The folder in which a change to the leaf raises an event. */
const folderOf = ({ aspect, path }: PathLeaf): string => (aspect === "list" ? path : parentOf(path));

export class TrackedFiles implements FileSystem {
  /** Told of events outside plz-out, and of leaves that are superseded. */
  readonly subscribers = new Set<() => void>();
  /** The error code, once the system has refused a watch. */
  refusal: string | undefined;
  readonly #root: string;
  readonly #outputs: string;
  readonly #probes: Probes;
  readonly #watcher: FolderWatcher;
  readonly #leaves: Record<Aspect, Map<string, PathLeaf>> = {
    stat: new Map(),
    content: new Map(),
    kind: new Map(),
    list: new Map(),
  };
  /** By `folderOf`: the leaves that hold until an event says otherwise. */
  readonly #watched = new Map<string, Set<PathLeaf>>();
  /** All the others: new leaves, those that an event has named, and those that no watch covers. */
  readonly #unchecked = new Set<PathLeaf>();
  #hasNewLeaves = false;

  constructor(root: string, probes: Probes) {
    this.#root = root;
    this.#outputs = `${root}/plz-out/`;
    this.#probes = probes;
    this.#watcher = new FolderWatcher(root, {
      touched: (dir, path) => {
        for (const leaves of Object.values(this.#leaves)) this.#doubt(leaves.get(path));
        this.#doubt(this.#leaves.list.get(dir));
        this.#notify(path);
      },
      lost: (dir) => {
        for (const leaf of this.#watched.get(dir) ?? []) this.#doubt(leaf);
        this.#notify(dir);
      },
      refused: (code) => {
        this.refusal = code;
      },
    });
  }

  get counts(): { watchedFolders: number; polledPaths: number } {
    return { watchedFolders: this.#watcher.watchedFolders, polledPaths: this.#unchecked.size };
  }

  isOutput(path: string): boolean {
    return path.startsWith(this.#outputs);
  }

  read(path: string): Buffer | undefined {
    this.#look("content", path);
    return this.#orExpire(realFileSystem.read, path);
  }

  list(directory: string): Aspects["list"] {
    return this.#look("list", directory);
  }

  kind(path: string): Aspects["kind"] {
    return this.#look("kind", path);
  }

  stat(path: string): Aspects["stat"] {
    return this.#look("stat", path);
  }

  exec(argv: readonly [string, ...string[]], directory: string): string {
    return this.#probes.read([directory, ...argv].join("\0"), () => realFileSystem.exec(argv, directory));
  }

  /** Supersedes every leaf that changed before the call. `everything` trusts no watch. */
  async refresh({ everything = false } = {}): Promise<void> {
    await this.#watcher.flush();
    this.#hasNewLeaves = false;
    if (everything) for (const leaves of this.#watched.values()) for (const leaf of leaves) this.#doubt(leaf);
    for (const leaf of this.#unchecked) this.#check(leaf);
    this.#watcher.prune();
  }

  /** Watches and checks the leaves that are new, so that the next `refresh` need not. */
  async watchNewLeaves(): Promise<void> {
    if (this.#hasNewLeaves) await this.refresh();
  }

  /** Drops the leaves that would be checked for nobody. Call it between commands. */
  dropUnread(): void {
    for (const leaf of this.#unchecked) if (!leaf.hasReaders) this.#remove(leaf);
  }

  #look<A extends Aspect>(aspect: A, path: string): Aspects[A] {
    const nowMs = Date.now();
    const seen = this.#orExpire(LOOK[aspect], path);
    let leaf = this.#leaves[aspect].get(path);
    if (leaf && !this.#holds(leaf, seen, nowMs)) leaf = undefined;
    if (!leaf && isTracking()) {
      leaf = new PathLeaf(aspect, path, seen, nowMs, this.isOutput(path));
      this.#leaves[aspect].set(path, leaf);
      this.#unchecked.add(leaf);
      this.#hasNewLeaves = true;
    }
    leaf?.read();
    return seen;
  }

  /** No leaf stands for an error, such as a lack of permission, so whatever met one is not kept. */
  #orExpire<T>(look: (path: string) => T, path: string): T {
    try {
      return look(path);
    } catch (error) {
      currentNode()?.expire();
      throw error;
    }
  }

  /** The watch comes first, so that no change can fall between the look and the watch. */
  #check(leaf: PathLeaf): void {
    const { aspect, path } = leaf;
    const dir = folderOf(leaf);
    const isFolderCovered = path.startsWith(this.#root) && path === normalize(path) && this.#watcher.covers(dir);
    const nowMs = Date.now();
    const seen = outcomeOf(() => LOOK[aspect](path));
    if (seen instanceof Failure) return void this.#supersede(leaf, [{ path, how: "changed", inListing: false }]);
    if (!this.#holds(leaf, seen, nowMs) || !isFolderCovered || path.endsWith("/")) return;
    if (aspect !== "list" && !this.#raisesEvents(leaf, dir, seen)) return;
    this.#unchecked.delete(leaf);
    getOrAdd(this.#watched, dir, () => new Set()).add(leaf);
  }

  /** A write through a link's target, another hard link or a mount raises no event in this folder. */
  #raisesEvents({ aspect, path }: PathLeaf, dir: string, seen: Seen): boolean {
    const stat = aspect === "stat" ? (seen as Aspects["stat"]) : outcomeOf(() => LOOK.stat(path));
    if (stat instanceof Failure) return false;
    if (!stat || stat.isDirectory()) return true;
    return stat.isSymbolicLink() ? aspect === "stat" : stat.nlink === 1 && this.#watcher.covers(dir, stat.dev);
  }

  #holds(leaf: PathLeaf, seen: Seen, nowMs: number): boolean {
    const changes = leaf.compare(seen, nowMs, this.#root);
    if (changes.length > 0) this.#supersede(leaf, changes);
    return changes.length === 0;
  }

  #supersede(leaf: PathLeaf, changes: PathLeaf["changes"]): void {
    leaf.changes = changes;
    leaf.supersede();
    this.#remove(leaf);
    this.#notify(leaf.path);
  }

  #remove(leaf: PathLeaf): void {
    this.#doubt(leaf);
    this.#unchecked.delete(leaf);
    this.#leaves[leaf.aspect].delete(leaf.path);
  }

  #doubt(leaf: PathLeaf | undefined): void {
    if (!leaf || this.#unchecked.has(leaf)) return;
    const dir = folderOf(leaf);
    const others = this.#watched.get(dir);
    if (others?.delete(leaf) && others.size === 0) this.#watched.delete(dir);
    this.#unchecked.add(leaf);
  }

  #notify(path: string): void {
    if (!this.isOutput(path)) for (const subscriber of this.subscribers) subscriber();
  }
}
