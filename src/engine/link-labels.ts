// The labels `link:DIR`, `hlink:DIR`, `dlink:PATH` and `dhlink:PATH`, which show a target's outputs somewhere else.

import { lstatSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { resolve } from "node:path";
import type { LocatedEntry } from "../action/entry.ts";
import { materialize } from "../action/materialize.ts";
import { isWithin } from "../fs/paths.ts";
import { withParents } from "../fs/read-write.ts";
import type { Target } from "../graph/target.ts";
import type { BuildResult } from "./build-result.ts";
import type { Context } from "./context.ts";
import { baseVariables, expandVariables } from "./plan/environment.ts";

const LINK_LABEL = /^(d?)(h?)link:(.+)$/;

export function link(entry: LocatedEntry, path: string): void {
  const existing = lstatSync(path, { throwIfNoEntry: false });
  // Anything but a link belongs to the user, so it stays.
  if (existing && (!existing.isSymbolicLink() || readlinkSync(path) === entry.realPath)) return;
  rmSync(path, { force: true });
  withParents(path, () => symlinkSync(entry.realPath, path));
}

/** `hlink` makes a copy, because an edit through a hard link would change the output. */
function copy({ digester }: Context, entry: LocatedEntry, path: string): void {
  const existing = digester.fs.stat(path);
  if (existing?.isFile() && entry.kind === "file" && digester.digest(path, existing) === entry.digest) return;
  rmSync(path, { force: true });
  materialize(entry, entry.realPath, path);
}

export const hasLinkLabels = ({ labels }: Target): boolean => labels.some((label) => LINK_LABEL.test(label));

export async function linkOutputs(context: Context, { target, outs, entries }: BuildResult): Promise<void> {
  await context.lazyOutputs.materialize([{ entries }]);
  for (const label of target.labels) {
    const [, exact, hard, written] = LINK_LABEL.exec(label) ?? [];
    if (written === undefined) continue;
    const base = resolve(context.graph.root, expandVariables(written, baseVariables(context, target, []).keyed));
    for (const entry of entries) {
      if (entry.kind === "directory") continue;
      const out = exact ? outs.find((each) => isWithin(entry.path, each)) : undefined;
      const path = out === undefined ? `${base}/${entry.path}` : base + entry.path.slice(out.length);
      if (path === entry.realPath) continue;
      if (hard) copy(context, entry, path);
      else link(entry, path);
      context.digester.fs.stat(path);
    }
  }
}
