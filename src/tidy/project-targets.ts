// The targets that stand for what a project declares, rather than for files.
import { isUnder, nameOf, parentOf } from "./paths.ts";
import type { Project } from "./projects.ts";
import { PUBLIC, quoted } from "./rule-text.ts";
import type { Survey } from "./survey.ts";
import { PYTEST_SETUP } from "./units.ts";
import {
  generatedVersionFile,
  hasDynamicVersion,
  versionInSources,
  versionModule,
  versionOfLastTag,
} from "./versions.ts";

function declareScripts({ units }: Survey, project: Project): void {
  for (const [name, reference] of project.scripts()) {
    const programs = units.inPackage(project.folder).filter(({ rule }) => rule === "python_binary");
    const existing =
      programs.find(({ label }) => label.name === name) ??
      programs.find(({ text, isNew }) => !isNew && text?.string("entry_point") === reference);
    const text = existing ? existing.text : units.add("python_binary", project.folder, name).text;
    if (!existing || text?.string("entry_point")) text?.set("entry_point", quoted(reference));
  }
}

function declareMetadata(survey: Survey, project: Project): void {
  const { tree, units } = survey;
  const existing = survey.metadataOf(project);
  const text = existing ? existing.text : units.add("python_project", project.folder, "project").text;
  const source = project.namedIn && nameOf(project.namedIn);
  if (!existing && source !== "pyproject.toml") text?.set("src", quoted(source ?? ""));
  if (!existing) text?.set("visibility", PUBLIC);
  if (!source || !hasDynamicVersion(project)) return;
  // A version that comes from git is written once, so that a new tag or a shallow clone does not fail `--check`.
  const version =
    versionInSources(tree, project) ?? text?.string("version") ?? (existing ? undefined : versionOfLastTag(tree.root));
  if (version !== undefined && version !== text?.string("version")) text?.set("version", quoted(version));
}

/** Comes before the files are placed, so that scripts get their own names and their modules need no other program. */
export function declareProjects(survey: Survey): void {
  const { projects, tree } = survey;
  const withCode = new Set(
    tree
      .folders()
      .filter((folder) => tree.namesIn(folder).some((name) => name.endsWith(".py")))
      .map((folder) => projects.of(folder)),
  );
  for (const project of withCode) {
    if (!(project.name || project.isOnlyRequirements) || !(survey.isFresh(project) || survey.metadataOf(project)))
      continue;
    declareScripts(survey, project);
    declareMetadata(survey, project);
    const path = generatedVersionFile(project);
    const version = survey.metadataOf(project)?.text?.string("version");
    if (path && version && !tree.files.has(path) && !survey.units.generated.has(path))
      survey.units.planFile(path, versionModule(version));
  }
}

function declarePlannedFiles({ units }: Survey): void {
  for (const [path, content] of units.plannedFiles()) {
    const library = units.libraryOf(
      parentOf(path),
      ({ text, label }) => text !== undefined && label.pkg === parentOf(path),
    );
    if (!library) continue;
    const { pkg, name } = units.freeLabel(library.label.pkg, "version", "file");
    const text = units.buildFile(pkg).edit(name, "text_file");
    text.set("out", quoted(nameOf(path)));
    text.set("content", quoted(content));
    library.text?.editList("srcs", [`:${name}`]);
    units.hold(library, "sources", [path]);
  }
}

function declarePytestSetup(survey: Survey, project: Project): void {
  const { units } = survey;
  const existing = survey.pytestSetupOf(project);
  const setup = existing ?? units.add("python_library", project.folder, PYTEST_SETUP);
  if (!existing) {
    setup.text?.set("test_only", "True");
    setup.text?.set("visibility", PUBLIC);
  }
  const path = project.pytest && project.pathTo(project.pytest.file);
  if (path && !setup.resources.includes(path)) units.give(setup, "resources", [path]);
}

/** Comes after the files are placed. */
export function completeProjects(survey: Survey): void {
  const { projects, units, usesPytest } = survey;
  declarePlannedFiles(survey);
  const tests = units.all().filter(({ rule }) => rule === "python_test" && usesPytest);
  const tested = new Set(
    tests.flatMap(({ sources }) =>
      sources.flatMap((path) => [projects.of(path), projects.pytestOwner(path) ?? []].flat()),
    ),
  );
  for (const project of tested) {
    const hasNewTest = tests.some(({ isNew, label }) => isNew && isUnder(label.pkg, project.folder));
    if (survey.pytestSetupOf(project) || (hasNewTest && survey.isManaged(project))) declarePytestSetup(survey, project);
  }
}
