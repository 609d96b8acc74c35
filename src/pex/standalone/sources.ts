// The user's own files: `-D`, `-P`, `-M` and `--exe`.

import { readdirSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { kindOf, requirePath } from "../../fs/given-paths.ts";
import { compareText } from "../../support/text.ts";
import type { PexInput } from "../format.ts";
import { fileInput } from "../format.ts";

/** The pex tool's name for the file of `--exe`. */
export const EXECUTABLE = "__pex_executable__.py";

/** Follows links, except those that form a loop. `skipped` is the output, which may lie among the sources. */
function filesBelow(dir: string, prefix: string, skipped: string, enclosing: readonly string[] = []): PexInput[] {
  const real = realpathSync(dir);
  if (enclosing.includes(real)) return [];
  return readdirSync(dir)
    .sort(compareText)
    .flatMap((name) => {
      const path = join(dir, name);
      if (name === "__pycache__" || name === ".git" || name.endsWith(".pyc") || resolve(path) === skipped) return [];
      const kind = kindOf(path);
      if (kind === "folder") return filesBelow(path, `${prefix}${name}/`, skipped, [...enclosing, real]);
      return kind ? fileInput(prefix + name, path) : [];
    });
}

/** `a.b@src` is the path `a/b` in `src`, and needs `a/__init__.py` if there is one. */
function locate(spec: string): { path: string; place: string; parents: PexInput[] } {
  const [, name = "", dir = "."] = /^([^@]*)(?:@(.+)?)?$/s.exec(spec) ?? [];
  const parts = name.split(".");
  const inits = parts.slice(1).map((_, at) => `${parts.slice(0, at + 1).join("/")}/__init__.py`);
  const parents = inits.filter((init) => kindOf(join(dir, init)) === "file");
  const path = parts.join("/");
  return { path, place: join(dir, path), parents: parents.map((init) => fileInput(init, join(dir, init))) };
}

interface SourceOptions {
  readonly directories: readonly string[];
  /** Packages and modules are written as `NAME` or `NAME@DIR`. */
  readonly packages: readonly string[];
  readonly modules: readonly string[];
  readonly executable: string | undefined;
}

/** Of two files with one path, the later is taken, as the pex tool does. */
export function collectSources(options: SourceOptions, output: string | undefined): PexInput[] {
  const { directories, packages, modules, executable } = options;
  const skipped = output === undefined ? "" : resolve(output);
  const files = directories.flatMap((dir) => filesBelow(requirePath("folder", dir, "-D"), "", skipped));
  const inPackages = packages
    .map(locate)
    .flatMap(({ path, place, parents }) => [
      ...parents,
      ...filesBelow(requirePath("folder", place, "-P"), `${path}/`, skipped),
    ]);
  const single = modules
    .map(locate)
    .flatMap(({ path, place, parents }) => [
      ...parents,
      fileInput(`${path}.py`, requirePath("file", `${place}.py`, "-M")),
    ]);
  if (executable !== undefined) single.push(fileInput(EXECUTABLE, requirePath("file", executable, "--exe")));
  return [...new Map([...files, ...inPackages, ...single].map((file) => [file.path, file])).values()];
}
