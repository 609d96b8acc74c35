// What tidy had seen when the BUILD files were last up to date, so that a command can tell cheaply that they still are.
import { basename, join } from "node:path";
import type { Config } from "../config/config.ts";
import { isByProduct } from "../fs/checkout-files.ts";
import { withChecksum, withoutChecksum } from "../fs/checksum.ts";
import { sha256 } from "../fs/digest.ts";
import type { DirectoryEntry, FileSystem } from "../fs/file-system.ts";
import { replaceFile } from "../fs/read-write.ts";
import { type FileStamp, hasStamp, settledStamp } from "../fs/stamp.ts";
import { Memo } from "../incremental/memo.ts";
import { unobserved } from "../incremental/node.ts";
import { unlessSystemError } from "../support/failure.ts";
import { installedIdentity } from "../support/installation.ts";
import { decodeLeniently } from "../support/text.ts";
import type { View } from "./views.ts";

const RECORD_FILE = "plz-out/.tidy-v1";

export interface FileRecord {
  /** Absent if the file was too young for its stamp to be trusted. */
  stamp?: FileStamp;
  /** The digest of each view that was taken of it. */
  readonly views: Partial<Record<View, string>>;
}

export interface FolderRecord {
  names: readonly string[];
  readonly files: Record<string, FileRecord>;
}

export interface TidyRecord {
  readonly setup: string;
  readonly folders: Record<string, FolderRecord>;
  /** Those that the user has been shown. */
  readonly warnings: readonly string[];
}

export const namesOf = (entries: readonly DirectoryEntry[]): string[] =>
  entries.flatMap(({ name, kind }) => (isByProduct(name) ? [] : kind === "directory" ? `${name}/` : name));

/** Stands for this plzpex, and for the settings that shape tidy's work. */
export function setupOf(config: Config): string {
  const settings = config
    .allSettings()
    .filter(({ section }) => /^(tidy|parse|plugin|python|buildconfig)$/i.test(section));
  const values = settings.map(({ section, subsection, key, values }) => [section, subsection, key, values]);
  return sha256(JSON.stringify([installedIdentity().portable, values]));
}

export function writeRecord(root: string, record: TidyRecord): void {
  unlessSystemError(() => replaceFile(join(root, RECORD_FILE), withChecksum([Buffer.from(JSON.stringify(record))])));
}

/** In a server, a folder's answers are kept until something in it changes. */
export class RecordedTree {
  readonly record: TidyRecord;
  /** Whether a file has a new stamp, which the record on disk lacks. */
  hasNewStamps = false;
  readonly #root: string;
  readonly #fs: FileSystem;
  readonly #sameNames = new Memo<string, boolean>();
  readonly #touched = new Memo<string, Set<string>>();

  constructor(root: string, fs: FileSystem, record: TidyRecord) {
    this.record = record;
    this.#root = root;
    this.#fs = fs;
  }

  async isCurrent(config: Config): Promise<boolean> {
    const folders = Object.entries(this.record.folders);
    // Every folder is asked, so that `plz watch` hears of a new file in any of them.
    const moved = folders.filter(([folder, { names }]) => !this.#hasNames(folder, names));
    if (moved.length > 0 || this.record.setup !== setupOf(config)) return false;
    // It need not hear of an edit to a file that its targets do not use.
    return unobserved(async () => {
      for (const [folder, recorded] of folders) {
        const touched = this.#touched.get(folder, () => this.#withOtherStamps(folder, recorded));
        for (const name of touched) {
          if (!(await this.#looksTheSame(join(folder, name), recorded))) return false;
          touched.delete(name);
        }
      }
      return true;
    });
  }

  #hasNames(folder: string, names: readonly string[]): boolean {
    const now = (): string[] => namesOf(this.#fs.list(join(this.#root, folder)) ?? []);
    return this.#sameNames.get(folder, () => now().sort().join("\0") === names.toSorted().join("\0"));
  }

  #withOtherStamps(folder: string, { files }: FolderRecord): Set<string> {
    const touched = Object.entries(files).filter(([name, { stamp }]) => {
      const path = join(this.#root, folder, name);
      const stat = this.#fs.stat(path);
      // Reading through a link makes the answer depend on what it leads to.
      if (stat?.isSymbolicLink()) this.#fs.read(path);
      return !stamp || !hasStamp(stat, stamp);
    });
    return new Set(touched.map(([name]) => name));
  }

  async #looksTheSame(path: string, { names, files }: FolderRecord): Promise<boolean> {
    const { VIEWS, essenceOf } = await import("./views.ts");
    const [recorded, stamp] = [files[basename(path)], settledStamp(join(this.#root, path))];
    const bytes = this.#fs.read(join(this.#root, path));
    if (!recorded || !bytes) return false;
    const file = decodeLeniently(path, bytes);
    const siblings = names.map((name) => name.replace(/\/$/, ""));
    const views = Object.entries(recorded.views) as [View, string][];
    if (views.some(([view, digest]) => sha256(essenceOf(VIEWS[view](file), siblings)) !== digest)) return false;
    recorded.stamp = stamp;
    this.hasNewStamps ||= stamp !== undefined;
    return true;
  }
}

const kept = new Memo<string, RecordedTree | undefined>();

export function recordedTree(root: string, fs: FileSystem): RecordedTree | undefined {
  return kept.get(root, () => {
    const bytes = fs.read(join(root, RECORD_FILE));
    const json = bytes && withoutChecksum(bytes);
    return json && new RecordedTree(root, fs, JSON.parse(json.toString()));
  });
}
