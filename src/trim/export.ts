// Copies the part of a repository that some targets need, as a repository of its own.
import { cpSync, readdirSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import type { Config } from "../config/config.ts";
import { CONFIG_FILE_NAME } from "../config/load.ts";
import { isWithin } from "../fs/paths.ts";
import type { Graph } from "../graph/graph.ts";
import type { Target } from "../graph/target.ts";
import { applyChange } from "../tidy/file-change.ts";
import { Needs, targetsInSettings } from "./needs.ts";

/** `.plzconfig.local` belongs to one checkout, and may hold its owner's passwords. */
const isSharedConfig = (name: string): boolean => name.startsWith(CONFIG_FILE_NAME) && !/\.local\b/.test(name);

/** `dir` is absolute. Gives the number of paths that were copied. */
export async function exportTargets(
  { graph, config }: { graph: Graph; config: Config },
  targets: readonly Target[],
  dir: string,
  { trims }: { trims: boolean },
): Promise<number> {
  const { root } = graph;
  const needs = new Needs(graph, { wholePackages: !trims });
  await needs.add([...targets, ...(await targetsInSettings(graph, config))]);
  const settings = [...readdirSync(root).filter(isSharedConfig), ...config.list("Parse.PreloadBuildDefs")];
  const paths = new Set([...settings.map((path) => resolve(root, path)), ...needs.paths()]);
  const own = [...paths].filter((path) => isWithin(path, root) && !isWithin(path, join(root, "plz-out")));
  // A link may lead to a file that is not exported, so the copy gets the file itself.
  for (const path of own) cpSync(path, join(dir, relative(root, path)), { recursive: true, dereference: true });
  for (const pkg of needs.packages) {
    if (pkg.subrepo === "" && trims)
      applyChange(
        dir,
        needs.callsOf(pkg).without((each) => !needs.targets.has(each)),
      );
  }
  return own.length;
}
