import { chmodSync, mkdirSync, symlinkSync } from "node:fs";
import { sha256 } from "../fs/digest.ts";
import { copyFile, DIRECTORY_MODE, fileMode, withParents, writeNewFile } from "../fs/read-write.ts";
import type { Entry, FileEntry } from "./entry.ts";

/** Creates the entry's file, unless `content` is not what the entry says. */
export function writeChecked(entry: FileEntry, content: Uint8Array, to: string): boolean {
  const intact = content.length === entry.size && sha256(content) === entry.digest;
  if (intact) writeNewFile(to, content, fileMode(entry.executable));
  return intact;
}

/** Creates `entry` at `to`, with the same modes under any umask. A file's content comes from `from`. */
export function materialize(entry: Entry, from: string, to: string): void {
  if (entry.kind === "file") copyFile(from, to, fileMode(entry.executable), entry.size);
  else if (entry.kind === "symlink") withParents(to, () => symlinkSync(entry.target, to));
  else {
    mkdirSync(to, { recursive: true });
    chmodSync(to, DIRECTORY_MODE);
  }
}
