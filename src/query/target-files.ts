// Maps files to targets and targets to files. Paths are relative to the root.

import { isAbsolute, join, relative } from "node:path";
import { ancestry } from "../fs/paths.ts";
import type { Graph, Package } from "../graph/graph.ts";
import type { Label } from "../graph/label.ts";
import { type FileInput, outputPath, type Target } from "../graph/target.ts";
import { addTo } from "../support/collections.ts";
import { compareText } from "../support/text.ts";

/** Absolute for a file that lies outside the repository, as those of built-in plugins do. */
export function pathOf(graph: Graph, { realPath }: FileInput): string {
  const path = relative(graph.root, realPath);
  return path.split("/")[0] === ".." || isAbsolute(path) ? realPath : path;
}

/** Its own sources and data. */
export function filesOf(graph: Graph, { srcs, data }: Target): string[] {
  return [...srcs.all, ...data.all].flatMap((input) => (input.kind === "file" ? [pathOf(graph, input)] : []));
}

export function sortedFilesOf(graph: Graph, targets: readonly Target[]): string[] {
  return [...new Set(targets.flatMap((target) => filesOf(graph, target)))].sort(compareText);
}

/** Await the target's `closure` first. */
export function outputsOf(graph: Graph, target: Target): string[] {
  return graph.outputs(target).all.map((out) => outputPath(target, out));
}

/** Finds the targets that name a path, or a directory that holds it. */
export function pathIndex(targets: Iterable<Target>, paths: (target: Target) => string[]): (path: string) => Label[] {
  const index = new Map<string, Label[]>();
  for (const target of targets) {
    for (const path of paths(target)) addTo(index, path, target.label);
  }
  return (path) => ancestry(path).flatMap((candidate) => index.get(candidate) ?? []);
}

export const isPackageDir = ({ fs, root }: Graph, dir: string, buildFileNames: readonly string[]): boolean =>
  buildFileNames.some((name) => fs.kind(join(root, dir, name)) === "file");

export async function packagesHolding(
  graph: Graph,
  files: string[],
  buildFileNames: readonly string[],
): Promise<Package[]> {
  const directories = new Set(
    files.map((file) => ancestry(file).find((dir) => isPackageDir(graph, dir, buildFileNames))),
  );
  const packages: Package[] = [];
  for (const pkg of directories) if (pkg !== undefined) packages.push(await graph.package({ subrepo: "", pkg }));
  return packages;
}
