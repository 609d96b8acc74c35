// The user's own files: `-D`, `-P`, `-M` and `--exe`.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { PexFlags } from "../../cli/pex/flags.ts";
import { Failure, type SourceFile } from "../../support/failure.ts";
import { compareText, decodeSource } from "../../support/text.ts";
import type { PexInput } from "../format.ts";
import { fileInput } from "../format.ts";

/** The pex tool's name for the file of `--exe`. */
export const EXECUTABLE = "__pex_executable__.py";

export const kindOf = (path: string): "file" | "folder" | undefined => {
  const stats = existsSync(path) ? statSync(path) : undefined;
  return stats?.isFile() ? "file" : stats?.isDirectory() ? "folder" : undefined;
};

export function requirePath(kind: "file" | "folder", path: string, flag: string): string {
  if (kindOf(path) === kind) return path;
  throw new Failure("usage", `\`${flag}\` needs the ${kind} \`${path}\`, and there is none`, {
    hint: "paths are relative to the folder that you are in",
  });
}

export const readText = (path: string, flag: string): SourceFile =>
  decodeSource(path, readFileSync(requirePath("file", path, flag)));

/** Follows links, but not round a loop. `skipped` is the output, which may lie among the sources. */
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
function locate(spec: string): { dir: string; path: string; parents: PexInput[] } {
  const [, name = "", dir = "."] = /^([^@]*)(?:@(.+)?)?$/s.exec(spec) ?? [];
  const parts = name.split(".");
  const inits = parts.slice(1).map((_, at) => `${parts.slice(0, at + 1).join("/")}/__init__.py`);
  const parents = inits.filter((init) => kindOf(join(dir, init)) === "file");
  return { dir, path: parts.join("/"), parents: parents.map((init) => fileInput(init, join(dir, init))) };
}

/** Of two files with one path, the later is taken, as the pex tool does. */
export function collectSources(flags: PexFlags): PexInput[] {
  const output = flags["output-file"] === undefined ? "" : resolve(flags["output-file"]);
  const files = [
    ...flags["sources-directory"].flatMap((dir) => filesBelow(requirePath("folder", dir, "-D"), "", output)),
    ...flags.package
      .map(locate)
      .flatMap(({ dir, path, parents }) => [
        ...parents,
        ...filesBelow(requirePath("folder", join(dir, path), "-P"), `${path}/`, output),
      ]),
    ...flags.module
      .map(locate)
      .flatMap(({ dir, path, parents }) => [
        ...parents,
        fileInput(`${path}.py`, requirePath("file", join(dir, `${path}.py`), "-M")),
      ]),
    ...(flags.exe === undefined ? [] : [fileInput(EXECUTABLE, requirePath("file", flags.exe, "--exe"))]),
  ];
  return [...new Map(files.map((file) => [file.path, file])).values()];
}
