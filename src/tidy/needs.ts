// What each target needs in `deps`: what its code imports, and what Python and pytest load without an import.
import type { Label } from "../graph/label.ts";
import { joinParts } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { choose, type WheelsOf } from "./distributions.ts";
import { djangoSiteAround } from "./django.ts";
import type { Resolution } from "./modules.ts";
import { ancestry, isUnder, parentOf } from "./paths.ts";
import { testSetupNeeds, unimportedNeeds } from "./project-needs.ts";
import { isTool, nameInRequirement, type Project } from "./projects.ts";
import type { Import } from "./scan.ts";
import type { Survey } from "./survey.ts";
import type { Unit } from "./units.ts";

export interface Needs {
  readonly labels: Set<Label>;
  /** False if it may need more than was found, so that nothing should be taken from it. */
  isCertain: boolean;
  /** A folder that its imports start from, and which nothing puts on the search path. */
  extraRoot?: string | undefined;
}

/** The test rules bring these along. */
const RUNNER_MODULE = /^(_?pytest|pluggy|behave)$/;

/** `a.b.c` and `a.b.d`, for `from a.b import c, d`. */
const dottedNames = ({ module, names }: Import): (readonly string[])[] =>
  names.length > 0 ? names.map((name) => [...module, name]) : [module];

function leavesRepository({ outcome, import: { level, need } }: Resolution): boolean {
  return outcome !== "found" && level === 0 && need !== "mentioned";
}

function resolutionsIn(survey: Survey, unit: Unit): [path: string, Resolution][] {
  const entry = survey.entryModuleOf(unit);
  const ofCode = survey.units
    .codeOf(unit)
    .flatMap((path) => survey.modules.resolutionsOf(path).map((each): [string, Resolution] => [path, each]));
  return entry ? [...ofCode, [entry.import.span.file.path, entry]] : ofCode;
}

/** Fetches the wheels that may hold a module which no distribution is named after: likely ones first, then the rest. */
export async function inspectWheels(survey: Survey, wheelsOf: WheelsOf): Promise<void> {
  const { units, distributions, projects } = survey;
  const outside = units
    .all()
    .flatMap((unit) => (unit.text ? resolutionsIn(survey, unit) : []))
    .flatMap(([, each]) => (leavesRepository(each) ? each.import : []));
  const providers = (each: Import) => dottedNames(each).flatMap((parts) => distributions.providing(parts));
  const unknown = () =>
    outside.filter((each) => providers(each).length === 0 && !RUNNER_MODULE.test(each.module[0] ?? ""));
  const likely = new Set(
    unknown().flatMap((each) => dottedNames(each).flatMap((parts) => distributions.resembling(parts))),
  );
  await distributions.inspect(likely, wheelsOf);
  if (!unknown().some(({ need }) => need === "required")) return;
  const imported = new Set(outside.flatMap(providers));
  const declared = projects
    .all()
    .flatMap((project) => [...project.requirements(), ...project.testRequirements()])
    .map(nameInRequirement);
  const others = (declared.length > 0 ? declared : distributions.names()).filter(
    (name) => !likely.has(name) && !isTool(name) && !distributions.named(name).some((label) => imported.has(label)),
  );
  await distributions.inspect(others, wheelsOf);
}

export class NeedsFinder {
  readonly warnings: Failure[] = [];
  readonly #survey: Survey;
  readonly #found = new Map<Unit, Needs>();
  readonly #reported = new Set<string>();

  constructor(survey: Survey) {
    this.#survey = survey;
  }

  of(unit: Unit): Needs {
    const known = this.#found.get(unit);
    if (known) return known;
    const needs: Needs = { labels: new Set(), isCertain: !unit.isPartlyGenerated };
    const project = this.#survey.projects.of(unit.label.pkg);
    this.#found.set(unit, needs);
    if (unit.rule === "python_project")
      for (const label of unimportedNeeds(this.#survey, unit, (each) => this.of(each).labels)) needs.labels.add(label);
    else if (unit === this.#survey.pytestSetupOf(project)) this.#addTestSetup(unit, needs, project);
    else this.#addForCode(unit, needs, project);
    needs.labels.delete(unit.label);
    return needs;
  }

  #warn(subject: string, warning: Failure): void {
    if (!this.#reported.has(subject)) this.warnings.push(warning);
    this.#reported.add(subject);
  }

  #addUnits(needs: Needs, units: readonly (Unit | undefined)[]): void {
    for (const unit of units) if (unit) needs.labels.add(unit.label);
  }

  #addFile(unit: Unit, needs: Needs, path: string): void {
    const { units } = this.#survey;
    const holders = units.holdersOf(path);
    if (holders.includes(unit)) return;
    const usable = holders.filter(({ rule }) => rule !== "python_test");
    const holder =
      usable.find(({ label }) => unit.deps.includes(label)) ??
      usable.find(({ rule }) => rule === "python_library") ??
      usable[0];
    const label = holder?.label ?? units.generated.get(path);
    if (label) needs.labels.add(label);
  }

  #addDistribution(unit: Unit, needs: Needs, candidates: readonly Label[]): boolean {
    const label = choose(candidates, unit.label, unit.deps);
    if (label) needs.labels.add(label);
    return label !== undefined;
  }

