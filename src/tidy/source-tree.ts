import { realpathSync } from "node:fs";
import { basename, join } from "node:path";
import type { Config } from "../config/config.ts";
import { ignoredByGit, isByProduct, isGeneratedFolder } from "../fs/checkout-files.ts";
import { sha256 } from "../fs/digest.ts";
import { realFileSystem } from "../fs/file-system.ts";
import { globMatcher } from "../fs/glob.ts";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { type FileStamp, settledStamp } from "../fs/stamp.ts";
import { pathFault } from "../graph/label.ts";
import { joinParts } from "../graph/target.ts";
import { getOrAdd, sameItems } from "../support/collections.ts";
import type { SourceFile } from "../support/failure.ts";
import { decodeLeniently, decodeSource } from "../support/text.ts";
import type { FileChange } from "./file-change.ts";
import { type FolderRecord, namesOf } from "./record.ts";
import { essenceOf, VIEWS, type View } from "./views.ts";

const NEVER_SOURCE = /^(\.git.*|\..*\.py)$/;

export const isPython = (path: string): boolean => path.endsWith(".py");

/** `plz generate` links outputs into the source tree, and a rule already stands for those. */
function isLinkToSource(root: string, path: string): boolean {
  const link = join(root, path);
  return realFileSystem.kind(link) === "file" && !isWithin(realpathSync(link), join(root, "plz-out"));
}

interface ReadFile {
  readonly stamp: FileStamp | undefined;
  readonly exists: boolean;
  readonly file: SourceFile;
  readonly views: Map<View, unknown>;
}

/** A server tidies again after each new import, when nearly every file is as it was. */
let lastRead: ReadonlyMap<string, ReadFile> = new Map();

/** The repository's files, except virtual environments and what git or the settings exclude. */
export class SourceTree {
  readonly root: string;
  readonly config: Config;
  readonly files = new Set<string>();
  readonly #children = new Map<string, string[]>();
  /** Each folder's names, those that were passed over too. */
  readonly #listings = new Map<string, string[]>();
  readonly #read = new Map<string, ReadFile>();
  readonly #earlier = lastRead;
  readonly #withPython = new Set<string>();
  readonly #excludes: readonly ((path: string) => boolean)[];

  constructor(root: string, config: Config) {
    const blacklist = config.list("Parse.BlacklistDirs").filter(Boolean);
    const patterns = config.list("Tidy.Exclude").map((pattern) => pattern.replace(/^\.?\/+|\/+$/g, ""));
    const ignored = ignoredByGit(root);
    this.root = root;
    this.config = config;
    lastRead = this.#read;
    this.#excludes = patterns.filter(Boolean).map(globMatcher);
    const folders = new Map([["", realFileSystem.list(root) ?? []]]);
    for (const [folder, entries] of folders) {
      const children: string[] = [];
      for (const { name, kind } of entries) {
        const path = joinParts(folder, name);
        if (name === ".gitignore") this.readCode(path);
        if (isByProduct(name) || NEVER_SOURCE.test(name) || ignored.has(path) || this.isExcluded(path)) continue;
        if (kind === "directory") {
          if (name[0] === "." || blacklist.some((entry) => entry === name || isWithin(path, entry))) continue;
          const inner = realFileSystem.list(join(root, path)) ?? [];
          if (isGeneratedFolder(path, inner)) continue;
          folders.set(path, inner);
        } else if (kind === "file" || isLinkToSource(root, path)) this.#addFile(path);
        else continue;
        children.push(name);
      }
      this.#children.set(folder, children);
      this.#listings.set(folder, namesOf(entries));
    }
  }

  #addFile(path: string): void {
    this.files.add(path);
    if (isPython(path)) for (const folder of ancestry(parentOf(path))) this.#withPython.add(folder);
  }

  isExcluded(path: string): boolean {
    return this.#excludes.length > 0 && ancestry(path).some((each) => this.#excludes.some((matches) => matches(each)));
  }

  /** Parents come before their children. */
  folders(): string[] {
    return [...this.#children.keys()];
  }

  namesIn(folder: string): readonly string[] {
    return this.#children.get(folder) ?? [];
  }

  isFolder(path: string): boolean {
    return this.#children.has(path);
  }

  /** The file itself, or all that lie below the folder. */
  filesAt(path: string): string[] {
    return this.files.has(path) ? [path] : this.namesIn(path).flatMap((name) => this.filesAt(joinParts(path, name)));
  }

  holdsPython(folder: string): boolean {
    return this.#withPython.has(folder);
  }

  isPackage(folder: string): boolean {
    return this.files.has(joinParts(folder, "__init__.py"));
  }

  canHoldBuildFile(folder: string): boolean {
    return pathFault(folder) === undefined;
  }

  #opened(path: string): ReadFile {
    return getOrAdd(this.#read, path, () => {
      const [stamp, earlier] = [settledStamp(join(this.root, path)), this.#earlier.get(path)];
      if (stamp && earlier?.stamp && sameItems(stamp, earlier.stamp)) return earlier;
      const bytes = realFileSystem.read(join(this.root, path));
      return {
        stamp,
        exists: bytes !== undefined,
        file: decodeLeniently(path, bytes ?? Buffer.of()),
        views: new Map(),
      };
    });
  }

  view<V extends View>(path: string, view: V): ReturnType<(typeof VIEWS)[V]> {
    const { file, views } = this.#opened(path);
    return getOrAdd(views, view, () => VIEWS[view](file)) as ReturnType<(typeof VIEWS)[V]>;
  }

  /** Fails if the file is not text. */
  read(path: string): SourceFile | undefined {
    this.readCode(path);
    const bytes = realFileSystem.read(join(this.root, path));
    return bytes && decodeSource(path, bytes);
  }

  /** Empty if the file is missing. */
  readCode(path: string): SourceFile {
    return this.view(path, "text");
  }

  /** All that has been listed and read, as it will be once the changes are made. */
  seen(changes: readonly FileChange[]): Record<string, FolderRecord> {
    const folders = new Map<string, FolderRecord>();
    const folderOf = (folder: string): FolderRecord =>
      getOrAdd(folders, folder, () => ({
        names: this.#listings.get(folder) ?? namesOf(realFileSystem.list(join(this.root, folder)) ?? []),
        files: Object.create(null),
      }));
    const note = (path: string, views: Iterable<[View, unknown]>, stamp?: FileStamp): void => {
      const { names, files } = folderOf(parentOf(path));
      const siblings = names.map((name) => name.replace(/\/$/, ""));
      const digests = Array.from(views, ([view, value]) => [view, sha256(essenceOf(value, siblings))]);
      files[basename(path)] = { stamp, views: Object.fromEntries(digests) };
    };
    for (const folder of this.#listings.keys()) folderOf(folder);
    for (const { path, after } of changes) {
      const folder = folderOf(parentOf(path));
      folder.names = [...folder.names.filter((name) => name !== basename(path)), ...(after ? [basename(path)] : [])];
      if (after) note(path, [["text", { path, text: after }]]);
    }
    const changed = new Set(changes.map(({ path }) => path));
    for (const [path, { exists, views, stamp }] of this.#read)
      if (exists && !changed.has(path)) note(path, views, stamp);
    return Object.fromEntries(folders);
  }
}
