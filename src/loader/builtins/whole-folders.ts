// For rules that run a project's own tools, which read its whole folder and know nothing of packages.
import { basename, join, posix, resolve } from "node:path";
import { checkoutFiles } from "../../fs/checkout-files.ts";
import { ancestry } from "../../fs/paths.ts";
import { type Input, joinParts } from "../../graph/target.ts";
import type { BuildThread } from "../evaluation.ts";

/** The files below a folder that git does not ignore, less the BUILD files. The folder may be absolute. */
export function filesBelow([folder]: [string], { context }: BuildThread): string[] {
  const { fs, tracker, buildFileNames } = context.loader.project;
  const { root } = context.package("listing files").repo;
  const above = folder.startsWith("/") ? [] : ancestry(folder).map((each) => join(root, each, ".gitignore"));
  for (const path of above) {
    fs.stat(path);
    tracker.record(path);
  }
  const files = checkoutFiles(fs, resolve(root, folder), (path) => tracker.record(path));
  return files.filter((path) => !buildFileNames.includes(basename(path))).map((path) => joinParts(folder, path));
}

/** Inputs for those of `paths` that are files, whichever package holds them. The paths start at the repository's root. */
export function repositoryInputs({ context }: BuildThread, paths: readonly string[]): Input[] {
  const { pkg, repo } = context.package("changing a target");
  return [...new Set(paths)].flatMap((path): Input[] => {
    const realPath = joinParts(repo.root, path);
    if (path.split("/").includes("..") || context.loader.project.fs.kind(realPath) !== "file") return [];
    return [{ kind: "file", name: posix.relative(`/${pkg}`, `/${path}`), path, realPath, anywhere: true }];
  });
}
