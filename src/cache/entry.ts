// Files as actions see them: a path, the content's digest and the execute bit. Times, owners and other modes are dropped.
import { sha256 } from "../support/digest.ts";
import { compareText } from "../support/text.ts";

export interface FileEntry {
  readonly kind: "file";
  readonly path: string;
  /** SHA-256 in hex. */
  readonly digest: string;
  readonly size: number;
  readonly executable: boolean;
}

/** In a list of entries, a directory comes before what it holds. */
export type Entry =
  | FileEntry
  | { readonly kind: "symlink"; readonly path: string; readonly target: string }
  | { readonly kind: "directory"; readonly path: string };

/** An entry, and the absolute path where it lies on this machine. */
export type LocatedEntry = Entry & { readonly realPath: string };

/** Everything about an entry but its path; equal for equal entries. */
export function contentOf(entry: Entry): string {
  if (entry.kind === "file") return `${entry.executable ? "x" : "f"}${entry.digest}`;
  return entry.kind === "symlink" ? `l${entry.target}` : "d";
}

/** Spelt out, because spreading is several times slower and a build makes tens of thousands. */
export function located(entry: Entry, path: string, realPath: string): LocatedEntry {
  if (entry.kind === "directory") return { kind: "directory", path, realPath };
  if (entry.kind === "symlink") return { kind: "symlink", path, target: entry.target, realPath };
  return { kind: "file", path, digest: entry.digest, size: entry.size, executable: entry.executable, realPath };
}

export function withoutLocation({ realPath: _, ...entry }: LocatedEntry): Entry {
  return entry;
}

/** Empty at the top. */
export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")));

/** The entries that no other entry holds. */
export function rootsOf<E extends Entry>(entries: readonly E[]): E[] {
  const directories = new Set(entries.filter((entry) => entry.kind === "directory").map((entry) => entry.path));
  return entries.filter(({ path }) => !directories.has(parentOf(path)));
}

/** Whether `path` is `root` or lies below it. */
export function isWithin(path: string, root: string): boolean {
  return path.startsWith(root) && (path.length === root.length || path[root.length] === "/");
}

/**
 * Files that travel together, such as one target's outputs. The digest is worked out once and shared by every action
 * that reads them, so a key over a thousand transitive inputs visits no file.
 */
export class FileSet {
  readonly entries: readonly LocatedEntry[];
  /** Names the target that made them, if one did. */
  readonly maker: string | undefined;
  #digest: string | undefined;

  constructor(entries: readonly LocatedEntry[], maker?: string) {
    this.entries = entries;
    this.maker = maker;
  }

  get digest(): string {
    this.#digest ??= sha256(this.entries.map((entry) => `${entry.path}\0${contentOf(entry)}\0`).join(""));
    return this.#digest;
  }

  /** The same files, seen below `dir`. */
  under(dir: string): FileSet {
    if (dir === "") return this;
    return new FileSet(
      this.entries.map((entry) => located(entry, `${dir}/${entry.path}`, entry.realPath)),
      this.maker,
    );
  }
}

/** One tree, sorted by path. The first claim to a path wins, and nothing lies below a file or a link. */
export function mergeFileSets(sets: readonly FileSet[]): LocatedEntry[] {
  const claimed = new Map<string, LocatedEntry>();
  for (const set of sets) {
    for (const entry of set.entries) if (!claimed.has(entry.path)) claimed.set(entry.path, entry);
  }
  const verdicts = new Map([["", true]]);
  const canHold = (dir: string): boolean => {
    const verdict =
      verdicts.get(dir) ?? ((claimed.get(dir)?.kind ?? "directory") === "directory" && canHold(parentOf(dir)));
    verdicts.set(dir, verdict);
    return verdict;
  };
  return [...claimed.values()]
    .filter(({ path }) => canHold(parentOf(path)))
    .sort((a, b) => compareText(a.path, b.path));
}
