// The targets that stand for what a project declares, rather than for files.

import { basename } from "node:path";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { Label } from "../graph/label.ts";
import { hasBuildStep } from "./built-modules.ts";
import { generatedVersionFile, versionInSources, versionModule, versionOfLastTag } from "./dynamic-version.ts";
import { completeMetadata } from "./metadata-inputs.ts";
import type { Project } from "./projects.ts";
import { PYTEST_SETTINGS, PYTEST_SETUP, type PythonTargetInfo } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { PUBLIC, quoted } from "./rule-text.ts";

function declareScripts({ targets }: RepositoryScan, project: Project): void {
  for (const [name, reference] of project.scripts()) {
    const programs = targets.inPackage(project.folder).filter(({ rule }) => rule === "python_binary");
    const existing =
      programs.find(({ label }) => label.name === name) ??
      programs.find(({ text, label }) => !targets.isNew(label) && text?.string("entry_point") === reference);
    const text = existing ? existing.text : targets.add("python_binary", project.folder, name).text;
    if (!existing || text?.string("entry_point")) text?.set("entry_point", quoted(reference));
  }
}

function declareMetadata(repo: RepositoryScan, project: Project): void {
  const { tree, targets } = repo;
  const existing = repo.metadataOf(project);
  const text = existing ? existing.text : targets.add("python_project", project.folder, "project").text;
  const source = project.namedIn && basename(project.namedIn);
  if (!existing && source !== "pyproject.toml") text?.set("src", quoted(source ?? ""));
  if (!existing) text?.set("visibility", PUBLIC);
  if (!source || project.description.has("project.version")) return;
  // A version that comes from git is written once, so that a new tag or a shallow clone does not fail `--check`.
  const version =
    versionInSources(tree, project) ?? text?.string("version") ?? (existing ? undefined : versionOfLastTag(tree.root));
  if (version !== undefined && version !== text?.string("version")) text?.set("version", quoted(version));
}

/** Runs before `assignFiles`, so that scripts keep their names and their modules get no second program. */
export function declareProjects(repo: RepositoryScan): void {
  const { projects, tree } = repo;
  const withCode = new Set(
    tree
      .folders()
      .filter((folder) => tree.namesIn(folder).some((name) => name.endsWith(".py")))
      .map((folder) => projects.of(folder)),
  );
  const built = projects.all().filter((project) => repo.declaresAllFor(project) && hasBuildStep(tree, project));
  for (const project of new Set([...withCode, ...built])) {
    if (!(project.name || project.isOnlyRequirements) || !(repo.hasNoTargetsYet(project) || repo.metadataOf(project)))
      continue;
    declareScripts(repo, project);
    declareMetadata(repo, project);
    const path = generatedVersionFile(project);
    const version = repo.metadataOf(project)?.text?.string("version");
    const isBuilt = built.includes(project) || repo.targets.otherRule(project.folder, "python_extension");
    if (path && version && !isBuilt && !tree.files.has(path) && !repo.targets.generated.has(path))
      repo.targets.virtualFiles.set(path, versionModule(version));
  }
}

function declarePlannedFiles({ targets }: RepositoryScan): void {
  for (const [path, content] of targets.plannedFiles()) {
    const library = targets.libraryOf(
      parentOf(path),
      ({ text, label }) => text !== undefined && label.pkg === parentOf(path),
    );
    if (!library) continue;
    const { pkg, name } = targets.freeLabel(library.label.pkg, "version", "file");
    const text = targets.buildFile(pkg).edit(name, "text_file");
    text.set("out", quoted(basename(path)));
    text.set("content", quoted(content));
    text.set("visibility", PUBLIC);
    library.text?.editList("srcs", [`:${name}`]);
    targets.recordFiles(library, "sources", [path]);
    targets.generated.set(path, Label.of(library.label, name));
  }
}

