import { createReadStream, lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { compareText } from "../support/text.ts";
import { CHUNK_SIZE } from "./input-file.ts";

/** What a tar records beyond the execute bit. Only images use it. */
export interface Ownership {
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

/** One thing in an archive of any format. Its content must be read, if at all, before the next member is asked for. */
export type Member = { readonly name: string; readonly ownership?: Ownership } & (
  | { readonly kind: "directory" }
  | { readonly kind: "symlink" | "hardlink"; readonly target: string }
  | {
      readonly kind: "file";
      readonly executable: boolean;
      readonly size: number;
      content(): AsyncIterable<Uint8Array>;
    }
);

export function memberInMemory(name: string, bytes: Uint8Array, executable = false): Member {
  async function* content(): AsyncIterable<Uint8Array> {
    yield bytes;
  }
  return { name, kind: "file", size: bytes.length, executable, content };
}

/** A link is not followed. */
export function memberOnDisk(name: string, path: string): Member {
  const stats = lstatSync(path);
  if (stats.isDirectory()) return { name, kind: "directory" };
  if (stats.isSymbolicLink()) return { name, kind: "symlink", target: readlinkSync(path) };
  async function* content(): AsyncIterable<Uint8Array> {
    // A stream costs several trips to the thread pool, which is not worth it for small files.
    yield* stats.size <= CHUNK_SIZE ? [readFileSync(path)] : createReadStream(path, { highWaterMark: CHUNK_SIZE });
  }
  return { name, kind: "file", size: stats.size, executable: (stats.mode & 0o100) !== 0, content };
}

/** All that lies below `dir`, depth first and by name. `prefix` is empty or ends in a slash. */
export function* membersBelow(dir: string, prefix = ""): Generator<Member> {
  for (const name of readdirSync(dir).sort(compareText)) {
    const member = memberOnDisk(prefix + name, join(dir, name));
    yield member;
    if (member.kind === "directory") yield* membersBelow(join(dir, name), `${member.name}/`);
  }
}
