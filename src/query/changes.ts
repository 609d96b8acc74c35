// Which targets an edit affects directly. Their dependents are a matter for `links.ts`.
import type { Config } from "../config/config.ts";
import type { Graph } from "../graph/graph.ts";
import type { Label } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import { distances, type Links, reversed } from "./dependencies.ts";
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
  const names = [
    "Build.Lang",
    "Build.Nonce",
    "Build.Path",
    "Build.PassEnv",
    "Build.Config",
    "Build.FallbackConfig",
  ] as const;
  const variables = config.entries("BuildEnv").map(({ key, values }) => JSON.stringify([key, values]));
  return {
    environment: JSON.stringify([names.map((name) => config.values(name)), variables.sort()]),
    hashes: new Map(loadedTargets(graph).map((target) => [target.label, declarationHash(target)])),
  };
}

/** The targets that are new, or declared differently. */
export function redeclared(before: Declarations, after: Declarations): Label[] {
  const all = before.environment !== after.environment;
  return [...after.hashes].filter(([label, hash]) => all || before.hashes.get(label) !== hash).map(([label]) => label);
}

/** The targets that have one of the files as a source or a datum. */
export function usersOfFiles(graph: Graph, files: readonly string[]): Label[] {
  return files.flatMap(pathIndex(loadedTargets(graph), (target) => filesOf(graph, target)));
}

/**
 * With no earlier revision to compare with: every target of a package whose BUILD file is among the files, or that
 * subincludes something which depends on `edited`.
 */
export function perhapsRedeclared(graph: Graph, links: Links, files: readonly string[], edited: Label[]): Label[] {
  const changed = new Set(files);
  const affected = distances(reversed(links), edited, Infinity);
  return graph
    .loadedPackages()
    .filter(
      ({ buildFile, subincludes }) => changed.has(buildFile.path) || subincludes.some((label) => affected.has(label)),
    )
    .flatMap(({ targets }) => [...targets.values()].map(({ label }) => label));
}