  #addImport(unit: Unit, needs: Needs, path: string, resolution: Resolution): void {
    const { distributions, modules, projects } = this.#survey;
    const { import: wanted, files, extraRoot, outcome } = resolution;
    const mayBeMeant = (file: string): boolean =>
      wanted.need !== "mentioned" || !projects.isInTestFolder(file) || projects.isInTestFolder(path);
    for (const file of files.filter(mayBeMeant)) this.#addFile(unit, needs, file);
    needs.extraRoot ??= extraRoot;
    const isSetting = outcome === "outside" && wanted.need === "mentioned" && modules.scanOf(path).isDjangoSettings;
    const providers =
      leavesRepository(resolution) || isSetting
        ? dottedNames(wanted).map((parts) => distributions.providing(parts))
        : [];
    const isProvided = providers.map((candidates) => this.#addDistribution(unit, needs, candidates)).includes(true);
    const isData = !unit.sources.includes(path) && path.endsWith(".py");
    if (outcome === "found" || isProvided || wanted.need !== "required" || isData) return;
    const [top = ""] = wanted.module;
    // A dependency that tidy cannot see into, such as a filegroup, is taken at its name.
    const isExcused =
      RUNNER_MODULE.test(top) ||
      modules.isBareFolder(path, wanted.module) ||
      unit.deps.some(({ name }) => name === top && files.length === 0);
    needs.isCertain &&= RUNNER_MODULE.test(top);
    const subject = `${path}:${outcome === "outside" ? top : wanted.span.start}`;
    if (!isExcused && !this.#isSample(path, top)) this.#warn(subject, this.#unprovided(path, resolution));
  }

  /** Whether a test imports a module from among its data, having put that on the path itself. */
  #isSample(path: string, module: string): boolean {
    const { tree, projects } = this.#survey;
    const folder = ancestry(parentOf(path)).findLast((each) => projects.isInTestFolder(each));
    return (
      folder !== undefined &&
      tree.filesAt(folder).some((each) => each.endsWith(`/${module}.py`) || each.endsWith(`/${module}/__init__.py`))
    );
  }

