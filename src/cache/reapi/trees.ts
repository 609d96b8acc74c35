// Converts between our flat lists of entries and the API's Merkle trees.

import type { Entry } from "../../action/entry.ts";
import { sha256 } from "../../fs/digest.ts";
import { parentOf } from "../../fs/paths.ts";
import { compareText } from "../../support/text.ts";
import { ServiceError } from "../service.ts";
import { type Blob, blobOf } from "./blobs.ts";
import { Directory, Tree } from "./messages.ts";

/** A few directories that each name the next twice would otherwise unfold for ever. */
const MOST_ENTRIES = 2_000_000;

interface EncodedTree {
  readonly root: Blob;
  /** All below the root, each once. */
  readonly children: readonly Blob[];
}

/** The directory `top`, of entries that all lie below it. Parents that are not listed are implied. */
export function encodeTree(entries: readonly Entry[], top = ""): EncodedTree {
  const contents = new Map<string, Entry[]>([[top, []]]);
  const add = (entry: Entry): void => {
    if (entry.kind === "directory" && contents.has(entry.path)) return;
    if (entry.kind === "directory") contents.set(entry.path, []);
    const parent = parentOf(entry.path);
    if (!contents.has(parent)) add({ kind: "directory", path: parent });
    contents.get(parent)?.push(entry);
  };
  for (const entry of entries) add(entry);
  const children = new Map<string, Blob>();
  const encodeChild = (dir: string): Blob => {
    const blob = encode(dir);
    children.set(blob.digest, blob);
    return blob;
  };
  const encode = (dir: string): Blob => {
    const held = (contents.get(dir) ?? []).sort((a, b) => compareText(a.path, b.path));
    const nameOf = ({ path }: Entry): string => path.slice(path.lastIndexOf("/") + 1);
    return blobOf(
      Directory.encode({
        files: held.flatMap((each) =>
          each.kind === "file" ? { name: nameOf(each), content: each, executable: each.executable } : [],
        ),
        directories: held.flatMap((each) =>
          each.kind === "directory" ? { name: nameOf(each), content: encodeChild(each.path) } : [],
        ),
        symlinks: held.flatMap((each) => (each.kind === "symlink" ? { name: nameOf(each), target: each.target } : [])),
      }),
    );
  };
  const root = encode(top);
  return { root, children: [...children.values()] };
}

export function treeBlob({ root, children }: EncodedTree): Blob {
  return blobOf(
    Tree.encode({ root: root.source as Uint8Array, children: children.map(({ source }) => source as Uint8Array) }),
  );
}

/** All that a `Tree` holds, below `top`. */
export function decodeTree(encoded: Uint8Array, top: string): Entry[] {
  const { root, children } = Tree.decode(encoded);
  const byDigest = new Map([new Uint8Array(), ...children].map((child) => [sha256(child), Directory.decode(child)]));
  const entries: Entry[] = [];
  const pending = [{ dir: top, listing: Directory.decode(root) }];
  for (const { dir, listing } of pending) {
    entries.push({ kind: "directory", path: dir });
    for (const file of listing.files) entries.push(fileEntry(`${dir}/${file.name}`, file));
    for (const { name, target } of listing.symlinks) entries.push({ kind: "symlink", path: `${dir}/${name}`, target });
    for (const { name, content } of listing.directories) {
      const child = byDigest.get(content?.digest ?? "");
      if (!child || entries.length + pending.length > MOST_ENTRIES)
        throw new ServiceError("missing", "a tree is damaged");
      pending.push({ dir: `${dir}/${name}`, listing: child });
    }
  }
  return entries;
}

export function fileEntry(
  path: string,
  { content, executable }: ReturnType<typeof Directory.decode>["files"][number],
): Entry {
  return { kind: "file", path, digest: content?.digest ?? "", size: content?.size ?? 0, executable };
}
