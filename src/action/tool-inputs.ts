import { lstatSync, readdirSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { isWithin } from "../fs/paths.ts";
import { Failure } from "../support/failure.ts";
import { inWalkOrder } from "./entry.ts";
import type { ToolCall } from "./tool.ts";

export interface FoundFile {
  /** As it was named, or below that. */
  readonly path: string;
  readonly realPath: string;
  readonly kind: "file" | "directory" | "symlink";
}

const tidyPath = (path: string): string => posix.normalize(path).replace(/(?<=.)\/$/, "");

function missing(path: string): Failure {
  return new Failure("build", `arcat: there is no \`${path}\``, { hint: "add it to the rule's `srcs` or `deps`" });
}

/** Where a file lies: in the action's directory or, for an action that is not staged, wherever the input is. */
export function locate(call: ToolCall, path: string): string {
  const onDisk = resolve(call.dir, path);
  const realPath = lstatSync(onDisk, { throwIfNoEntry: false }) ? onDisk : call.inputs().get(tidyPath(path))?.realPath;
  if (realPath === undefined) throw missing(path);
  return realPath;
}

function* onDisk(path: string, realPath: string): Generator<FoundFile> {
  const stats = lstatSync(realPath, { throwIfNoEntry: false });
  if (stats?.isDirectory()) {
    yield { path, realPath, kind: "directory" };
    for (const name of readdirSync(realPath)) yield* onDisk(posix.join(path, name), join(realPath, name));
  } else if (stats?.isFile() || stats?.isSymbolicLink()) {
    yield { path, realPath, kind: stats.isFile() ? "file" : "symlink" };
  }
}

/** `start` and everything below it, depth first and by name. Links are not followed. */
export function walk(call: ToolCall, start: string): FoundFile[] {
  const top = tidyPath(start);
  const found = new Map([...onDisk(top, resolve(call.dir, top))].map((file) => [file.path, file]));
  const isWanted = (path: string): boolean => top === "." || isWithin(path, top);
  for (const [path, { realPath }] of (found.get(top)?.kind ?? "directory") === "directory" ? call.inputs() : []) {
    if (!isWanted(path) || found.has(path)) continue;
    found.set(path, { path, realPath, kind: lstatSync(realPath).isSymbolicLink() ? "symlink" : "file" });
    for (let dir = posix.dirname(path); isWanted(dir) && !found.has(dir); dir = posix.dirname(dir)) {
      found.set(dir, { path: dir, realPath: resolve(call.dir, dir), kind: "directory" });
    }
  }
  if (found.size === 0) throw missing(start);
  return [...found.values()].sort(inWalkOrder);
}

/** The paths in a variable such as `$SRCS`. It joins them by spaces, which they may hold too. */
export function pathsIn(call: ToolCall, list: string | undefined): string[] {
  const exists = (path: string): boolean =>
    lstatSync(resolve(call.dir, path), { throwIfNoEntry: false }) !== undefined ||
    call.inputs().has(path) ||
    [...call.inputs().keys()].some((input) => input.startsWith(`${path}/`));
  const paths: string[] = [];
  let pending: string[] = [];
  for (const word of list ? list.split(" ") : []) {
    pending.push(word);
    if (!exists(pending.join(" "))) continue;
    paths.push(pending.join(" "));
    pending = [];
  }
  if (pending[0] !== undefined) throw missing(pending[0]);
  return paths;
}

/** Where a file named on the command line really lies. */
export function inputPath(call: ToolCall, path: string): string {
  return call.inputs().get(path)?.realPath ?? resolve(call.dir, path);
}

/**
 * The input files that a list such as `$SRCS` names, with directories expanded. The list is joined by spaces, which
 * paths may hold too, so each path is the longest run of words that names an input.
 */
export function listedInputs(call: ToolCall, list: string | undefined): string[] {
  const inputs = call.inputs();
  const words = list ? list.split(" ") : [];
  if (words.every((word) => inputs.has(word))) return words;
  const paths = [...inputs.keys()];
  const mostWords = paths.reduce((most, path) => Math.max(most, path.split(" ").length), 1);
  const filesOf = (path: string): string[] =>
    inputs.has(path) ? [path] : paths.filter((each) => each.startsWith(`${path}/`));
  const found: string[][] = [];
  // A word that begins no path is an empty directory.
  for (let start = 0; start < words.length; start++) {
    for (let count = Math.min(mostWords, words.length - start); count > 0; count--) {
      const files = filesOf(words.slice(start, start + count).join(" "));
      if (files.length === 0) continue;
      found.push(files);
      start += count - 1;
      break;
    }
  }
  return found.flat();
}
