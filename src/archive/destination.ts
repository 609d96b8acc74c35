import {
  closeSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join, posix } from "node:path";
import { metadataOf } from "../fs/metadata.ts";
import { createFile, fileMode } from "../fs/read-write.ts";

/** Linux follows at most this many links in one path. */
const MOST_LINKS = 40;

function kindAt(path: string): "directory" | "symlink" | "file" | undefined {
  const stat = metadataOf(path);
  return stat && (stat.isDirectory() ? "directory" : stat.isSymbolicLink() ? "symlink" : "file");
}

/** Replaces the file rather than writing into it, since it may be a link to one elsewhere. */
export async function writeNewFile(
  path: string,
  executable: boolean,
  content: AsyncIterable<Uint8Array>,
): Promise<void> {
  rmSync(path, { force: true });
  const fd = createFile(path, fileMode(executable));
  try {
    for await (const chunk of content) writeFileSync(fd, chunk);
  } finally {
    closeSync(fd);
  }
}

/**
 * A directory that is being unpacked into. Paths are relative and have no `..`. No write follows a symbolic link, and
 * links are made last, when it is known where each one leads.
 */
export class Destination {
  readonly #root: string;
  readonly #refuse: (reason: string) => never;
  readonly #directories = new Set(["."]);
  readonly #files = new Set<string>();
  readonly #links = new Map<string, string>();

  constructor(root: string, refuse: (reason: string) => never) {
    this.#root = root;
    this.#refuse = refuse;
    mkdirSync(root, { recursive: true });
  }

  addDirectory(path: string): void {
    if (this.#directories.has(path)) return;
    this.addDirectory(posix.dirname(path));
    const kind = this.#links.has(path) ? "symlink" : kindAt(join(this.#root, path));
    if (kind === undefined) mkdirSync(join(this.#root, path));
    else if (kind !== "directory")
      this.#refuse(`\`${path}\` is both a directory and a ${kind === "file" ? kind : "link"}`);
    this.#directories.add(path);
  }

  async addFile(path: string, executable: boolean, content: AsyncIterable<Uint8Array>): Promise<void> {
    await writeNewFile(this.#placeFor(path), executable, content);
    this.#files.add(path);
  }

  /** Copies in place of a hard link, as outputs never share an inode. Gives the size. */
  addCopy(path: string, original: string): number {
    const target = this.#links.get(original);
    if (target !== undefined) this.addSymlink(path, target);
    if (target !== undefined || path === original) return 0;
    if (!this.#files.has(original)) this.#refuse(`\`${path}\` links to \`${original}\`, which is not in the archive`);
    const place = this.#placeFor(path);
    rmSync(place, { force: true });
    copyFileSync(join(this.#root, original), place);
    this.#files.add(path);
    return lstatSync(place).size;
  }

  addSymlink(path: string, target: string): void {
    this.#placeFor(path);
    if (target === "" || target.includes("\0")) this.#refuse(`the link \`${path}\` has no valid target`);
    this.#links.set(path, target);
  }

  /** Makes the symbolic links; or none, if one would lead out. */
  finish(): void {
    try {
      for (const [path, target] of this.#links) {
        rmSync(join(this.#root, path), { force: true });
        symlinkSync(target, join(this.#root, path));
      }
      for (const [path, target] of this.#links) {
        if (this.#leadsOut(path)) this.#refuse(`the link \`${path}\` leads to \`${target}\`, outside the directory`);
      }
    } catch (error) {
      for (const path of this.#links.keys()) rmSync(join(this.#root, path), { force: true });
      throw error;
    }
  }

  /** A later member replaces an earlier one of its name, as in tar. */
  #placeFor(path: string): string {
    this.addDirectory(posix.dirname(path));
    const place = join(this.#root, path);
    if (kindAt(place) === "directory") this.#refuse(`\`${path}\` is both a directory and a file`);
    this.#links.delete(path);
    return place;
  }

  /** Follows the path on the disk, as the kernel would: `a/..` is not `.` when `a` is a link. */
  #leadsOut(path: string): boolean {
    const reached: string[] = [];
    const ahead = path.split("/");
    let followed = 0;
    for (let part = ahead.shift(); part !== undefined; part = ahead.shift()) {
      if (part === "..") {
        if (reached.pop() === undefined) return true;
      } else if (kindAt(join(this.#root, ...reached, part)) === "symlink") {
        const target = readlinkSync(join(this.#root, ...reached, part));
        if (target.startsWith("/")) return true;
        if (++followed > MOST_LINKS) return false;
        ahead.unshift(...target.split("/"));
      } else if (part !== "" && part !== ".") {
        reached.push(part);
      }
    }
    return false;
  }
}
