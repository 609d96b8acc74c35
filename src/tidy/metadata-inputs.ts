// Tells a `python_project` what its back end would find in the checkout: the files that it reads, and the modules.

import { ancestry, parentOf, relativeIfBelow } from "../fs/paths.ts";
import { PROJECT_FILES } from "../python/project/description.ts";
import { metadataFiles } from "../python/project/metadata-files.ts";
import type { Project } from "./projects.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import type { RuleText } from "./rule-text.ts";

function filesToRead({ tree, targets }: RepositoryScan, project: Project, source: string): string[] {
  const { folder, description } = project;
  // A rule can name only the files of its own package.
  const files = tree
    .filesAt(folder)
    .filter((path) => ancestry(parentOf(path)).find((each) => targets.buildFiles.has(each)) === folder)
    .map((path) => relativeIfBelow(path, folder));
  const others = PROJECT_FILES.filter((name) => name !== source && files.includes(name));
  const isSpread =
    source !== "pyproject.toml" || description.texts("project.dynamic").some((field) => field !== "version");
  return [...(isSpread ? others : []), ...metadataFiles(description, files)];
}

function topLevelModules(repo: RepositoryScan, project: Project): string[] {
  const { tree, projects, modules } = repo;
  const single = project.description.texts("tool.setuptools.py-modules");
  const named = project.name?.replaceAll("-", "_") ?? "";
  const packages = repo
    .packagesOf(project)
    .flatMap(({ sources }) => sources)
    .filter((path) => projects.of(path) === project)
    .map((path) => relativeIfBelow(path, modules.rootOf(path)).replace(/\/.*|\.py$/, ""));
  return [...new Set([...packages, ...single, ...(tree.files.has(project.pathTo(`${named}.py`)) ? [named] : [])])];
}

const isPath = (entry: string): boolean => !/^[:/]/.test(entry);

/** Makes a list hold what is wanted. Of its other entries, it removes those that `isOurs` accepts. */
export function setList(text: RuleText, argument: string, wanted: readonly string[], isOurs = isPath): void {
  const written = text.listed(argument);
  text.editList(
    argument,
    wanted.filter((each) => !written.includes(each)),
    text.removable(argument).filter((each) => !wanted.includes(each) && isOurs(each)),
  );
}

export function completeMetadata(repo: RepositoryScan, project: Project): void {
  const text = repo.metadataOf(project)?.text;
  const source = text?.string("src") ?? "pyproject.toml";
  if (!text || source === "") return;
  setList(text, "resources", filesToRead(repo, project, source));
  // The name of a module that is called after the project is the rule's default.
  const modules = topLevelModules(repo, project);
  setList(text, "modules", modules.join() === project.name?.replaceAll("-", "_") ? [] : modules);
}
