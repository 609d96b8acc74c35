// The targets that run a project's build back end: for what it compiles or generates, and for its distribution.
import { basename } from "node:path";
import { relativeIfBelow } from "../fs/paths.ts";
import { hasBuildStep } from "./built-modules.ts";
import { versionInSources } from "./dynamic-version.ts";
import type { Project } from "./projects.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { PUBLIC, quoted } from "./rule-text.ts";

const ASKS_GIT =
  /^(setuptools[-_](scm|git)|hatch-vcs|versioneer|versioningit|flit[-_]scm|pbr|(uv|poetry)-dynamic-versioning)/i;

function declareExtension(repo: RepositoryScan, project: Project): void {
  const { tree, targets } = repo;
  const metadata = repo.metadataOf(project);
  const existing = targets.otherRule(project.folder, "python_extension");
  if (!existing && !(metadata?.text && repo.declaresAllFor(project) && hasBuildStep(tree, project))) return;
  const { label, text } = existing ?? targets.addOther("python_extension", project.folder, "extension");
  targets.extensions.set(project.folder, label);
  if (!existing) {
    const [root = project.folder] = project.roots;
    if (root !== project.folder) text?.set("import_root", quoted(relativeIfBelow(root, project.folder)));
    text?.set("visibility", PUBLIC);
  }
  const version = metadata?.text?.string("version");
  if (version !== undefined && versionInSources(tree, project) === undefined) text?.set("version", quoted(version));
}

function declareDistribution(repo: RepositoryScan, project: Project): void {
  const { targets } = repo;
  const { description } = project;
  const metadata = repo.metadataOf(project);
  const isPackaged = description.texts("buildRequires").length > 0 || basename(project.namedIn ?? "") === "setup.py";
  const isApplication = ["tool.uv.package", "tool.poetry.package-mode"].some((key) =>
    description.items(key).includes(false),
  );
  if (!metadata || !targets.isNew(metadata.label) || !isPackaged || isApplication) return;
  const { text } = targets.addOther("python_distribution", project.folder, "dist");
  const needsGit =
    description.texts("buildRequires").some((line) => ASKS_GIT.test(line)) ||
    description.text("tool.pdm.version.source") === "scm" ||
    /\b(use_scm_version|versioneer)\b/.test(project.textOf("setup.py"));
  if (needsGit) text?.set("needs_git", "True");
  text?.set("labels", '["manual"]');
}

/** Runs after `declareProjects`. */
export function declareBuildSteps(repo: RepositoryScan): void {
  for (const project of repo.projects.all()) {
    declareExtension(repo, project);
    declareDistribution(repo, project);
  }
}
