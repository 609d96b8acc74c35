// What was seen at one path, as a leaf of the incremental graph.
import { readlinkSync } from "node:fs";
import { digestFile } from "../fs/digest.ts";
import { type DirectoryEntry, realFileSystem } from "../fs/file-system.ts";
import { type Metadata, metadataOf } from "../fs/metadata.ts";
import { hasStamp, isBackdated, isSettled, stampOf } from "../fs/stamp.ts";
import { unlessSystemError } from "../support/failure.ts";
import { Node } from "./node.ts";

/** What each way of looking at a path gives. All but `stat` follow links. */
export interface Aspects {
  stat: Metadata | undefined;
  content: Metadata | undefined;
  kind: "file" | "directory" | undefined;
  list: readonly DirectoryEntry[] | undefined;
}

export type Aspect = keyof Aspects;
export type Seen = Aspects[Aspect];

export const LOOK: { readonly [A in Aspect]: (path: string) => Aspects[A] } = {
  stat: realFileSystem.stat,
  content: (path) => unlessSystemError(() => metadataOf(path, true)),
  kind: realFileSystem.kind,
  list: realFileSystem.list,
};

export interface Change {
  readonly path: string;
  readonly how: "changed" | "appeared" | "was removed";
  /** Only a folder's list of names shows it, so it may well be an editor's backup or a program's log. */
  readonly inListing: boolean;
}

const isListing = (seen: Seen): seen is readonly DirectoryEntry[] => Array.isArray(seen);
const isMetadata = (seen: Seen): seen is Metadata => typeof seen === "object" && !isListing(seen);

function contentOf(path: string, stat: Metadata): string {
  return (
    unlessSystemError(() => (stat.isSymbolicLink() ? readlinkSync(path) : stat.isFile() && digestFile(path))) || ""
  );
}

/** Every reader of the root's listing passes over plz-out, which comes and goes. */
const withoutOutputs = (entries: readonly DirectoryEntry[]): readonly DirectoryEntry[] =>
  entries.filter(({ name, kind }) => name !== "plz-out" || kind === "file");

function listingChanges(dir: string, before: readonly DirectoryEntry[], now: readonly DirectoryEntry[]): Change[] {
  const only = (these: typeof now, others: typeof now, how: Change["how"]): Change[] => {
    const kinds = new Map(others.map(({ name, kind }) => [name, kind]));
    const extra = these.filter(({ name, kind }) => kinds.get(name) !== kind);
    return extra.map(({ name }) => ({ path: `${dir}/${name}`, how, inListing: true }));
  };
  const isSame = ({ name, kind }: DirectoryEntry, at: number): boolean =>
    name === now[at]?.name && kind === now[at].kind;
  if (before.length === now.length && before.every(isSame)) return [];
  return [...only(now, before, "appeared"), ...only(before, now, "was removed")];
}

const NO_CHANGES: readonly Change[] = [];
const doNothing = (): void => {};

export class PathLeaf extends Node {
  readonly aspect: Aspect;
  readonly path: string;
  /** Why it was superseded. */
  changes = NO_CHANGES;
  readonly #seen: Seen;
  /** Set while the file is so young that a second write could leave its stamp as it is. */
  #content: string | undefined;

  /** plz dates its outputs back, which makes their stamps good at once. */
  constructor(aspect: Aspect, path: string, seen: Seen, seenAtMs: number, isOutput: boolean) {
    super(doNothing);
    this.aspect = aspect;
    this.path = path;
    this.#seen = seen;
    const isYoung = isMetadata(seen) && !seen.isDirectory() && !isSettled(seen, seenAtMs);
    if (isYoung && !(isOutput && isBackdated(seen))) this.#content = contentOf(path, seen);
  }

  /** How `now` differs from what was seen. `root` is the checkout's. */
  compare(now: Seen, nowMs: number, root: string): readonly Change[] {
    const [path, before] = [this.path, this.#seen];
    if (isListing(before) && isListing(now)) {
      return path === root
        ? listingChanges(path, withoutOutputs(before), withoutOutputs(now))
        : listingChanges(path, before, now);
    }
    if (before === now || (isMetadata(before) && isMetadata(now) && this.#isSameFile(before, now, nowMs)))
      return NO_CHANGES;
    const how = before === undefined ? "appeared" : now === undefined ? "was removed" : "changed";
    return [{ path, how, inListing: false }];
  }

  #isSameFile(before: Metadata, now: Metadata, nowMs: number): boolean {
    // What a folder holds is another leaf's matter.
    if (before.isDirectory()) return now.isDirectory();
    if (!hasStamp(now, stampOf(before))) return false;
    if (this.#content !== undefined && this.#content !== contentOf(this.path, now)) return false;
    if (isSettled(now, nowMs)) this.#content = undefined;
    return true;
  }
}
