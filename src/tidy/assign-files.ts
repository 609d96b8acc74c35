// Assigns every file to a target, declaring one if none fits, and drops deleted files.

import { basename } from "node:path";
import { ancestry, isWithin, parentOf, relativeIfBelow } from "../fs/paths.ts";
import { joinParts } from "../graph/target.ts";
import { isBuiltInPlace } from "../python/output-names.ts";
import { djangoSiteAround, djangoSiteAt } from "./django.ts";
import { assignDoctests } from "./doctests.ts";
import type { PythonTargetInfo } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { PUBLIC, quoted } from "./rule-text.ts";
import { isPython } from "./source-tree.ts";

/** Other tools run these; nothing imports them. */
const TOOL_SCRIPT = /^(setup|noxfile|hatch_build|pdm_build|versioneer)\.py$|^docs?\/(source\/)?conf\.py$/;
const DATA_FOLDER = /^(.*data|fixtures|templates?|static|samples|resources|cases|_*snapshots_*)$|[^\p{L}\p{N}_]/u;
/** Web frameworks look in these without being told. */
const IMPLIED_FOLDER = /^(templates|static|locale)$/;
const NOT_A_RESOURCE = /^(py\.typed|README.*|.*\.pyi|.*requirements.*\.(txt|in)|BUILD(\.\w+)?)$/;

function dropMissingFiles({ graph, tree, targets }: RepositoryScan): void {
  for (const target of targets.all()) {
    const { text, label, sources, resources } = target;
    if (!text) continue;
    const isGone = (name: string): boolean =>
      !/^[:/@~]/.test(name) && !graph.fs.kind(joinParts(tree.root, label.pkg, name));
    const gone = new Set<string>();
    for (const argument of ["srcs", "doctests", "resources", "data"]) {
      const names = text.removable(argument).filter(isGone);
      text.editList(argument, [], names);
      for (const name of names) gone.add(joinParts(label.pkg, name));
    }
    target.sources = sources.filter((path) => !gone.has(path));
    target.resources = resources.filter((path) => !gone.has(path));
    target.doctests = target.doctests.filter((path) => !gone.has(path));
    const main = text.string("main");
    const held = [...target.sources, ...(target.rule === "python_test" ? target.doctests : target.resources)];
    const isEmptied =
      gone.size > 0 &&
      held.length === 0 &&
      !target.isPartlyGenerated &&
      target.rule !== "python_binary" &&
      target.rule !== "python_project";
    if (isEmptied || (main !== undefined && isGone(main) && !text.isKept("main"))) targets.remove(target);
  }
}

class FileAssigner {
  readonly #repo: RepositoryScan;
  readonly #importers: ReadonlyMap<string, readonly string[]>;
  /** Folders that hold a BUILD file, however deep. */
  readonly #aboveBuildFiles: ReadonlySet<string>;
  readonly #scriptModules: ReadonlySet<string>;

  constructor(repo: RepositoryScan) {
    this.#repo = repo;
    this.#importers = repo.modules.importers();
    this.#aboveBuildFiles = new Set([...repo.targets.buildFiles.keys()].flatMap(ancestry));
    this.#scriptModules = new Set(repo.targets.all().flatMap((target) => repo.entryModuleOf(target)?.files ?? []));
  }

