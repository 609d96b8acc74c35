// Copies outputs from plz-out into a folder of the user's.
import { cpSync, lstatSync, rmSync, type Stats, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { BuildResult } from "../engine/build-result.ts";
import { outputPath } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";

function copy(from: string, to: string, stat: Stats): void {
  // Outputs are read-only, so an earlier copy cannot be written over.
  if (!stat.isDirectory()) rmSync(to, { force: true });
  cpSync(from, to, { recursive: true, verbatimSymlinks: true });
}

export function copyBuildOutputs(built: readonly BuildResult[], root: string, toDir: string): void {
  for (const { target, outs } of built) {
    for (const out of outs) {
      const [from, to] = [join(root, outputPath(target, out)), resolve(toDir, out)];
      if (from !== to) copy(from, to, statSync(from));
    }
  }
}

export function copyExecOutputs({ dir, name }: { dir: string; name: string }, outs: string[], toDir: string): void {
  for (const out of outs) {
    const stat = lstatSync(join(dir, out), { throwIfNoEntry: false });
    if (!stat) throw new Failure("usage", `\`${name}\` did not create \`${out}\``, { hint: `look in ${dir}` });
    copy(join(dir, out), resolve(toDir, out), stat);
  }
}