  #unprovided(path: string, { import: { level, module, span }, outcome, files: [parent] }: Resolution): Failure {
    const { tree, distributions, projects } = this.#survey;
    const folder = outcome === "broken" ? parentOf(parent ?? path) : undefined;
    const hint =
      folder === undefined
        ? (didYouMean(module[0] ?? "", distributions.names()) ??
          `add its distribution to ${distributions.names().length > 0 ? "your requirements and lock them again" : projects.top.isDeclared ? "your requirements and run `plz init`" : "a `pip_library`"}, or end the line with \`# tidy: ignore\``)
        : (didYouMean(
            module.at(-1) ?? "",
            tree.namesIn(folder).map((name) => name.replace(/\.py$/, "")),
          ) ?? "if a build makes that module, add the target that makes it to `srcs`");
    return new Failure("parse", `nothing provides \`${".".repeat(level)}${module.join(".")}\``, { span, hint });
  }

  #addForCode(unit: Unit, needs: Needs, project: Project): void {
    const survey = this.#survey;
    const { modules, units } = survey;
    const library =
      unit.sources.length === 1 && unit.rule === "python_binary"
        ? units.holdersOf(unit.sources[0] ?? "").find(({ rule }) => rule === "python_library")
        : undefined;
    this.#addUnits(needs, [library]);
    if (library) return;
    for (const [path, resolution] of resolutionsIn(survey, unit)) this.#addImport(unit, needs, path, resolution);
    for (const path of unit.sources) {
      const { syntaxError, importsDynamically } = modules.scanOf(path);
      if (syntaxError)
        this.#warn(
          path,
          new Failure("parse", "this does not read as Python, so imports may be missed", { span: syntaxError }),
        );
      needs.isCertain &&= !syntaxError;
      const outer = modules.packagesAround(path).find((each) => !unit.sources.includes(each));
      if (outer) this.#addFile(unit, needs, outer);
      if (importsDynamically) this.#addUnits(needs, this.#reachableByName(unit, path));
    }
    this.#addEntryPackage(unit, needs, project);
    this.#addDjangoSupport(unit, needs);
    if (unit.rule === "python_test") this.#addPytestSupport(unit, needs, project);
    else if (unit.sources.length > 0 && !survey.isForTests(unit)) {
      const isOutermost = unit.sources.every((path) =>
        modules.packagesAround(path).every((each) => unit.sources.includes(each)),
      );
      if (isOutermost) this.#addUnits(needs, [survey.metadataOf(project)]);
    }
  }

  /** A script that is installed has its whole package. Any other program with no `main` runs code that it is given. */
  #addEntryPackage(unit: Unit, needs: Needs, project: Project): void {
    if (unit.rule !== "python_test" && unit.sources.length === 0) needs.isCertain = false;
    const entry = unit.text?.string("entry_point");
    const [file] = this.#survey.entryModuleOf(unit)?.files ?? [];
    if (!file || !project.scripts().some(([, reference]) => reference === entry)) return;
    needs.isCertain = true;
    this.#addUnits(needs, this.#reachableByName(unit, file));
  }

  /** What code that works out the names of modules may load: its own package, or for a test those of its project. */
  #reachableByName(unit: Unit, path: string): Unit[] {
    const survey = this.#survey;
    if (survey.isForTests(unit))
      return survey.isManaged(survey.projects.of(path)) ? survey.packagesOf(survey.projects.of(path)) : [];
    const top = survey.modules.topPackageOf(path);
    return survey.tree.isPackage(top) ? survey.librariesUnder(top) : [];
  }

  #addPytestSupport(unit: Unit, needs: Needs, project: Project): void {
    const survey = this.#survey;
    const { projects, units } = survey;
    for (const path of unit.sources) {
      const top = (projects.pytestOwner(path) ?? project).folder;
      for (const folder of ancestry(parentOf(path)).filter((each) => isUnder(each, top))) {
        if (survey.usesPytest || unit.text?.string("test_runner") === "pytest")
          this.#addFile(unit, needs, joinParts(folder, "conftest.py"));
        if (projects.isInTestFolder(folder) && survey.isManaged(project))
          this.#addUnits(needs, [units.libraryOf(folder)]);
      }
    }
    this.#addUnits(needs, [survey.pytestSetupOf(project) ?? survey.metadataOf(project)]);
    for (const dep of unit.deps)
      if (dep.name.startsWith("pytest") && survey.distributions.has(dep)) needs.labels.add(dep);
  }

  /** Modules that are loaded because a file of settings names them. */
  #addNamed(unit: Unit, needs: Needs, namedIn: string, modules: readonly string[]): void {
    const span = { file: { path: namedIn, text: "" }, start: 0, end: 0 };
    for (const module of modules) {
      const wanted: Import = { level: 0, module: module.split("."), names: [], need: "optional", span };
      this.#addImport(unit, needs, namedIn, this.#survey.modules.resolve(namedIn, wanted));
    }
  }

  #addTestSetup(unit: Unit, needs: Needs, project: Project): void {
    const modules = [...project.pluginModules(), ...(project.pytest?.modules ?? [])];
    for (const label of testSetupNeeds(this.#survey, unit)) needs.labels.add(label);
    this.#addNamed(unit, needs, project.pathTo("pyproject.toml"), modules);
  }

  /** The settings need the site's own templates and static files, and Django's runner needs the settings. */
  #addDjangoSupport(unit: Unit, needs: Needs): void {
    const { tree, modules, units } = this.#survey;
    const isRunner = unit.text?.string("test_runner") === "django";
    const isSettings = unit.sources.some((path) => modules.scanOf(path).isDjangoSettings);
    const site = isRunner || isSettings ? djangoSiteAround(tree, unit.label.pkg) : undefined;
    if (site && isRunner) this.#addNamed(unit, needs, site.script, ["django", site.settings]);
    if (site && isSettings) this.#addUnits(needs, [units.libraryOf(site.folder)]);
  }
}
