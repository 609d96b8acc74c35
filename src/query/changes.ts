// Which targets an edit affects.
import { copyFileSync, existsSync, readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Config } from "../config/config.ts";
import { CONFIG_FILE_NAME } from "../config/load.ts";
import { type FileSystem, realFileSystem } from "../fs/file-system.ts";
import { withScratch } from "../fs/scratch.ts";
import type { Graph } from "../graph/graph.ts";
import type { Label } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { type DepMap, distances, reversed, sortedLabels } from "./dependencies.ts";
import { exportRevision } from "./git.ts";
import { declarationHash } from "./target-fields.ts";
import { filesOf, pathIndex } from "./target-files.ts";

/** What a revision declares. */
export interface Declarations {
  /** The settings that reach every action without showing in any target. */
  readonly environment: string;
  readonly hashes: ReadonlyMap<Label, string>;
}

const loadedTargets = (graph: Graph): Target[] =>
  graph.loadedPackages().flatMap(({ targets }) => [...targets.values()]);

export function declarationsOf(config: Config, graph: Graph): Declarations {
  const names = ["Lang", "Nonce", "Path", "PassEnv", "Config", "FallbackConfig"] as const;
  const variables = config.entries("BuildEnv").map(({ key, values }) => JSON.stringify([key, values]));
  return {
    environment: JSON.stringify([names.map((name) => config.values(`Build.${name}`)), variables.sort()]),
    hashes: new Map(loadedTargets(graph).map((target) => [target.label, declarationHash(target)])),
  };
}

/** Settings that git ignores, such as `.plzconfig.local`, apply to both revisions. */
function copyLocalSettings(root: string, copy: string, changed: readonly string[]): void {
  for (const name of readdirSync(root)) {
    const isLocal = name.startsWith(CONFIG_FILE_NAME) && !changed.includes(name) && !existsSync(join(copy, name));
    if (isLocal && realFileSystem.kind(join(root, name)) === "file") copyFileSync(join(root, name), join(copy, name));
  }
}

/** Loads a copy of an earlier revision. Whatever cannot be loaded there is left out, and so counts as changed. */
export async function declarationsAt(
  root: string,
  commit: string,
  changed: readonly string[],
  load: (copy: string, fs: FileSystem) => Promise<Declarations>,
): Promise<Declarations> {
  const loaded = await withScratch(tmpdir(), async (scratch) => {
    const copy = exportRevision(root, commit, scratch);
    if (!existsSync(join(copy, CONFIG_FILE_NAME))) return undefined;
    copyLocalSettings(root, copy, changed);
    // The copy is not a git checkout, so functions such as `git_commit()` ask the real one.
    return load(copy, { ...realFileSystem, exec: (argv) => realFileSystem.exec(argv, root) });
  }).catch((error) => {
    if (!(error instanceof Failure && error.kind === "config")) throw error;
  });
  return loaded ?? { environment: "", hashes: new Map() };
}

/** The targets that are new, or declared differently. */
function redeclared(before: Declarations, after: Declarations): Label[] {
  const all = before.environment !== after.environment;
  return [...after.hashes].filter(([label, hash]) => all || before.hashes.get(label) !== hash).map(([label]) => label);
}

/**
 * With no earlier revision to compare with: every target of a package whose BUILD file is among the files, or that
 * subincludes something which depends on `edited`.
 */
function perhapsRedeclared(graph: Graph, depMap: DepMap, files: readonly string[], edited: Label[]): Label[] {
  const changed = new Set(files);
  const affected = distances(reversed(depMap), edited, Infinity);
  return graph
    .loadedPackages()
    .filter(
      ({ buildFile, subincludes }) => changed.has(buildFile.path) || subincludes.some((label) => affected.has(label)),
    )
    .flatMap(({ targets }) => [...targets.values()].map(({ label }) => label));
}

/** The targets that use the files or are declared differently, and their dependents up to `limit` steps away. */
export function affectedTargets(
  graph: Graph,
  config: Config,
  depMap: DepMap,
  files: readonly string[],
  before: Declarations | undefined,
  limit: number,
): Label[] {
  const edited = files.flatMap(pathIndex(loadedTargets(graph), (target) => filesOf(graph, target)));
  const declared = before
    ? redeclared(before, declarationsOf(config, graph))
    : perhapsRedeclared(graph, depMap, files, edited);
  return sortedLabels(distances(reversed(depMap), [...edited, ...declared], limit).keys());
}
