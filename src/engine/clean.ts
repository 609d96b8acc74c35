// `plz clean`: forgetting what was built, so that it runs again.
import { readdirSync, rmdirSync, statSync } from "node:fs";
import { removeTree } from "../fs/write.ts";
import { outputDirectory, type Target, workPath } from "../graph/target.ts";
import type { Context } from "./context.ts";
import { placedPaths } from "./state/state.ts";

/** Empties it if it is a link, which says where the user wants outputs kept. */
export function removeAllOutputs(root: string): void {
  const dir = `${root}/plz-out`;
  if (statSync(dir, { throwIfNoEntry: false })?.isDirectory()) {
    for (const name of readdirSync(dir)) removeTree(`${dir}/${name}`);
  }
  try {
    rmdirSync(dir);
  } catch {
    // It is a link or a mount point, or was never there.
  }
}

/** Removes a target's outputs, test results and directories. Gives the keys of the results that it had. */
export function cleanTarget({ graph, state, outputTree }: Context, target: Target): string[] {
  const work = workPath(target, "tmp");
  const keys = state.jobsBelow([`${work}._build`, `${work}._test`]).map(([workDir, record]) => {
    outputTree.removeUnclaimed(placedPaths(record), { outDir: record.outDir, binary: false });
    state.saveJob(workDir, { key: "", entries: [], outDir: record.outDir });
    return record.key;
  });
  const outputs = target.outs.all.map((out) => `${outputDirectory(target)}/${out}`);
  for (const path of [...outputs, `${work}._build`, `${work}._test`]) removeTree(`${graph.root}/${path}`);
  return keys.filter((key) => key !== "");
}
