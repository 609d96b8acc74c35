// Lays out the directory that a command runs in.
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Action } from "../../action/action.ts";
import { type FileSet, mergeFileSets } from "../../action/entry.ts";
import { materialize } from "../../action/materialize.ts";

export function stage(sets: readonly FileSet[], dir: string): void {
  for (const entry of mergeFileSets(sets)) materialize(entry, entry.realPath, `${dir}/${entry.path}`);
}

export function makeOutputParents({ outputs }: Action, dir: string): void {
  for (const output of outputs) if (output.includes("/")) mkdirSync(dirname(`${dir}/${output}`), { recursive: true });
}
