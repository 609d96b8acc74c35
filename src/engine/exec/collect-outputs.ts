// Reads what a command left in its directory.
import { lstatSync, readdirSync, readlinkSync, realpathSync, renameSync, type Stats } from "node:fs";
import { dirname } from "node:path";
import type { Action } from "../../action/action.ts";
import type { Entry, LocatedEntry } from "../../action/entry.ts";
import { digestFile } from "../../fs/digest.ts";
import { globMatcher } from "../../fs/glob.ts";
import { parentOf } from "../../fs/paths.ts";
import { copyFile, fileMode, temporarySibling } from "../../fs/read-write.ts";
import { errorCode, Failure } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";
import { isExecutable } from "../state/source-digester.ts";

export const hasWildcard = (pattern: string): boolean => /[*?[]/.test(pattern);

function statIfPresent(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

/** Every path below `dir`, without following links. */
export function pathsBelow(dir: string, prefix = ""): string[] {
  return readdirSync(`${dir}/${prefix}`, { withFileTypes: true }).flatMap((child) => {
    const path = prefix + child.name;
    return child.isDirectory() ? [path, ...pathsBelow(dir, `${path}/`)] : [path];
  });
}

function optionalPaths(patterns: readonly string[], allPaths: () => string[]): string[] {
  const matchers = patterns.filter(hasWildcard).map(globMatcher);
  const matched = matchers.length > 0 ? allPaths().filter((path) => matchers.some((test) => test(path))) : [];
  return [...patterns, ...matched];
}

/** Outputs are moved and their modes set, which must not reach a file elsewhere that the command linked to. */
function unshare(path: string, stat: Stats): void {
  const copy = temporarySibling(path);
  copyFile(path, copy, fileMode(isExecutable(stat)), stat.size);
  renameSync(copy, path);
}

export interface Collected {
  /** Sorted by path. */
  readonly entries: readonly LocatedEntry[];
  /** False if some were reached through a link to a directory, and so may lie outside the action's. */
  readonly movable: boolean;
}

/** The action's outputs and the `extra` ones, leaving out any that do not exist. */
export function collectOutputs(action: Action, extra: readonly string[], dir: string): Collected {
  const entries = new Map<string, LocatedEntry>();
  const visit = (path: string): void => {
    const realPath = `${dir}/${path}`;
    const stat = entries.has(path) ? undefined : statIfPresent(realPath);
    if (!stat) return;
    if (stat.isFile()) {
      if (stat.nlink > 1 && movable) unshare(realPath, stat);
      const executable = action.executableOutputs || isExecutable(stat);
      entries.set(path, { kind: "file", path, digest: digestFile(realPath), size: stat.size, executable, realPath });
    } else if (stat.isSymbolicLink()) {
      entries.set(path, { kind: "symlink", path, target: readlinkSync(realPath), realPath });
    } else if (stat.isDirectory()) {
      entries.set(path, { kind: "directory", path, realPath });
      for (const name of readdirSync(realPath)) visit(`${path}/${name}`);
    } else {
      throw new Failure("build", `the output \`${path}\` is not a file, a directory or a link`, {
        hint: "remove sockets and pipes before the command ends",
      });
    }
  };
  const roots = [...action.outputs, ...extra, ...optionalPaths(action.optionalOutputs, () => pathsBelow(dir))];
  const movable = roots.every((path) => !path.includes("/") || !isBehindLink(dir, path));
  for (const path of roots) visit(path);
  return { entries: [...entries.values()].sort((a, b) => compareText(a.path, b.path)), movable };
}

/** What `collectOutputs` would give for a directory that holds `entries`. */
export function selectOutputs(action: Action, extra: readonly string[], entries: readonly Entry[]): Entry[] {
  const optional = optionalPaths(action.optionalOutputs, () => entries.map(({ path }) => path));
  const roots = new Set([...action.outputs, ...extra, ...optional]);
  const isWanted = (path: string): boolean => path !== "" && (roots.has(path) || isWanted(parentOf(path)));
  return entries
    .filter(({ path }) => isWanted(path))
    .map((entry) => (entry.kind === "file" && action.executableOutputs ? { ...entry, executable: true } : entry))
    .sort((a, b) => compareText(a.path, b.path));
}

function isBehindLink(dir: string, path: string): boolean {
  if (!statIfPresent(`${dir}/${path}`)) return false;
  return realpathSync.native(`${dir}/${dirname(path)}`) !== `${realpathSync.native(dir)}/${dirname(path)}`;
}
