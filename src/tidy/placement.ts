// Gives every file to a target, declaring new targets where none fits, and takes away the files that are gone.
import { joinParts } from "../graph/target.ts";
import { djangoSiteAround, djangoSiteAt } from "./django.ts";
import { ancestry, below, isPython, isUnder, nameOf, parentOf } from "./paths.ts";
import { PUBLIC, quoted } from "./rule-text.ts";
import type { Survey } from "./survey.ts";
import type { Unit } from "./units.ts";

/** Run by other tools, never imported. */
const TOOL_SCRIPT = /^(setup|noxfile|hatch_build|pdm_build|versioneer)\.py$|^docs?\/(source\/)?conf\.py$/;
const DATA_FOLDER = /^(.*data|fixtures|templates?|static|samples|resources|cases|_*snapshots_*)$|[^\p{L}\p{N}_]/u;
/** Web frameworks look in these without being told. */
const IMPLIED_FOLDER = /^(templates|static|locale)$/;
const NOT_A_RESOURCE = /^(py\.typed|README.*|.*\.pyi|.*requirements.*\.(txt|in)|BUILD(\.\w+)?)$/;

const stemOf = (path: string): string => nameOf(path).replace(/\.py$/, "");

function dropMissingFiles({ graph, tree, units }: Survey): void {
  for (const unit of units.all()) {
    const { text, label, sources, resources } = unit;
    if (!text) continue;
    const isGone = (name: string): boolean =>
      !/^[:/@~]/.test(name) && !graph.fs.kind(joinParts(tree.root, label.pkg, name));
    const gone = new Set<string>();
    for (const argument of ["srcs", "resources", "data"]) {
      const names = text.removable(argument).filter(isGone);
      text.editList(argument, [], names);
      for (const name of names) gone.add(joinParts(label.pkg, name));
    }
    unit.sources = sources.filter((path) => !gone.has(path));
    unit.resources = resources.filter((path) => !gone.has(path));
    const main = text.string("main");
    const held = unit.rule === "python_test" ? unit.sources : [...unit.sources, ...unit.resources];
    const isEmptied = gone.size > 0 && held.length === 0 && !unit.isPartlyGenerated && unit.rule !== "python_binary";
    if (isEmptied || (main !== undefined && isGone(main) && !text.isKept("main"))) units.remove(unit);
  }
}

class Placement {
  readonly #survey: Survey;
  readonly #importers: ReadonlyMap<string, readonly string[]>;
  /** Folders that hold a BUILD file, however deep. */
  readonly #aboveBuildFiles: ReadonlySet<string>;
  readonly #scriptModules: ReadonlySet<string>;

  constructor(survey: Survey) {
    this.#survey = survey;
    this.#importers = survey.modules.importers();
    this.#aboveBuildFiles = new Set([...survey.units.buildFiles.keys()].flatMap(ancestry));
    this.#scriptModules = new Set(survey.units.all().flatMap((unit) => survey.entryModuleOf(unit)?.files ?? []));
  }

