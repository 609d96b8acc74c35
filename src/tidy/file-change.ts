import { realpathSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { readFileIfPresent, writeFileAtomically } from "../fs/read-write.ts";
import { encodeLike } from "../support/text.ts";

/** Undefined stands for no file. Line ends are `\n`. */
export interface FileChange {
  readonly path: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

/** A file that exists keeps its encoding, line ends and mode, and a link to it stays a link. */
export function applyChange(root: string, { path, after }: Omit<FileChange, "before">): void {
  const absolute = join(root, path);
  const original = readFileIfPresent(absolute);
  if (after === undefined) rmSync(absolute, { force: true });
  else if (original)
    writeFileAtomically(realpathSync(absolute), encodeLike(original, after), statSync(absolute).mode & 0o777);
  else writeFileAtomically(absolute, after);
}

/** As `git apply` takes it. */
export async function unifiedDiff({ path, before, after }: FileChange): Promise<string> {
  const { createTwoFilesPatch } = await import("diff");
  const from = before === undefined ? "/dev/null" : `a/${path}`;
  const to = after === undefined ? "/dev/null" : `b/${path}`;
  const patch = createTwoFilesPatch(from, to, before ?? "", after ?? "", undefined, undefined, { context: 3 });
  return patch.slice(patch.indexOf("--- "));
}
