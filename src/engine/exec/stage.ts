// Lays out the directory that a command runs in.
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Action } from "../../action/action.ts";
import { type FileSet, type LocatedEntry, mergeFileSets } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";

/** Gives what it copied. */
export function stage(sets: readonly FileSet[], dir: string): LocatedEntry[] {
  const entries = mergeFileSets(sets);
  for (const entry of entries) materialize(entry, entry.realPath, `${dir}/${entry.path}`);
  return entries;
}

export function makeOutputParents({ outputs }: Action, dir: string): void {
  for (const output of outputs) if (output.includes("/")) mkdirSync(dirname(`${dir}/${output}`), { recursive: true });
}
