// Shows generated sources beside the written ones, for editors and other tools that know nothing of plz-out.
import { existsSync, lstatSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { materialize } from "../action/materialize.ts";
import type { BuildResult } from "../engine/build-result.ts";
import { link } from "../engine/link-labels.ts";
import { ignoredByGit } from "../fs/checkout-files.ts";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { readSourceIfPresent } from "../fs/read-write.ts";
import { joinParts, stagedPath } from "../graph/target.ts";
import { addTo } from "../support/collections.ts";
import { compareText } from "../support/text.ts";

/** Please's words, so that both tools keep one list. */
const MARKER = "# Entries below this point are managed by Please (DO NOT EDIT)";

/** Gives the paths from the root of the outputs that are now there, and of those whose place a user's file has. */
export function placeGeneratedSources(
  root: string,
  built: readonly BuildResult[],
  how: "link" | "copy",
): { placed: string[]; taken: string[] } {
  const own = built.filter(({ target }) => target.label.subrepo === "");
  for (const { target, entries } of own) {
    for (const entry of entries.filter(({ kind }) => kind !== "directory")) {
      const path = join(root, stagedPath(target, entry.path));
      if (how === "link") link(entry, path);
      else {
        rmSync(path, { force: true });
        materialize(entry, entry.realPath, path);
      }
    }
  }
  const paths = own.flatMap(({ target, outs }) => outs.map((out) => stagedPath(target, out)));
  const isTaken = (path: string): boolean =>
    how === "link" && lstatSync(join(root, path), { throwIfNoEntry: false })?.isFile() === true;
  return { placed: paths.filter((path) => !isTaken(path)), taken: paths.filter(isTaken) };
}

/** The `.gitignore` nearest to a path, or else the one at the root. */
export function nearestIgnoreFile(root: string, path: string): string {
  const candidates = ancestry(parentOf(path)).map((folder) => joinParts(folder, ".gitignore"));
  return candidates.find((file) => existsSync(join(root, file))) ?? ".gitignore";
}

function withEntries(root: string, file: string, paths: readonly string[]): string {
  const [own = "", managed = ""] = (readSourceIfPresent(join(root, file), file)?.text ?? "").split(`${MARKER}\n`);
  const folder = parentOf(file);
  const stillThere = (line: string): boolean =>
    line !== "" && existsSync(join(root, folder, line.replace(/\\(.)/g, "$1")));
  const added = paths.map((path) => `/${relative(folder, path).replace(/[\\*?[\]]| $/g, "\\$&")}`);
  const entries = [...new Set([...managed.split("\n").filter(stillThere), ...added])].sort(compareText);
  return [...(own.trim() ? [own.trimEnd(), ""] : []), MARKER, ...entries, ""].join("\n");
}

/** The new text of each ignore file that lacks one of the paths. `fileFor` says which file is to list a path. */
export function ignoreFileUpdates(
  root: string,
  paths: readonly string[],
  fileFor: (path: string) => string,
): { path: string; after: string }[] {
  const ignored = ignoredByGit(root);
  const missing = new Map<string, string[]>();
  for (const path of paths) {
    const file = fileFor(path);
    if (isWithin(path, parentOf(file)) && !ancestry(path).some((each) => each !== "" && ignored.has(each)))
      addTo(missing, file, path);
  }
  return Array.from(missing, ([file, listed]) => ({ path: file, after: withEntries(root, file, listed) }));
}
