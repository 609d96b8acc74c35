// Copies outputs from plz-out into a folder of the user's.
import { cpSync, lstatSync, rmSync, type Stats, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { BuildResult } from "../engine/build-result.ts";
import { outputPath, stagedPath, type Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";

function copy(from: string, to: string, stat: Stats): void {
  // Outputs are read-only, so an earlier copy cannot be written over.
  if (!stat.isDirectory()) rmSync(to, { force: true });
  cpSync(from, to, { recursive: true, verbatimSymlinks: true });
}

/** `place` gives each output's path below `toDir`. */
export function copyBuildOutputs(
  built: readonly BuildResult[],
  root: string,
  toDir: string,
  place: (target: Target, out: string) => string,
): void {
  for (const { target, outs } of built) {
    for (const out of outs) {
      const [from, to] = [join(root, outputPath(target, out)), resolve(toDir, place(target, out))];
      if (from !== to) copy(from, to, statSync(from));
    }
  }
}

/** For `--out_dir`. Each output goes to the top, and also below its package's folder, where Please's users look. */
export function copyToOutDir(built: readonly BuildResult[], root: string, toDir: string): void {
  copyBuildOutputs(built, root, toDir, (_, out) => out);
  const top = (path: string): string | undefined => path.split("/")[0];
  const taken = new Set(["", ...built.flatMap(({ outs }) => outs.map(top))]);
  copyBuildOutputs(
    built.filter(({ target }) => !taken.has(top(target.label.pkg))),
    root,
    toDir,
    stagedPath,
  );
}

export function copyExecOutputs({ dir, name }: { dir: string; name: string }, outs: string[], toDir: string): void {
  for (const out of outs) {
    const stat = lstatSync(join(dir, out), { throwIfNoEntry: false });
    if (!stat) throw new Failure("usage", `\`${name}\` did not create \`${out}\``, { hint: `look in ${dir}` });
    copy(join(dir, out), resolve(toDir, out), stat);
  }
}
