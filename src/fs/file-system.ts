import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { errorCode, Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { type Metadata, metadataOf } from "./metadata.ts";
import { readFileIfPresent } from "./read-write.ts";

export interface DirectoryEntry {
  readonly name: string;
  /** Links are not followed. */
  readonly kind: "file" | "directory" | "symlink";
}

/**
 * All that loading a graph learns from the outside world. Wrap it to record what a graph depends on, or replace it
 * to load another revision. Paths are absolute, and whatever is missing gives `undefined`.
 */
export interface FileSystem {
  read(path: string): Buffer | undefined;
  /** Sorted by name. */
  list(directory: string): readonly DirectoryEntry[] | undefined;
  /** Links are followed. */
  kind(path: string): "file" | "directory" | undefined;
  /** Links are not followed. */
  stat(path: string): Metadata | undefined;
  /** The standard output of a program that an impure built-in asks, such as git. Throws if the program fails. */
  exec(argv: readonly [string, ...string[]], directory: string): string;
}

function unlessMissing<T>(path: string, look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    const code = errorCode(error);
    if (code === undefined) throw error;
    if (["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG"].includes(code)) return undefined;
    throw new Failure("parse", `cannot read \`${path}\` (${code})`, { hint: "check its permissions" });
  }
}

export const realFileSystem: FileSystem = {
  read: (path) => unlessMissing(path, () => readFileIfPresent(path)),
  list: (directory) =>
    unlessMissing(directory, () => readdirSync(directory, { withFileTypes: true }))
      ?.map((entry): DirectoryEntry => {
        const kind = entry.isDirectory() ? "directory" : entry.isSymbolicLink() ? "symlink" : "file";
        return { name: entry.name, kind };
      })
      .sort((a, b) => compareText(a.name, b.name)),
  kind(path) {
    const stats = unlessMissing(path, () => metadataOf(path, true));
    return stats && (stats.isDirectory() ? "directory" : "file");
  },
  stat: (path) => unlessMissing(path, () => metadataOf(path)),
  exec([program, ...args], directory) {
    const result = spawnSync(program, args, { cwd: directory, encoding: "utf8", maxBuffer: 1 << 28 });
    if (result.status === 0) return result.stdout;
    throw new Failure("parse", `\`${[program, ...args].join(" ")}\` failed`, {
      output: result.error?.message ?? result.stderr,
      hint: "run that command yourself at the repository's root, and correct what it reports",
    });
  },
};
