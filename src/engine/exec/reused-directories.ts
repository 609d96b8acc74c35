// Tests mostly have the same inputs, so a test's directory is handed on to the next one, and only what differs is
// staged again. Each file is compared by its stamp first, so nothing that a test did to it can reach the next.
import { closeSync, type Dirent, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { contentOf, type FileEntry, type FileSet, type LocatedEntry, mergeFileSets } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";
import { withChecksum, withoutChecksum } from "../../fs/checksum.ts";
import { sha256 } from "../../fs/digest.ts";
import { metadataOf } from "../../fs/metadata.ts";
import { parentOf } from "../../fs/paths.ts";
import { createFile, DIRECTORY_MODE, emptyDirectory, fileMode, removeTree, withParents } from "../../fs/read-write.ts";
import { backdate, type FileStamp, hasStamp, stampOf } from "../../fs/stamp.ts";
import { unlessSystemError } from "../../support/failure.ts";

/** Relative to the root. Its name starts with a dot so that tools which search the checkout skip it. */
const POOL = "plz-out/tmp/.reused-v1";
/** A larger file is cloned where the file system can, and reading it to check it would cost more than that. */
const LARGEST_REUSED_BYTES = 16 << 20;

interface Contents {
  /** The digests of the sets that were staged. */
  sets: string[];
  /** Each record stays true: a file with this stamp has this content. */
  readonly files: Map<string, readonly [content: string, stamp: FileStamp]>;
}

function foldersOf(entries: readonly LocatedEntry[]): Set<string> {
  const folders = new Set([""]);
  for (const { kind, path } of entries) {
    for (let up = kind === "directory" ? path : parentOf(path); !folders.has(up); up = parentOf(up)) folders.add(up);
  }
  return folders;
}

/** A source may have changed since it was hashed. Its copy is then used, as any staging would, but not recorded. */
function stageFile(entry: FileEntry & LocatedEntry, to: string, { files }: Contents): void {
  const content = readFileSync(entry.realPath);
  const fd = createFile(to, fileMode(entry.executable));
  try {
    writeFileSync(fd, content);
    if (sha256(content) === entry.digest) files.set(entry.path, [contentOf(entry), stampOf(backdate(fd))]);
  } finally {
    closeSync(fd);
  }
}

/** Makes `dir` hold exactly the sets, and gives what it had to copy. */
function synchronize(dir: string, sets: readonly FileSet[], contents: Contents): LocatedEntry[] {
  const entries = mergeFileSets(sets);
  const wanted = new Map(entries.map((entry) => [entry.path, entry]));
  const folders = foldersOf(entries);
  const kept = new Set<string>();
  const isIntact = (path: string, child: Dirent): boolean => {
    const stat = metadataOf(`${dir}/${path}`);
    if (child.isDirectory()) return folders.has(path) && ((stat?.mode ?? 0) & 0o7777) === DIRECTORY_MODE;
    const [entry, known] = [wanted.get(path), contents.files.get(path)];
    return entry !== undefined && known?.[0] === contentOf(entry) && hasStamp(stat, known[1]);
  };
  const pending = [""];
  for (const prefix of pending) {
    for (const child of readdirSync(`${dir}/${prefix}`, { withFileTypes: true })) {
      const path = prefix + child.name;
      if (!isIntact(path, child)) removeTree(`${dir}/${path}`);
      else if (kept.add(path) && child.isDirectory()) pending.push(`${path}/`);
    }
  }
  for (const path of contents.files.keys()) if (!kept.has(path)) contents.files.delete(path);
  for (const path of [...folders].sort()) {
    if (path !== "" && !kept.has(path)) materialize({ kind: "directory", path }, "", `${dir}/${path}`);
  }
  const copied = entries.filter(({ kind, path }) => kind !== "directory" && !kept.has(path));
  for (const entry of copied) {
    const to = `${dir}/${entry.path}`;
    if (entry.kind === "file" && entry.size <= LARGEST_REUSED_BYTES) stageFile(entry, to, contents);
    else materialize(entry, entry.realPath, to);
  }
  contents.sets = sets.map(({ digest }) => digest);
  return copied;
}

export class ReusedDirectories {
  readonly #pool: string;
  /** By their names in the pool. */
  #free: Map<string, Contents> | undefined;
  readonly #inUse = new Map<string, Contents>();

  constructor(root: string) {
    this.#pool = `${root}/${POOL}`;
  }

  /** Makes `dir`, which is absolute, hold exactly the sets. Gives what it had to copy. */
  stage(dir: string, sets: readonly FileSet[]): LocatedEntry[] {
    const contents = this.#inUse.get(dir) ?? this.#takeMostAlike(dir, sets);
    this.#inUse.set(dir, contents);
    if (contents.files.size === 0 || ((metadataOf(dir)?.mode ?? 0) & 0o7777) !== DIRECTORY_MODE) emptyDirectory(dir);
    return synchronize(dir, sets, contents);
  }

  /** Takes `dir` away for a later test. */
  release(dir: string): void {
    const contents = this.#inUse.get(dir);
    this.#inUse.delete(dir);
    const free = this.#load();
    let name = 0;
    while (free.has(String(name))) name++;
    const spare = `${this.#pool}/${name}`;
    const isMoved = unlessSystemError(() => {
      // Temporary files lie at the top, and may be large.
      const staged = new Set([...(contents?.files.keys() ?? [])].map((path) => path.split("/", 1)[0]));
      for (const child of readdirSync(dir)) if (!staged.has(child)) removeTree(`${dir}/${child}`);
      removeTree(spare);
      withParents(spare, () => renameSync(dir, spare));
      return true;
    });
    if (contents && isMoved) free.set(String(name), contents);
    else removeTree(dir);
  }

  save(): void {
    const stored = [...(this.#free ?? [])].map(([name, { sets, files }]) => [name, sets, [...files]]);
    if (stored.length === 0) return;
    unlessSystemError(() => {
      mkdirSync(this.#pool, { recursive: true });
      writeFileSync(`${this.#pool}/index`, withChecksum([Buffer.from(JSON.stringify(stored))]));
    });
  }

  #takeMostAlike(dir: string, sets: readonly FileSet[]): Contents {
    const digests = new Set(sets.map(({ digest }) => digest));
    const shared = ([, contents]: [string, Contents]): number => contents.sets.filter((set) => digests.has(set)).length;
    const [best] = [...this.#load()].sort((a, b) => shared(b) - shared(a));
    if (best) this.#load().delete(best[0]);
    removeTree(dir);
    const move = ([name, contents]: [string, Contents]): Contents => {
      withParents(dir, () => renameSync(`${this.#pool}/${name}`, dir));
      return contents;
    };
    return (best && unlessSystemError(() => move(best))) ?? { sets: [], files: new Map() };
  }

  #load(): Map<string, Contents> {
    if (this.#free) return this.#free;
    const bytes = unlessSystemError(() => withoutChecksum(readFileSync(`${this.#pool}/index`)));
    const stored = JSON.parse(bytes?.toString() ?? "[]") as [string, string[], [string, [string, FileStamp]][]][];
    this.#free = new Map(stored.map(([name, sets, files]) => [name, { sets, files: new Map(files) }]));
    return this.#free;
  }
}
