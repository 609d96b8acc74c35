// The programs and files that actions take from this machine: where they are, and what identifies them.

import { chmodSync } from "node:fs";
import { delimiter, dirname, isAbsolute, resolve } from "node:path";
import { type HostProgram, REPO_ROOT } from "../../action/action.ts";
import { FileSet, type LocatedEntry } from "../../action/entry.ts";
import type { Config } from "../../config/config.ts";
import { sha256 } from "../../fs/digest.ts";
import { isWithin } from "../../fs/paths.ts";
import { readFileIfPresent, replaceFile } from "../../fs/read-write.ts";
import { Memo } from "../../incremental/memo.ts";
import { getOrAdd } from "../../support/collections.ts";
import { Failure, type Note } from "../../support/failure.ts";
import { PLZ_SCRIPT } from "../../support/installation.ts";
import type { Environment } from "../../support/platform.ts";
import { shellQuote } from "../../support/shell-words.ts";
import type { SourceDigester } from "../state/source-digester.ts";
import { STATE_DIR } from "../state/state.ts";
import { followShim } from "./shims.ts";

export const LAUNCHER_DIR = `${STATE_DIR}/bin`;
export const OWN_NAMES = ["plzpex", "plz"];

/** As an action names it. */
export const OWN_PATH = `${REPO_ROOT}/${LAUNCHER_DIR}/plzpex`;

/** Where programs are looked for. */
export interface SearchPaths {
  readonly home: string;
  readonly build: readonly string[];
  readonly caller: readonly string[];
}

const expandIn = (home: string, path: string): string => (isWithin(path, "~") ? home + path.slice(1) : path);

export function searchPathsOf(config: Config, { HOME: home = "", PATH = "" }: Environment): SearchPaths {
  const split = (path: string): string[] => path.split(delimiter).filter((dir) => dir !== "");
  const passesPath = [...config.list("Build.PassEnv"), ...config.list("Build.PassUnsafeEnv")].includes("PATH");
  const configured = config.list("Build.Path").flatMap(split);
  const caller = split(PATH).filter(isAbsolute);
  return { home, caller, build: passesPath ? caller : configured.map((dir) => expandIn(home, dir)) };
}

export class HostTools {
  /** Absolute: the script that runs this installation. */
  readonly launcher: string;
  readonly #root: string;
  readonly #digester: SourceDigester;
  readonly #env: Environment;
  readonly #paths: SearchPaths;
  readonly #found = new Memo<string, HostProgram>();
  /** What each program's identity was made of, by its name. */
  readonly #parts = new Map<string, { links: readonly string[]; entries: readonly LocatedEntry[] }>();
  readonly #located = new Memo<string, string>();
  readonly #own = new Map<string, HostProgram>();
  readonly #searchPaths = new Map<string, string>();
  #launcherInstalled = false;

  constructor(root: string, digester: SourceDigester, paths: SearchPaths, env: Environment) {
    this.#root = root;
    this.#digester = digester;
    this.#paths = paths;
    this.#env = env;
    this.launcher = `${root}/${LAUNCHER_DIR}/plzpex`;
  }

  beginCommand(): void {
    this.#launcherInstalled = false;
  }

  /** plzpex itself, which comes first on every action's PATH. `identity` covers the parts of it that are used. */
  own(identity: string): HostProgram {
    return getOrAdd(this.#own, identity, () => ({ name: "plzpex", path: OWN_PATH, identity }));
  }

  expandHome(path: string): string {
    return expandIn(this.#paths.home, path);
  }

  /** `$PATH`. The folders of programs that were found elsewhere come last, so that what they built can find them. */
  searchPath(programs: readonly HostProgram[]): string {
    const names = programs.map(({ name, path }) => name + path).join("\0");
    const known = this.#searchPaths.get(names);
    if (known !== undefined) return known;
    const elsewhere = programs.filter(({ name }) => !name.includes("/")).map(({ path }) => dirname(path));
    const dirs = [dirname(OWN_PATH), ...this.#paths.build.map((dir) => this.#portable(dir)), ...elsewhere];
    const path = [...new Set(dirs)].join(delimiter);
    this.#searchPaths.set(names, path);
    return path;
  }

  /** A program by its name, or a file or directory by a path that starts with `/` or `~`. */
  find(name: string): HostProgram {
    return this.#found.get(name, () => {
      const path = this.locate(name);
      return { name, path: this.#portable(path), identity: this.#identify(name, path) };
    });
  }

  /** Whether the program has been what its identity says ever since it was found. */
  isUnchanged({ name }: HostProgram): boolean {
    const { links = [], entries = [] } = this.#parts.get(name) ?? {};
    const digester = this.#digester;
    return (
      links.every((path) => digester.isUntouched(path)) &&
      entries.every((each) => (each.kind === "file" ? digester.isUnchanged(each) : digester.isUntouched(each.realPath)))
    );
  }

  /** Gives the absolute path, following any version manager's shim. */
  locate(name: string): string {
    return this.#located.get(name, () => this.#search(name));
  }

  exec(argv: readonly [string, ...string[]]): string {
    return this.#digester.fs.exec(argv, this.#root);
  }

  /** The script names Node in full, because an action's PATH seldom has it. */
  installLauncher(): void {
    if (this.#launcherInstalled) return;
    const script = `#!/bin/sh\nexec ${shellQuote(process.execPath)} ${shellQuote(PLZ_SCRIPT)} "$@"\n`;
    for (const name of OWN_NAMES) {
      const path = `${this.#root}/${LAUNCHER_DIR}/${name}`;
      if (readFileIfPresent(path)?.toString() !== script) replaceFile(path, script);
      chmodSync(path, 0o755);
    }
    this.#launcherInstalled = true;
  }

  #search(name: string): string {
    const isPath = name.startsWith("/") || name.startsWith("~");
    const dirs = [...new Set([...this.#paths.build, ...this.#paths.caller])];
    const candidates = isPath ? [this.expandHome(name)] : dirs.map((dir) => resolve(this.#root, dir, name));
    const context = { root: this.#root, fs: this.#digester.fs, env: this.#env };
    const notes: Note[] = [];
    for (const path of candidates) {
      const end = this.#digester.follow(path);
      if (!end || !(isPath || (end.stat.isFile() && end.stat.mode & 0o111))) continue;
      const shim = end.stat.isFile() ? followShim(context, path, end.path) : undefined;
      if (shim === undefined) return path;
      if (typeof shim === "object") return shim.path;
      if (isPath && shim === "system") return this.locate(name.slice(name.lastIndexOf("/") + 1));
      notes.push({ message: `\`${path}\` is a version manager's shim, and no selected version has that program` });
    }
    if (isPath)
      throw new Failure("build", `cannot find \`${name}\` on this machine`, {
        notes,
        hint: "install or create it, or correct the path that names it",
      });
    throw new Failure("build", `cannot find the program \`${name}\``, {
      notes: [...notes, { message: `looked in ${this.#paths.build.join(delimiter)}, then on your PATH` }],
      hint: "install it, or add its folder to `[Build] Path` in .plzconfig",
    });
  }

  /** The real path counts too: two versions of a program may share one small launcher beside different libraries. */
  #identify(name: string, path: string): string {
    const { path: real = path, links = [] } = this.#digester.follow(path) ?? {};
    const entries = this.#digester.source(real, "program") ?? [];
    this.#parts.set(name, { links, entries });
    return sha256(`${this.#portable(real)}\0${new FileSet(entries).digest}`);
  }

  #portable(path: string): string {
    return isWithin(path, this.#root) ? REPO_ROOT + path.slice(this.#root.length) : path;
  }
}
