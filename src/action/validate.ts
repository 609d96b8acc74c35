// Results come from disks and servers that we do not control, and are then written out by their paths.

import { parentOf } from "../fs/paths.ts";
import type { ActionResult } from "./action.ts";
import type { Entry } from "./entry.ts";

const DIGEST = /^[0-9a-f]{64}$/;
const ESCAPING_PATH = /(^|\/)\.{0,2}(\/|$)|\0/;

function isWellFormed(entry: Entry | null): boolean {
  if (typeof entry?.path !== "string" || ESCAPING_PATH.test(entry.path)) return false;
  if (entry.kind === "symlink") return typeof entry.target === "string" && /^[^\0]+$/.test(entry.target);
  if (entry.kind !== "file") return entry.kind === "directory";
  const { digest, size, executable } = entry;
  return (
    typeof digest === "string" &&
    DIGEST.test(digest) &&
    Number.isSafeInteger(size) &&
    size >= 0 &&
    typeof executable === "boolean"
  );
}

/** Whether every entry lies inside the action's directory, once, and none below a file or a link. */
export function isValidResult({ entries, stdout, stderr }: ActionResult): boolean {
  if (typeof stdout !== "string" || typeof stderr !== "string") return false;
  if (!Array.isArray(entries) || !entries.every(isWellFormed)) return false;
  const kinds = new Map(entries.map(({ path, kind }) => [path, kind]));
  const canHold = (dir: string): boolean => {
    for (let up = dir; up !== ""; up = parentOf(up)) if (kinds.has(up)) return kinds.get(up) === "directory";
    return true;
  };
  return kinds.size === entries.length && entries.every(({ path }) => canHold(parentOf(path)));
}
