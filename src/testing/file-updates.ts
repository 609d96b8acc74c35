// Makes in the checkout the changes that a test was asked to make, as with `--snapshot-update`. The test leaves each
// new or changed file below `test.updates/write`, and an empty file for each deleted one below `test.updates/remove`.
import { readFileSync, rmSync } from "node:fs";
import type { Action } from "../action/action.ts";
import { type LocatedEntry, mergeFileSets } from "../action/entry.ts";
import { sha256 } from "../fs/digest.ts";
import { metadataOf } from "../fs/metadata.ts";
import { isWithin } from "../fs/paths.ts";
import { readFileIfPresent, writeFileAtomically } from "../fs/read-write.ts";
import { Failure } from "../support/failure.ts";

export const UPDATES_DIR = "test.updates";

export interface FileUpdate {
  /** Relative to the root. */
  readonly path: string;
  readonly change: "created" | "changed" | "removed";
}

const UPDATE = /(?:^|\/)(write|remove)\/(.+)$/s;

/** `entries` are those of the test's `UPDATES_DIR`, by their paths below it. */
export function applyUpdates(
  root: string,
  action: Action,
  entries: readonly LocatedEntry[],
  warn: (warning: Failure) => void,
): FileUpdate[] {
  const inputs = new Map(entries.length > 0 ? mergeFileSets(action.inputs).map((entry) => [entry.path, entry]) : []);
  return entries.flatMap((entry): FileUpdate | [] => {
    const [, verb, path] = UPDATE.exec(entry.path) ?? [];
    if (entry.kind !== "file" || path === undefined || isWithin(path, "plz-out") || isWithin(path, ".git")) return [];
    const [file, staged] = [`${root}/${path}`, inputs.get(path)];
    const present = readFileIfPresent(file);
    const now = present && sha256(present);
    if (now === (verb === "write" ? entry.digest : undefined)) return [];
    // Whatever the test did not see must not be lost: an edit made meanwhile, or a file that it does not declare.
    if (now !== (staged?.kind === "file" ? staged.digest : undefined)) {
      const [reason, hint] = !staged
        ? ["the test did not have the checkout's file", "add it to the test's `data`, or run `plz tidy`"]
        : present
          ? ["it has changed since the test began", "run the test again"]
          : ["a rule makes that file", "change what it is made from"];
      warn(new Failure("build", `\`${path}\` was not updated, as ${reason}`, { hint }));
      return [];
    }
    if (verb === "remove") rmSync(file);
    else writeFileAtomically(file, readFileSync(entry.realPath), (metadataOf(file, true)?.mode ?? 0o644) & 0o777);
    return { path, change: verb === "remove" ? "removed" : present ? "changed" : "created" };
  });
}
