// `plz clean`: forgetting what was built, so that it runs again.

import { rmdirSync, statSync } from "node:fs";
import { clearLocalCache, forgetResults } from "../cache/backends/local.ts";
import { localCacheDir } from "../cache/open.ts";
import { removeChildren, removeTree } from "../fs/read-write.ts";
import { outputDirectory, type Target, workPath } from "../graph/target.ts";
import { unlessSystemError } from "../support/failure.ts";
import type { Context } from "./context.ts";
import { placedPaths } from "./state/state.ts";

export function cleanAll({ graph: { root }, config, userEnv: env }: Context): void {
  const dir = `${root}/plz-out`;
  if (statSync(dir, { throwIfNoEntry: false })?.isDirectory()) removeChildren(dir);
  // If plz-out is a link or a mount point, it says where the user wants outputs kept, and it stays.
  unlessSystemError(() => rmdirSync(dir));
  const cacheDir = localCacheDir({ root, config, env });
  if (cacheDir !== undefined) clearLocalCache(cacheDir);
}

export function cleanTargets(context: Context, targets: readonly Target[]): void {
  const keys = targets.flatMap((target) => cleanTarget(context, target));
  const cacheDir = localCacheDir({ root: context.graph.root, config: context.config, env: context.userEnv });
  if (cacheDir !== undefined) forgetResults(cacheDir, keys);
}

/** Removes a target's outputs, test results and directories. Gives the keys of the results that it had. */
function cleanTarget({ graph, state, outputTree }: Context, target: Target): string[] {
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
