// Converts between our action results and the API's.
import type { ActionResult } from "../../action/action.ts";
import { type Entry, rootsOf } from "../../action/entry.ts";
import { isWithin } from "../../fs/paths.ts";
import type { CacheHit, Locate } from "../cache.ts";
import type { BlobDigest } from "../receive-blob.ts";
import { type Blob, type Blobs, blobOf } from "./blobs.ts";
import type { ActionResult as ResultMessage } from "./messages.ts";
import { decodeTree, encodeTree, fileEntry, treeBlob } from "./trees.ts";
import type { Decoded, Encodable } from "./wire.ts";

/** The message, and every blob that it names. */
export function encodeResult(
  result: ActionResult,
  locate: Locate,
): { message: Encodable<typeof ResultMessage>; blobs: Blob[] } {
  const { entries } = result;
  const blobs: Blob[] = entries.flatMap((entry) => (entry.kind === "file" ? { ...entry, source: locate(entry) } : []));
  const named = (blob: Blob): Blob => {
    blobs.push(blob);
    return blob;
  };
  const printed = (text: string): Blob | undefined => (text === "" ? undefined : named(blobOf(Buffer.from(text))));
  const treeAt = (top: string): Blob => {
    const tree = encodeTree(
      entries.filter(({ path }) => isWithin(path, top)),
      top,
    );
    // BuildBox counts a result as evicted unless it also has each directory as a blob of its own.
    for (const directory of [tree.root, ...tree.children]) blobs.push(directory);
    return named(treeBlob(tree));
  };
  const roots = rootsOf(entries);
  const message = {
    files: roots.flatMap((root) =>
      root.kind === "file" ? { name: root.path, content: root, executable: root.executable } : [],
    ),
    directories: roots.flatMap(({ kind, path }) => (kind === "directory" ? { name: path, tree: treeAt(path) } : [])),
    symlinks: roots.flatMap((root) => (root.kind === "symlink" ? { name: root.path, target: root.target } : [])),
    stdout: printed(result.stdout),
    stderr: printed(result.stderr),
  };
  return { message, blobs };
}

/** Only what lies below `dir` is taken, by its path from there. */
export async function decodeResult(blobs: Blobs, message: Decoded<typeof ResultMessage>, dir = ""): Promise<CacheHit> {
  const printed = async (raw: Uint8Array, content: BlobDigest | undefined): Promise<string> =>
    Buffer.from(raw.length === 0 && content?.size ? await blobs.read(content) : raw).toString();
  const [stdout, stderr, ...trees] = await Promise.all([
    printed(message.stdoutRaw, message.stdout),
    printed(message.stderrRaw, message.stderr),
    ...message.directories.map(async ({ name, tree }) =>
      decodeTree(tree ? await blobs.read(tree) : new Uint8Array(), name),
    ),
  ]);
  const { symlinks, olderFileSymlinks, olderDirectorySymlinks } = message;
  const links = symlinks.length > 0 ? symlinks : [...olderFileSymlinks, ...olderDirectorySymlinks];
  const all: Entry[] = [
    ...message.files.map((file) => fileEntry(file.name, file)),
    ...links.map(({ name, target }): Entry => ({ kind: "symlink", path: name, target })),
    ...trees.flat(),
  ];
  const prefix = dir === "" ? "" : `${dir}/`;
  const inside = all
    .filter(({ path }) => path.startsWith(prefix))
    .map((entry) => ({ ...entry, path: entry.path.slice(prefix.length) }));
  // An output may be declared inside another, and is then reported twice.
  const entries = [...new Map(inside.map((entry) => [entry.path, entry])).values()];
  return { result: { entries, stdout, stderr }, fetch: blobs.fetch };
}
