// Files as actions see them: a path, the content's digest and the execute bit. Times, owners and other modes are dropped.

import { sha256 } from "../fs/digest.ts";
import { parentOf } from "../fs/paths.ts";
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

/** The fields are spelt out because spreading is several times slower, and a build makes tens of thousands. */
export function located(entry: Entry, path: string, realPath: string): LocatedEntry {
  if (entry.kind === "directory") return { kind: "directory", path, realPath };
  if (entry.kind === "symlink") return { kind: "symlink", path, target: entry.target, realPath };
  return { kind: "file", path, digest: entry.digest, size: entry.size, executable: entry.executable, realPath };
}

export function withoutLocation({ realPath: _, ...entry }: LocatedEntry): Entry {
  return entry;
}

/** A directory's children by name, each followed by what it holds. */
export const inWalkOrder = (a: { path: string }, b: { path: string }): number =>
  compareText(a.path.replaceAll("/", "\0"), b.path.replaceAll("/", "\0"));

/** The entries that no other entry holds. */
export function rootsOf<E extends Entry>(entries: readonly E[]): E[] {
  const directories = new Set(entries.filter((entry) => entry.kind === "directory").map((entry) => entry.path));
  return entries.filter(({ path }) => !directories.has(parentOf(path)));
}

/**
 * Files that are used together, such as one target's outputs. The digest is worked out once and shared by every action
 * that reads them, so a key over a thousand transitive inputs visits no file.
 */
export class FileSet {
  /** Names the target that made them, if one did. */
  readonly producer: string | undefined;
  readonly #own: readonly LocatedEntry[];
  readonly #prefix: string;
  #entries: readonly LocatedEntry[] | undefined;
  #digest: string | undefined;
  #size: number | undefined;

  /** `prefix` comes before each entry's path. */
  constructor(entries: readonly LocatedEntry[], maker?: string, prefix = "") {
    this.producer = maker;
    this.#own = entries;
    this.#prefix = prefix;
  }

  /** Made on demand: an action that is up to date needs only the digest. */
  get entries(): readonly LocatedEntry[] {
    const prefix = this.#prefix;
    this.#entries ??=
      prefix === "" ? this.#own : this.#own.map((entry) => located(entry, prefix + entry.path, entry.realPath));
    return this.#entries;
  }

  get digest(): string {
    if (this.#digest !== undefined) return this.#digest;
    let text = "";
    for (const entry of this.#own) text += `${this.#prefix}${entry.path}\0${contentOf(entry)}\0`;
    this.#digest = sha256(text);
    return this.#digest;
  }

  /** Of all its files, in bytes. */
  get size(): number {
    this.#size ??= this.#own.reduce((sum, entry) => sum + (entry.kind === "file" ? entry.size : 0), 0);
    return this.#size;
  }

  /** The same files, seen below `dir`. */
  under(dir: string): FileSet {
    return dir === "" ? this : new FileSet(this.#own, this.producer, `${dir}/${this.#prefix}`);
  }
}

const SURROGATE = /[\uD800-\uDFFF]/;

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
  const paths = [...claimed.keys()].filter((path) => canHold(parentOf(path)));
  // The built-in order is several times faster, and differs only above U+FFFF.
  paths.sort(SURROGATE.test(paths.join("")) ? compareText : undefined);
  return paths.map((path) => claimed.get(path) as LocatedEntry);
}