function testLibraryIn({ targets }: RepositoryScan, folder: string, name: string): PythonTargetInfo {
  const existing = targets.named(folder, name);
  if (existing) return existing;
  const setup = targets.add("python_library", folder, name);
  setup.text.set("test_only", "True");
  setup.text.set("visibility", PUBLIC);
  return setup;
}

/** In the order that coverage.py tries them. */
const COVERAGE_FILES = [".coveragerc", ".coveragerc.toml", "setup.cfg", "tox.ini", "pyproject.toml"];

/** The file that pytest-cov or coverage.py would read in the project's folder. */
function coverageSettingsOf({ tree, targets }: RepositoryScan, project: Project): string | undefined {
  const textOf = (file: string): string | undefined =>
    tree.files.has(project.pathTo(file)) ? tree.readCode(project.pathTo(file)).text : undefined;
  const pytestSettings = project.pytest ? tree.readCode(project.pytest.path).text : "";
  const [, named] = /--cov-config[=\s"',]+([^\s"',\]]+)/.exec(pytestSettings) ?? [];
  // A rule cannot list a file of another package.
  const packagesAround = (file: string) =>
    ancestry(parentOf(project.pathTo(file))).filter((each) => targets.buildFiles.has(each));
  const isOwn = (file: string): boolean => packagesAround(file).every((each) => isWithin(project.folder, each));
  if (named !== undefined && textOf(named) !== undefined && isOwn(named)) return named;
  return COVERAGE_FILES.find((file) => {
    const text = textOf(file);
    return text !== undefined && (file.startsWith(".") || /^\s*\[(coverage:|\s*tool\.coverage\b)/m.test(text));
  });
}

function declarePytestSetup(repo: RepositoryScan, project: Project): void {
  const { targets } = repo;
  const setup = testLibraryIn(repo, project.folder, PYTEST_SETUP);
  const coverage = coverageSettingsOf(repo, project);
  const paths = new Set([project.pytest?.path, coverage && project.pathTo(coverage)].flatMap((path) => path ?? []));
  const missing = [...paths].filter((path) => !setup.resources.includes(path));
  if (missing.length > 0) targets.addFiles(setup, "resources", missing);
}

/** pytest reads the nearest settings, even where no `pytest_setup` or library of a test folder holds them. */
function declareOtherSettings(repo: RepositoryScan, files: readonly string[]): void {
  const { projects, targets } = repo;
  for (const { folder, path } of new Set(files.flatMap((file) => projects.collectionOf(file).settings ?? []))) {
    const project = projects.of(folder);
    const isProvided =
      targets.named(folder, PYTEST_SETUP) || (projects.isInTestFolder(folder) && repo.isManaged(project));
    if (isProvided || targets.packageFor(folder) !== folder) continue;
    const setup = testLibraryIn(repo, folder, PYTEST_SETTINGS);
    if (!setup.resources.includes(path)) targets.addFiles(setup, "resources", [path]);
  }
}

/** Runs after `assignFiles`. */
export function completeProjects(repo: RepositoryScan): void {
  const { projects, targets, usesPytest } = repo;
  declarePlannedFiles(repo);
  for (const project of projects.all()) completeMetadata(repo, project);
  const tests = targets.all().filter(({ rule }) => rule === "python_test" && usesPytest);
  const filesOf = ({ sources, doctests }: PythonTargetInfo): string[] => [...sources, ...doctests];
  const tested = new Set(
    tests.flatMap(filesOf).flatMap((path) => [projects.of(path), projects.pytestOwner(path) ?? []].flat()),
  );
  for (const project of tested) {
    const hasNewTest = tests.some(({ label }) => targets.isNew(label) && isWithin(label.pkg, project.folder));
    if (repo.pytestSetupOf(project) || (hasNewTest && repo.isManaged(project))) declarePytestSetup(repo, project);
  }
  const editable = targets.all().filter((each) => each.text && repo.runsUnderPytest(each));
  declareOtherSettings(repo, editable.flatMap(filesOf));
}
