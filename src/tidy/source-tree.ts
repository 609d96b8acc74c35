import { spawnSync } from "node:child_process";
import { join } from "node:path";
import type { Config } from "../config/config.ts";
import { realFileSystem } from "../fs/file-system.ts";
import { globMatcher } from "../fs/glob.ts";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { pathFault } from "../graph/label.ts";
import { joinParts } from "../graph/target.ts";
import { Failure, outcomeOf, type SourceFile } from "../support/failure.ts";
import { decodeSource } from "../support/text.ts";

const NEVER_SOURCE = /^(\.git.*|\.DS_Store|\..*\.py|plz-out|__pycache__|node_modules|.*\.(egg-info|pyc)|.*~)$/;
const BUILD_LEFTOVERS = /^(lib|bdist)\b/;

export const isPython = (path: string): boolean => path.endsWith(".py");

/** Empty outside a git checkout. An ignored folder is listed once. */
function ignoredByGit(root: string): Set<string> {
  const args = ["ls-files", "--others", "--ignored", "--exclude-standard", "--directory", "-z"];
  const { status, stdout } = spawnSync("git", args, { cwd: root, encoding: "utf8", maxBuffer: 1 << 30 });
  return new Set(status === 0 ? stdout.split("\0").map((path) => path.replace(/\/$/, "")) : []);
}

/** The repository's files, except virtual environments and what git or the settings exclude. */
export class SourceTree {
  readonly root: string;
  readonly files = new Set<string>();
  readonly #children = new Map<string, string[]>();
  readonly #withPython = new Set<string>();
  readonly #excludes: readonly ((path: string) => boolean)[];

  constructor(root: string, config: Config) {
    const blacklist = config.list("Parse.BlacklistDirs").filter(Boolean);
    const patterns = config.list("Tidy.Exclude").map((pattern) => pattern.replace(/^\.?\/+|\/+$/g, ""));
    const ignored = ignoredByGit(root);
    this.root = root;
    this.#excludes = patterns.filter(Boolean).map(globMatcher);
    const folders = [""];
    for (const folder of folders) {
      const children: string[] = [];
      for (const { name, kind } of realFileSystem.list(join(root, folder)) ?? []) {
        const path = joinParts(folder, name);
        if (NEVER_SOURCE.test(name) || ignored.has(path) || this.isExcluded(path)) continue;
        if (
          kind === "directory"
            ? name.startsWith(".")
            : kind === "symlink" && realFileSystem.kind(join(root, path)) !== "file"
        )
          continue;
        if (kind !== "directory") this.#addFile(path);
        else if (blacklist.some((entry) => entry === name || isWithin(path, entry)) || this.#isGenerated(path))
          continue;
        else folders.push(path);
        children.push(name);
      }
      this.#children.set(folder, children);
    }
  }

  #addFile(path: string): void {
    this.files.add(path);
    if (isPython(path)) for (const folder of ancestry(parentOf(path))) this.#withPython.add(folder);
  }

  /** An environment, or what setuptools leaves behind. */
  #isGenerated(folder: string): boolean {
    const names = realFileSystem.list(join(this.root, folder))?.map(({ name }) => name) ?? [];
    const isLeftover =
      /(^|\/)build$/.test(folder) &&
      names.some((name) => name.startsWith("bdist")) &&
      names.every((name) => BUILD_LEFTOVERS.test(name));
    return isLeftover || names.includes("pyvenv.cfg") || names.includes("conda-meta");
  }

  isExcluded(path: string): boolean {
    return this.#excludes.length > 0 && ancestry(path).some((each) => this.#excludes.some((matches) => matches(each)));
  }

  /** Parents come before their children. */
  folders(): string[] {
    return [...this.#children.keys()];
  }

  namesIn(folder: string): readonly string[] {
    return this.#children.get(folder) ?? [];
  }

  isFolder(path: string): boolean {
    return this.#children.has(path);
  }

  /** The file itself, or all that lie below the folder. */
  filesAt(path: string): string[] {
    return this.files.has(path) ? [path] : this.namesIn(path).flatMap((name) => this.filesAt(joinParts(path, name)));
  }

  holdsPython(folder: string): boolean {
    return this.#withPython.has(folder);
  }

  isPackage(folder: string): boolean {
    return this.files.has(joinParts(folder, "__init__.py"));
  }

  canHoldBuildFile(folder: string): boolean {
    return pathFault(folder) === undefined;
  }

  read(path: string): SourceFile | undefined {
    const bytes = realFileSystem.read(join(this.root, path));
    return bytes && decodeSource(path, bytes);
  }

  /** Python may declare an encoding of its own, in which the names of modules are still ASCII. */
  readCode(path: string): SourceFile {
    const file = outcomeOf(() => this.read(path)) ?? { path, text: "" };
    if (!(file instanceof Failure)) return file;
    if (file.details.span) return file.details.span.file;
    throw file;
  }
}