  /** Inside a package or among tests, every file may be read while the code runs. */
  #isInsideCode(folder: string): boolean {
    const { tree, projects } = this.#survey;
    const root = projects.importRootOf(folder);
    const inside = ancestry(folder).filter(({ length }) => length > root.length);
    return (
      projects.isInTestFolder(folder) ||
      inside.some((each) => tree.isPackage(each) || root !== projects.of(folder).folder)
    );
  }

  #isTest(path: string): boolean {
    const { projects, modules } = this.#survey;
    return (
      isPython(path) &&
      projects.isNamedAsTest(path) &&
      nameOf(path) !== "conftest.py" &&
      modules.scanOf(path).tests !== "none"
    );
  }

  /** A folder that goes into a pex whole, with any Python in it left uncompiled. */
  #isDataFolder(folder: string): boolean {
    const { tree, projects } = this.#survey;
    if (!tree.isFolder(folder) || this.#aboveBuildFiles.has(folder)) return false;
    if (!tree.holdsPython(folder) || !tree.canHoldBuildFile(folder)) return true;
    const isNamedAsData =
      this.#isInsideCode(parentOf(folder)) && !tree.isPackage(folder) && DATA_FOLDER.test(nameOf(folder));
    if (!isNamedAsData && !projects.isInTestFolder(parentOf(folder))) return false;
    const files = tree.filesAt(folder);
    const isImported = (path: string): boolean =>
      this.#importers.get(path)?.some((each) => !isUnder(each, folder)) ?? false;
    // Code among tests that no test imports is a sample, which they load in some way of their own.
    return !files.some((path) => this.#isTest(path)) && (isNamedAsData || !files.some(isImported));
  }

  #needsHome(path: string): boolean {
    const { units, projects } = this.#survey;
    const holders = units.holdersOf(path);
    if (this.#importers.has(path)) return holders.every(({ rule }) => rule === "python_test");
    const isData = ancestry(path).some((each) => units.usedAsData.has(each));
    return holders.length === 0 && !isData && !TOOL_SCRIPT.test(below(path, projects.of(path).folder));
  }

  /** A module that others import may still have a `__main__` block, to try it out. */
  #isProgram(path: string): boolean {
    const { modules, projects } = this.#survey;
    if (this.#scriptModules.has(path) || projects.isInTestFolder(path) || nameOf(path) === "__init__.py") return false;
    const importers = this.#importers.get(path) ?? [];
    const isShared = importers.some((each) => !this.#isTest(each) && !projects.isInTestFolder(each));
    return nameOf(path) === "__main__.py" || (modules.scanOf(path).hasMainGuard && !isShared);
  }

  #add(rule: Unit["rule"], path: string, name: string) {
    const { units, projects } = this.#survey;
    return units.add(rule, units.packageFor(parentOf(path)), name, projects.importRootOf(path));
  }

  #addTest(path: string): void {
    const { tree, units, modules, projects, distributions, usesPytest } = this.#survey;
    const test = this.#add("python_test", path, stemOf(path));
    units.give(test, "srcs", [path]);
    const needsPytest = modules.scanOf(path).tests === "pytest";
    const site = needsPytest || distributions.named("pytest-django")[0] ? undefined : djangoSiteAround(tree, path);
    if (needsPytest && !usesPytest) test.text.set("test_runner", quoted("pytest"));
    if (site) {
      test.text.set("test_runner", quoted("django"));
      test.text.set("env", `{"DJANGO_SETTINGS_MODULE": ${quoted(site.settings)}}`);
    }
    if (!projects.isCollected(path)) test.text.editList("labels", ["manual"]);
  }

  #addProgram(path: string): void {
    const program = this.#add("python_binary", path, stemOf(path));
    program.text.set("main", quoted(below(path, program.label.pkg)));
    this.#survey.units.hold(program, "sources", [path]);
  }

  #libraryFor(folder: string, name?: string): Unit {
    const { units } = this.#survey;
    const fits = (unit: Unit): boolean => unit.text !== undefined && !unit.text.isKept("srcs");
    const library =
      (name === undefined ? units.libraryOf(folder, fits) : undefined) ??
      this.#add("python_library", joinParts(folder, "x"), name ?? nameOf(folder));
    if (library.isNew) library.text?.set("visibility", PUBLIC);
    return library;
  }

  #placeCode(folder: string, paths: readonly string[]): void {
    const { units, projects } = this.#survey;
    const homeless = paths.filter((path) => this.#needsHome(path));
    const unheld = homeless.filter((path) => units.holdersOf(path).length === 0);
    const tests = unheld.filter((path) => this.#isTest(path));
    const programs = unheld.filter((path) => !tests.includes(path) && this.#isProgram(path));
    const standsAlone = (path: string): boolean =>
      !this.#importers.has(path) && (tests.includes(path) || (programs.includes(path) && !this.#isInsideCode(folder)));
    const shared = homeless.filter((path) => !standsAlone(path));
    // Beside ordinary code, it would bring pytest into every program.
    const conftest = shared.filter((path) => nameOf(path) === "conftest.py" && !projects.isInTestFolder(folder));
    const modules = shared.filter((path) => !conftest.includes(path));
    if (modules.length > 0) units.give(this.#libraryFor(folder), "srcs", modules);
    if (conftest.length > 0) units.give(this.#libraryFor(folder, "conftest"), "srcs", conftest);
    for (const path of programs) this.#addProgram(path);
    for (const path of tests) this.#addTest(path);
  }

  /** In a project's packages and tests, all the other files; elsewhere, those that the code beside them names. */
  #placeResources(folder: string, code: readonly string[], others: readonly string[]): void {
    const { tree, units, modules, projects } = this.#survey;
    // A hidden file beside ordinary code may well hold secrets.
    const isFree = (path: string): boolean =>
      !units.isUsed(path) && (nameOf(path)[0] !== "." || projects.isInTestFolder(folder));
    if (this.#isInsideCode(folder) && this.#survey.isManaged(projects.of(folder))) {
      const all = others.filter((path) => isFree(path) && !NOT_A_RESOURCE.test(nameOf(path)));
      if (all.length > 0) units.give(this.#libraryFor(folder), "resources", all);
    }
    if (djangoSiteAt(tree, folder)) {
      const implied = others.filter((path) => isFree(path) && IMPLIED_FOLDER.test(nameOf(path)));
      if (implied.length > 0) units.give(this.#libraryFor(folder), "resources", implied);
    }
    for (const path of code) {
      const holder = units.holdersOf(path).find(({ text, label }) => text && isUnder(folder, label.pkg));
      const { words, imports } = modules.scanOf(path);
      const isWebCode =
        imports.some(({ module }) => /^(flask|django|quart)$/.test(module[0] ?? "")) && holder?.rule !== "python_test";
      const named = others.filter(
        (each) => isFree(each) && (words.has(nameOf(each)) || (isWebCode && IMPLIED_FOLDER.test(nameOf(each)))),
      );
      if (holder) units.give(holder, holder.rule === "python_test" ? "data" : "resources", named);
    }
  }

  placeAll(): void {
    const { tree, units } = this.#survey;
    const folders = [""];
    for (const folder of folders) {
      const paths = tree.namesIn(folder).map((name) => joinParts(folder, name));
      const code = paths.filter((path) => tree.files.has(path) && isPython(path));
      const others = paths.filter((path) =>
        tree.files.has(path) ? !isPython(path) : this.#isDataFolder(path) && tree.filesAt(path).length > 0,
      );
      folders.push(...paths.filter((path) => tree.isFolder(path) && !others.includes(path)));
      this.#placeCode(folder, code);
      this.#placeResources(
        folder,
        code,
        others.filter((path) => path !== units.buildFiles.get(folder)?.source.path),
      );
    }
  }
}

export function placeFiles(survey: Survey): void {
  dropMissingFiles(survey);
  new Placement(survey).placeAll();
}