  /** Inside a package or among tests, every file may be read while the code runs. */
  #isInsideCode(folder: string): boolean {
    const { tree, projects } = this.#repo;
    const root = projects.importRootOf(folder);
    const inside = ancestry(folder).filter(({ length }) => length > root.length);
    return (
      projects.isInTestFolder(folder) ||
      inside.some((each) => tree.isPackage(each) || root !== projects.of(folder).folder)
    );
  }

  /** pytest passes over a `tests.py`. In a project where it finds nothing else, those files are the suite. */
  #isRunByDefault(path: string): boolean {
    const { tree, projects, usesPytest } = this.#repo;
    const rules = projects.collectionOf(path);
    if (!usesPytest && !rules.settings) return true;
    const isCollected = (each: string): boolean => rules.isTestModule(each) && rules.reaches(each);
    if (rules.isTestModule(path)) return rules.reaches(path);
    return rules.reaches(path) && !(usesPytest && tree.filesAt(projects.of(path).folder).some(isCollected));
  }

  /** A folder that goes into a pex whole, with any Python in it left uncompiled. */
  #isDataFolder(folder: string): boolean {
    const { tree, projects } = this.#repo;
    if (!tree.isFolder(folder) || this.#aboveBuildFiles.has(folder)) return false;
    if (!tree.holdsPython(folder) || !tree.canHoldBuildFile(folder)) return true;
    const isNamedAsData =
      this.#isInsideCode(parentOf(folder)) && !tree.isPackage(folder) && DATA_FOLDER.test(basename(folder));
    if (!isNamedAsData && !projects.isInTestFolder(parentOf(folder))) return false;
    const files = tree.filesAt(folder);
    const isImported = (path: string): boolean =>
      this.#importers.get(path)?.some((each) => !isWithin(each, folder)) ?? false;
    // Code among tests that no test imports is a sample, which they load in some way of their own.
    return !files.some((path) => this.#repo.isTestFile(path)) && (isNamedAsData || !files.some(isImported));
  }

  #needsOwner(path: string): boolean {
    const { targets, projects } = this.#repo;
    const owners = targets.ownersOf(path);
    if (this.#importers.has(path)) return owners.every(({ rule }) => rule === "python_test");
    const isData = ancestry(path).some((each) => targets.usedAsData.has(each));
    const project = projects.of(path);
    const buildScripts = ["tool.poetry.build", "tool.poetry.build.script"].flatMap((key) =>
      project.description.texts(key),
    );
    const name = relativeIfBelow(path, project.folder);
    return (
      owners.length === 0 &&
      !isData &&
      !TOOL_SCRIPT.test(name) &&
      !(targets.extensions.has(project.folder) && buildScripts.includes(name))
    );
  }

  /** A module that others import may still have a `__main__` block, to try it out. */
  #isProgram(path: string): boolean {
    const { modules, projects } = this.#repo;
    if (this.#scriptModules.has(path) || projects.isInTestFolder(path) || basename(path) === "__init__.py")
      return false;
    const importers = this.#importers.get(path) ?? [];
    const isShared = importers.some((each) => !this.#repo.isTestFile(each) && !projects.isInTestFolder(each));
    return basename(path) === "__main__.py" || (modules.scanOf(path).hasMainGuard && !isShared);
  }

  #add(rule: PythonTargetInfo["rule"], path: string, name: string) {
    const { targets, projects } = this.#repo;
    return targets.add(rule, targets.packageFor(parentOf(path)), name, projects.importRootOf(path));
  }

  #addTest(path: string): void {
    const { tree, targets, modules, projects, distributions, usesPytest } = this.#repo;
    const test = this.#add("python_test", path, basename(path, ".py"));
    targets.addFiles(test, "srcs", [path]);
    const { needsPytest } = modules.scanOf(path);
    const site = needsPytest || distributions.named("pytest-django")[0] ? undefined : djangoSiteAround(tree, path);
    if (needsPytest && !usesPytest) test.text.set("test_runner", quoted("pytest"));
    if (site) {
      test.text.set("test_runner", quoted("django"));
      test.text.set("env", `{"DJANGO_SETTINGS_MODULE": ${quoted(site.settings)}}`);
    }
    if (!(site ? projects.collectionOf(path).reaches(path) : this.#isRunByDefault(path)))
      test.text.editList("labels", ["manual"]);
  }

  #addProgram(path: string): void {
    const program = this.#add("python_binary", path, basename(path, ".py"));
    program.text.set("main", quoted(relativeIfBelow(path, program.label.pkg)));
    this.#repo.targets.recordFiles(program, "sources", [path]);
  }

  #libraryFor(folder: string, name?: string): PythonTargetInfo {
    const { targets } = this.#repo;
    const fits = (target: PythonTargetInfo): boolean => target.text !== undefined && !target.text.isKept("srcs");
    const library =
      (name === undefined ? targets.libraryOf(folder, fits) : undefined) ??
      this.#add("python_library", joinParts(folder, "x"), name ?? basename(folder));
    if (targets.isNew(library.label)) library.text?.set("visibility", PUBLIC);
    return library;
  }

  #assignCode(folder: string, paths: readonly string[]): void {
    const { targets, projects } = this.#repo;
    const unowned = paths.filter((path) => this.#needsOwner(path));
    const unassigned = unowned.filter((path) => targets.ownersOf(path).length === 0);
    const tests = unassigned.filter((path) => this.#repo.isTestFile(path));
    const programs = unassigned.filter((path) => !tests.includes(path) && this.#isProgram(path));
    const standsAlone = (path: string): boolean =>
      !this.#importers.has(path) && (tests.includes(path) || (programs.includes(path) && !this.#isInsideCode(folder)));
    const shared = unowned.filter((path) => !standsAlone(path));
    // In an ordinary library, conftest.py would add pytest to every program.
    const conftest = shared.filter((path) => basename(path) === "conftest.py" && !projects.isInTestFolder(folder));
    const modules = shared.filter((path) => !conftest.includes(path));
    if (modules.length > 0) targets.addFiles(this.#libraryFor(folder), "srcs", modules);
    if (conftest.length > 0) targets.addFiles(this.#libraryFor(folder, "conftest"), "srcs", conftest);
    for (const path of programs) this.#addProgram(path);
    for (const path of tests) this.#addTest(path);
  }

  /** In packages and tests every other file is a resource. Elsewhere, the code must name it. */
  #assignResources(folder: string, code: readonly string[], others: readonly string[]): void {
    const { tree, targets, modules, projects } = this.#repo;
    // A hidden file beside ordinary code may well hold secrets.
    const isBuilt = targets.extensions.has(projects.of(folder).folder);
    const isFree = (path: string): boolean =>
      !targets.isUsed(path) &&
      !(isBuilt && isBuiltInPlace(path)) &&
      (basename(path)[0] !== "." || projects.isInTestFolder(folder));
    if (this.#isInsideCode(folder) && this.#repo.isManaged(projects.of(folder))) {
      const all = others.filter((path) => isFree(path) && !NOT_A_RESOURCE.test(basename(path)));
      if (all.length > 0) targets.addFiles(this.#libraryFor(folder), "resources", all);
    }
    if (djangoSiteAt(tree, folder)) {
      const implied = others.filter((path) => isFree(path) && IMPLIED_FOLDER.test(basename(path)));
      if (implied.length > 0) targets.addFiles(this.#libraryFor(folder), "resources", implied);
    }
    for (const path of code) {
      const owner = targets.ownersOf(path).find(({ text, label }) => text && isWithin(folder, label.pkg));
      const { words, imports } = modules.scanOf(path);
      const isWebCode =
        imports.some(({ module }) => /^(flask|django|quart)$/.test(module[0] ?? "")) && owner?.rule !== "python_test";
      const named = others.filter(
        (each) => isFree(each) && (words.has(basename(each)) || (isWebCode && IMPLIED_FOLDER.test(basename(each)))),
      );
      if (owner) targets.addFiles(owner, owner.rule === "python_test" ? "data" : "resources", named);
    }
  }

  assignAll(): void {
    const { tree, targets } = this.#repo;
    const folders = [""];
    for (const folder of folders) {
      const paths = tree.namesIn(folder).map((name) => joinParts(folder, name));
      const code = paths.filter((path) => tree.files.has(path) && isPython(path));
      const others = paths.filter((path) =>
        tree.files.has(path) ? !isPython(path) : this.#isDataFolder(path) && tree.filesAt(path).length > 0,
      );
      folders.push(...paths.filter((path) => tree.isFolder(path) && !others.includes(path)));
      this.#assignCode(folder, code);
      this.#assignResources(
        folder,
        code,
        others.filter((path) => path !== targets.buildFiles.get(folder)?.source.path),
      );
      assignDoctests(this.#repo, folder, [...code, ...others.flatMap((path) => tree.filesAt(path))]);
    }
  }
}

export function assignFiles(repo: RepositoryScan): void {
  dropMissingFiles(repo);
  new FileAssigner(repo).assignAll();
}
