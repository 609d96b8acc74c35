// Lays out the directory that a command runs in.
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Action } from "../../action/action.ts";
import { type FileSet, type LocatedEntry, mergeFileSets } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";
import { parentOf } from "../../fs/paths.ts";

/** Gives what it copied. */
export function stage(sets: readonly FileSet[], dir: string): LocatedEntry[] {
  const entries = mergeFileSets(sets);
  const folders = new Set([""]);
  // Failing to create a file, and only then making its folder, would cost more than the file does.
  const makeFolder = (path: string): void => {
    if (folders.has(path)) return;
    makeFolder(parentOf(path));
    mkdirSync(`${dir}/${path}`, { recursive: true });
    folders.add(path);
  };
  for (const entry of entries) {
    makeFolder(parentOf(entry.path));
    materialize(entry, entry.realPath, `${dir}/${entry.path}`);
  }
  return entries;
}

export function makeOutputParents({ outputs }: Action, dir: string): void {
  for (const output of outputs) if (output.includes("/")) mkdirSync(dirname(`${dir}/${output}`), { recursive: true });
}
