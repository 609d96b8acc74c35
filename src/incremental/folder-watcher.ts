// Raw inotify events for the folders of a checkout. A library would merge or delay them, and we must know when all have
// come. Wherever events cannot be relied on, `covers` says so, and the caller looks for itself.
import { type FSWatcher, openSync, readFileSync, statfsSync, unlinkSync, watch, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { setImmediate as nextTurn } from "node:timers/promises";
import { metadataOf } from "../fs/metadata.ts";
import { parentOf } from "../fs/paths.ts";
import { temporarySibling } from "../fs/read-write.ts";
import { getOrAdd } from "../support/collections.ts";
import { errorCode, unlessSystemError } from "../support/failure.ts";

/** ext4, XFS, Btrfs, tmpfs, overlayfs, ZFS, F2FS and bcachefs. On any other, a write may come from another machine. */
const LOCAL_FILE_SYSTEMS = [0xef53, 0x58465342, 0x9123683e, 0x1021994, 0x794c7630, 0x2fc12fc1, 0xf2f52010, 0xca451a4e];
const COOKIE_TIMEOUT_MS = 1000;

const readProc = (path: string): string => unlessSystemError(() => readFileSync(`/proc/${path}`, "latin1")) ?? "";

interface Folder {
  /** `absent`: nothing or a file is in its place, and the folder above will tell when that changes. */
  state: "watched" | "absent" | "unwatchable" | "unknown";
  watcher?: FSWatcher | undefined;
  device?: number;
  readonly children: Set<string>;
}

export interface WatchListener {
  /** Something happened to `path`, which lies directly in `dir`. */
  touched(dir: string, path: string): void;
  /** Anything in `dir` may have changed unseen. */
  lost(dir: string): void;
  /** The system refused a watch, with this error code. */
  refused(code: string): void;
}

export class FolderWatcher {
  readonly #root: string;
  readonly #listener: WatchListener;
  readonly #folders = new Map<string, Folder>();
  readonly #unknown = new Set<string>();
  readonly #isLocal = new Map<number, boolean>();
  /** libuv drops the kernel's notice that its queue overflowed, so a burst of this many events is taken for one. */
  readonly #burstLimit = Math.max(1, Number(readProc("sys/fs/inotify/max_queued_events")) / 4);
  #burst = 0;
  #surroundings = "";
  #cookie: number | undefined;
  #awaitingCookie: (() => void)[] = [];

  constructor(root: string, listener: WatchListener) {
    this.#root = root;
    this.#listener = listener;
    // Other systems give no order among the events of different folders, so no cookie can show that all have come.
    if (process.platform === "linux") this.#cookie = this.#attempt(() => this.#openCookie());
  }

  get watchedFolders(): number {
    return [...this.#folders.values()].filter(({ state }) => state === "watched").length;
  }

  /** Watches `dir` if it can, and tells whether every later change to its names, or to a file on `device`, is told. */
  covers(dir: string, device?: number): boolean {
    const folder = this.#cookie === undefined ? undefined : this.#open(dir);
    return folder?.state === "absent" || (folder?.state === "watched" && (device ?? folder.device) === folder.device);
  }

  /** Settles once the listener has been told of all that happened before the call. */
  async flush(): Promise<void> {
    const cookie = this.#cookie;
    if (cookie === undefined) return;
    let timer: NodeJS.Timeout | undefined;
    const hasCome = await new Promise<boolean>((resolve) => {
      this.#awaitingCookie.push(() => resolve(true));
      timer = setTimeout(() => setImmediate(resolve, false), COOKIE_TIMEOUT_MS);
      if (unlessSystemError(() => writeSync(cookie, "!", 0)) === undefined) resolve(false);
    });
    clearTimeout(timer);
    // The event may be that of an earlier cookie, but all that is queued is read within one turn.
    await nextTurn();
    // A mount, or a folder above the root that is swapped, raises no event here.
    const surroundings = `${metadataOf(this.#root)?.ino} ${readProc("self/mountinfo")}`;
    if (!hasCome) this.#cookie = undefined;
    if (!hasCome || surroundings !== this.#surroundings) this.#lose(this.#root);
    this.#surroundings = surroundings;
  }

  /** Lets go of the folders that were lost, and that nothing has asked about since. */
  prune(): void {
    for (const dir of this.#unknown) {
      this.#close(this.#folders.get(dir)?.watcher);
      this.#folders.delete(dir);
      this.#folders.get(parentOf(dir))?.children.delete(dir);
    }
    this.#unknown.clear();
  }

  /** All watches share one queue, so the file can lie anywhere. It has no name, and so is never left behind. */
  #openCookie(): number {
    const path = temporarySibling(`${tmpdir()}/plzpex-cookie`);
    const fd = openSync(path, "wx", 0o600);
    try {
      watch(path, { persistent: false }, () => this.#cookieCame());
    } finally {
      unlinkSync(path);
    }
    return fd;
  }

  #cookieCame(): void {
    for (const resolve of this.#awaitingCookie.splice(0)) resolve();
  }

  #open(dir: string): Folder | undefined {
    const known = this.#folders.get(dir);
    if (known && known.state !== "unknown") return known;
    if (dir !== this.#root && !dir.startsWith(`${this.#root}/`)) return undefined;
    const parent = dir === this.#root ? undefined : this.#open(parentOf(dir));
    const folder = known ?? { state: "unknown", children: new Set() };
    // The old watch is closed last. If it is of the same folder, the kernel then keeps it, and queues no event.
    const old = folder.watcher;
    folder.watcher = undefined;
    folder.state = parent && parent.state !== "watched" ? parent.state : this.#watch(dir, folder);
    if (folder.watcher) old?.close();
    else this.#close(old);
    parent?.children.add(dir);
    this.#folders.set(dir, folder);
    this.#unknown.delete(dir);
    return folder;
  }

  #watch(dir: string, folder: Folder): Folder["state"] {
    const state = this.#attempt(() => {
      const stat = metadataOf(dir);
      if (!stat?.isDirectory()) return stat?.isSymbolicLink() || dir === this.#root ? "unwatchable" : "absent";
      if (!getOrAdd(this.#isLocal, stat.dev, () => LOCAL_FILE_SYSTEMS.includes(statfsSync(dir).type >>> 0)))
        return "unwatchable";
      folder.device = stat.dev;
      folder.watcher = watch(dir, { persistent: false }, (_, name) => this.#receive(dir, `${dir}/${name}`));
      folder.watcher.on("error", () => this.#lose(dir));
      return "watched";
    });
    return state ?? "unwatchable";
  }

  #attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      const code = errorCode(error);
      if (code === undefined) throw error;
      if (code === "ENOSPC" || code === "EMFILE") this.#listener.refused(code);
      return undefined;
    }
  }

  #receive(dir: string, path: string): void {
    this.#countEvent();
    this.#listener.touched(dir, path);
    // A new folder may get the inode of the one that it replaces, so any event that names one is taken for that.
    this.#lose(path);
  }

  /** The end of a watch takes a place in the queue too, though libuv never shows it. */
  #close(watcher: FSWatcher | undefined): void {
    watcher?.close();
    if (watcher) this.#countEvent();
  }

  #countEvent(): void {
    if (this.#burst++ === 0) setImmediate(() => this.#endBurst());
  }

  #endBurst(): void {
    const mayHaveOverflowed = this.#burst >= this.#burstLimit;
    this.#burst = 0;
    if (!mayHaveOverflowed) return;
    this.#lose(this.#root);
    // The cookie's event may be among those that were dropped.
    this.#cookieCame();
  }

  #lose(top: string): void {
    const pending = [top];
    for (const dir of pending) {
      const folder = this.#folders.get(dir);
      if (!folder || folder.state === "unknown") continue;
      folder.state = "unknown";
      this.#unknown.add(dir);
      this.#listener.lost(dir);
      for (const child of folder.children) pending.push(child);
    }
  }
}
