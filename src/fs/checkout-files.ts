// Tells a checkout's own files from those that git ignores and those that tools leave behind.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import type { DirectoryEntry, FileSystem } from "./file-system.ts";

const BY_PRODUCT = /^(\.git|\.DS_Store|plz-out|__pycache__|node_modules|.*\.(egg-info|pyc)|.*~)$/;
const BUILD_LEFTOVERS = /^(lib|bdist|temp)\b/;
/** The marks of a virtual environment, a conda environment and a cache. */
const FOLDER_MARKS = ["pyvenv.cfg", "conda-meta", "CACHEDIR.TAG"];

export const isByProduct = (name: string): boolean => BY_PRODUCT.test(name);

/** Paths from `dir`, and none outside a git checkout. An ignored folder is listed once. */
export function ignoredByGit(dir: string): Set<string> {
  const args = ["ls-files", "--others", "--ignored", "--exclude-standard", "--directory", "-z"];
  const { status, stdout } = spawnSync("git", args, { cwd: dir, encoding: "utf8", maxBuffer: 1 << 30 });
  return new Set(status === 0 ? stdout.split("\0").map((path) => path.replace(/\/$/, "")) : []);
}

/** Whether a folder is an environment, a cache, or what setuptools leaves behind. */
export function isGeneratedFolder(path: string, entries: readonly DirectoryEntry[]): boolean {
  const names = entries.map(({ name }) => name);
  const isLeftover =
    /(^|\/)build$/.test(path) &&
    names.some((name) => name.startsWith("bdist")) &&
    names.every((name) => BUILD_LEFTOVERS.test(name));
  return isLeftover || names.some((name) => FOLDER_MARKS.includes(name));
}

/** The files below `dir`, as paths from it. `onRead` is told of each absolute path that the answer depends on. */
export function checkoutFiles(fs: FileSystem, dir: string, onRead: (path: string) => void = () => {}): string[] {
  const ignored = ignoredByGit(dir);
  const below = (folder: string): string[] => {
    const place = join(dir, folder);
    onRead(place);
    const entries = fs.list(place) ?? [];
    if (folder !== "" && isGeneratedFolder(folder, entries)) return [];
    return entries.flatMap(({ name, kind }) => {
      const path = join(folder, name);
      if (name === ".gitignore" && fs.stat(join(dir, path))) onRead(join(dir, path));
      if (isByProduct(name) || ignored.has(path)) return [];
      if (kind === "directory") return below(path);
      return kind === "file" || fs.kind(join(dir, path)) === "file" ? path : [];
    });
  };
  return below("");
}
