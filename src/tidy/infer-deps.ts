// Infers each target's `deps` from its imports, and from what Python and pytest load implicitly.

import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import type { Label } from "../graph/label.ts";
import { joinParts } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { chooseProvider, type WheelsOf } from "./distributions.ts";
import { djangoSiteAround } from "./django.ts";
import { testSetupDeps, unimportedDeps } from "./project-deps.ts";
import { isTool, nameInRequirement, type Project } from "./projects.ts";
import { PYTEST_SETTINGS, PYTEST_SETUP, type PythonTargetInfo } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import type { Resolution } from "./resolve-imports.ts";
import { type Import, importOfName } from "./scan-python.ts";
import { isPython } from "./source-tree.ts";

export interface InferredDeps {
  readonly labels: Set<Label>;
  /** False if some dependencies may have been missed, in which case none is removed. */
  isCertain: boolean;
  /** An import that starts from a folder which nothing puts on the search path. */
  needsRoot?: Resolution;
}

/** The test rules add these themselves. */
const RUNNER_MODULE = /^(_?pytest|pluggy|behave)$/;

/** `a.b.c` and `a.b.d`, for `from a.b import c, d`. */
const dottedNames = ({ module, names }: Import): (readonly string[])[] =>
  names.length > 0 ? names.map((name) => [...module, name]) : [module];

function leavesRepository({ outcome, import: { level, need } }: Resolution): boolean {
  return outcome !== "found" && level === 0 && need !== "mentioned";
}

const libraryHolding = ({ targets }: RepositoryScan, path: string): PythonTargetInfo | undefined =>
  targets.ownersOf(path).find(({ rule }) => rule === "python_library");

function resolutionsIn(repo: RepositoryScan, target: PythonTargetInfo): [path: string, Resolution][] {
  const { targets, modules } = repo;
  const entry = repo.entryModuleOf(target);
  const placed = (paths: readonly string[], resolutionsOf: (path: string) => readonly Resolution[]) =>
    paths.flatMap((path) => resolutionsOf(path).map((each): [string, Resolution] => [path, each]));
  const withoutLibrary = target.doctests.filter((path) => isPython(path) && !libraryHolding(repo, path));
  // Only tests run the code in their strings. In a program it would bring in whatever its documentation mentions.
  const quoting = repo.isForTests(target) ? [...target.sources, ...target.doctests] : [];
  const ofCode = [
    ...placed([...targets.codeOf(target), ...withoutLibrary], (path) => modules.resolutionsOf(path)),
    ...placed(quoting, (path) => modules.quotedResolutionsOf(path)),
  ];
  return entry ? [...ofCode, [entry.import.span.file.path, entry]] : ofCode;
}

/** Fetches the wheels that may hold a module which no distribution is named after: likely ones first, then the rest. */
export async function inspectWheels(repo: RepositoryScan, wheelsOf: WheelsOf): Promise<void> {
  const { targets, distributions, projects } = repo;
  const outside = targets
    .all()
    .flatMap((target) => (target.text ? resolutionsIn(repo, target) : []))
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

function howToAdd({ tree, distributions, projects }: RepositoryScan): string {
  if (tree.files.has("requirements.lock")) return "to your requirements and run `plz init`";
  if (tree.files.has("uv.lock")) return "with `uv add`";
  if (distributions.names().length > 0) return "to your requirements and lock them again";
  return projects.top.isDeclared ? "to your requirements and run `plz init`" : "to a `pip_library`";
}

export class DepsInferrer {
  readonly warnings: Failure[] = [];
  readonly #repo: RepositoryScan;
  readonly #found = new Map<PythonTargetInfo, InferredDeps>();
  readonly #reported = new Set<string>();

  constructor(repo: RepositoryScan) {
    this.#repo = repo;
  }

  of(target: PythonTargetInfo): InferredDeps {
    const known = this.#found.get(target);
    if (known) return known;
    const found: InferredDeps = { labels: new Set(), isCertain: !target.isPartlyGenerated };
    const project = this.#repo.projects.of(target.label.pkg);
    this.#found.set(target, found);
    if (target.rule === "python_project") this.#addForProject(target, found, project);
    else if (target === this.#repo.pytestSetupOf(project)) this.#addTestSetup(target, found, project);
    else if (target.label.name === PYTEST_SETTINGS && target.sources.length === 0) this.#addForSettings(target, found);
    else this.#addForCode(target, found, project);
    found.labels.delete(target.label);
    return found;
  }

  #addForProject(target: PythonTargetInfo, found: InferredDeps, { folder }: Project): void {
    const extension = this.#repo.targets.extensions.get(folder);
    for (const label of unimportedDeps(this.#repo, target, (each) => this.of(each).labels)) found.labels.add(label);
    if (extension) found.labels.add(extension);
  }

  #warn(subject: string, warning: Failure): void {
    if (!this.#reported.has(subject)) this.warnings.push(warning);
    this.#reported.add(subject);
  }

  #addTargets(found: InferredDeps, targets: readonly (PythonTargetInfo | undefined)[]): void {
    for (const target of targets) if (target) found.labels.add(target.label);
  }

  #addFile(target: PythonTargetInfo, found: InferredDeps, path: string): void {
    const { targets } = this.#repo;
    const owners = targets.ownersOf(path);
    if (owners.includes(target)) return;
    const usable = owners.filter(({ rule }) => rule !== "python_test");
    const owner =
      usable.find(({ label }) => target.deps.includes(label)) ??
      usable.find(({ rule }) => rule === "python_library") ??
      usable[0];
    const label = owner?.label ?? targets.generated.get(path);
    if (label) found.labels.add(label);
  }

  #addImport(target: PythonTargetInfo, found: InferredDeps, path: string, resolution: Resolution): void {
    const { distributions, modules, projects } = this.#repo;
    const { import: wanted, files, extraRoot, outcome } = resolution;
    const mayBeMeant = (file: string): boolean =>
      wanted.need !== "mentioned" || !projects.isInTestFolder(file) || projects.isInTestFolder(path);
    for (const file of files.filter(mayBeMeant)) this.#addFile(target, found, file);
    if (extraRoot !== undefined) found.needsRoot ??= resolution;
    const isSetting = outcome === "outside" && wanted.need === "mentioned" && modules.scanOf(path).isDjangoSettings;
    const providers =
      leavesRepository(resolution) || isSetting
        ? dottedNames(wanted).map((parts) => distributions.providing(parts))
        : [];
    const chosen = providers.flatMap((candidates) => chooseProvider(candidates, target.label, target.deps) ?? []);
    for (const label of chosen) found.labels.add(label);
    const isData = !target.sources.includes(path) && path.endsWith(".py");
    if (outcome === "found" || chosen.length > 0 || this.#addBuiltModule(target, found, path, resolution)) return;
    if (wanted.need !== "required" || isData) return;
    const [top = ""] = wanted.module;
    // An opaque dependency, such as a filegroup, is assumed to provide the module of its name.
    const isExcused =
      RUNNER_MODULE.test(top) ||
      modules.isBareFolder(path, wanted.module) ||
      target.deps.some(({ name }) => name === top && files.length === 0);
    found.isCertain &&= RUNNER_MODULE.test(top);
    const subject = `${path}:${outcome === "outside" ? top : wanted.span.start}`;
    if (!isExcused && !this.#isSample(path, top)) this.#warn(subject, this.#unresolvedWarning(path, resolution));
  }

  /** Takes a missing module for one that a project's build makes. What that module imports in turn is unknown. */
  #addBuiltModule(
    target: PythonTargetInfo,
    found: InferredDeps,
    path: string,
    { import: wanted, outcome, files }: Resolution,
  ): boolean {
    const repo = this.#repo;
    const maker =
      wanted.need === "mentioned"
        ? undefined
        : outcome === "broken"
          ? repo.projects.of(files[0] ?? path)
          : repo.makerOfTopModule(wanted.module[0] ?? "");
    if (!maker || !repo.targets.extensions.has(maker.folder)) return false;
    const isOwn = repo.projects.of(path) === maker && !repo.isForTests(target);
    this.#addTargets(found, [
      repo.metadataOf(maker),
      ...(isOwn ? this.#reachableByName(target, path) : repo.packagesOf(maker)),
    ]);
    return true;
  }

  /** Whether a test imports a module from among its data, having put that on the path itself. */
  #isSample(path: string, module: string): boolean {
    const { tree, projects } = this.#repo;
    const folder = ancestry(parentOf(path)).findLast((each) => projects.isInTestFolder(each));
    return (
      folder !== undefined &&
      tree.filesAt(folder).some((each) => each.endsWith(`/${module}.py`) || each.endsWith(`/${module}/__init__.py`))
    );
  }

  #unresolvedWarning(path: string, { import: { level, module, span }, outcome, files: [parent] }: Resolution): Failure {
    const { tree, distributions } = this.#repo;
    const folder = outcome === "broken" ? parentOf(parent ?? path) : undefined;
    const hint =
      folder === undefined
        ? (didYouMean(module[0] ?? "", distributions.names()) ??
          `add its distribution ${howToAdd(this.#repo)}, or end the line with \`# tidy: ignore\``)
        : (didYouMean(
            module.at(-1) ?? "",
            tree.namesIn(folder).map((name) => name.replace(/\.py$/, "")),
          ) ?? "if a build makes that module, add the target that makes it to `srcs`");
    return new Failure("parse", `nothing provides \`${".".repeat(level)}${module.join(".")}\``, { span, hint });
  }

  #addForCode(target: PythonTargetInfo, found: InferredDeps, project: Project): void {
    const repo = this.#repo;
    const { modules } = repo;
    const library =
      target.sources.length === 1 && target.rule === "python_binary"
        ? libraryHolding(repo, target.sources[0] ?? "")
        : undefined;
    this.#addTargets(found, [library]);
    if (library) return;
    for (const [path, resolution] of resolutionsIn(repo, target)) this.#addImport(target, found, path, resolution);
    for (const path of target.sources) {
      const { syntaxError, importsDynamically, runsOtherCode } = modules.scanOf(path);
      if (syntaxError)
        this.#warn(
          path,
          new Failure("parse", "this does not read as Python, so imports may be missed", {
            span: syntaxError,
            hint: "correct the syntax, or list the file in `[Tidy] Exclude`",
          }),
        );
      found.isCertain &&= !syntaxError;
      const outer = modules.packagesAround(path).find((each) => !target.sources.includes(each));
      if (outer) this.#addFile(target, found, outer);
      if (importsDynamically) this.#addTargets(found, this.#reachableByName(target, path));
      if (runsOtherCode && repo.isForTests(target)) this.#addWholeProject(target, found, project);
    }
    this.#addTargets(
      found,
      target.doctests.map((path) => libraryHolding(repo, path)),
    );
    this.#addEntryPackage(target, found, project);
    this.#addDjangoSupport(target, found);
    if (target.rule === "python_test") this.#addPytestSupport(target, found, project);
    else if (target.sources.length > 0 && !repo.isForTests(target)) {
      const isOutermost = target.sources.every((path) =>
        modules.packagesAround(path).every((each) => target.sources.includes(each)),
      );
      if (isOutermost) this.#addTargets(found, [repo.metadataOf(project)]);
    }
  }

  /** Under pytest the project is installed, so a test's child may import any part of it, or be one of its scripts. */
  #addWholeProject(target: PythonTargetInfo, found: InferredDeps, project: Project): void {
    if (!this.#repo.isManaged(project)) return;
    const scripts = project.scripts().map(([, reference]) => reference.replace(/:.*/, ""));
    this.#addTargets(found, this.#repo.packagesOf(project));
    this.#addNamed(target, found, project.pathTo("pyproject.toml"), scripts);
  }

  /** A project's script gets its whole package. Another program with no `main` may need anything. */
  #addEntryPackage(target: PythonTargetInfo, found: InferredDeps, project: Project): void {
    if (target.rule !== "python_test" && target.sources.length === 0) found.isCertain = false;
    const entry = target.text?.string("entry_point");
    const [file] = this.#repo.entryModuleOf(target)?.files ?? [];
    if (!file || !project.scripts().some(([, reference]) => reference === entry)) return;
    found.isCertain = true;
    this.#addTargets(found, this.#reachableByName(target, file));
  }

  /** A dynamic import may load the file's own package or, in a test, any package of the project. */
  #reachableByName(target: PythonTargetInfo, path: string): PythonTargetInfo[] {
    const repo = this.#repo;
    if (repo.isForTests(target))
      return repo.isManaged(repo.projects.of(path)) ? repo.packagesOf(repo.projects.of(path)) : [];
    const top = repo.modules.topPackageOf(path);
    return repo.tree.isPackage(top) ? repo.librariesUnder(top) : [];
  }

  #addPytestSupport(target: PythonTargetInfo, found: InferredDeps, project: Project): void {
    const repo = this.#repo;
    const { projects, targets } = repo;
    for (const path of [...target.sources, ...target.doctests]) {
      // Without settings, pytest is taken to be run from the repository's root.
      const top = projects.pytestOwner(path)?.folder ?? "";
      const { settings } = projects.collectionOf(path);
      if (settings && repo.runsUnderPytest(target))
        this.#addTargets(found, [
          targets.named(settings.folder, PYTEST_SETUP) ?? targets.named(settings.folder, PYTEST_SETTINGS),
        ]);
      for (const folder of ancestry(parentOf(path)).filter((each) => isWithin(each, top))) {
        const conftest = joinParts(folder, "conftest.py");
        if (repo.usesPytest || target.text?.string("test_runner") === "pytest") this.#addFile(target, found, conftest);
        if (projects.isInTestFolder(folder) && repo.isManaged(project))
          this.#addTargets(found, [targets.libraryOf(folder)]);
      }
      // Other tests would pay for all that such a conftest imports, so they get it only if they may need its options.
      for (const conftest of repo.runsUnderPytest(target) ? projects.collectionOf(path).initialConftests : []) {
        if (target.doctests.length > 0 || repo.tree.readCode(conftest).text.includes("pytest_addoption"))
          this.#addFile(target, found, conftest);
      }
    }
    this.#addTargets(found, [repo.pytestSetupOf(project) ?? repo.metadataOf(project)]);
    for (const dep of target.deps)
      if (dep.name.startsWith("pytest") && repo.distributions.has(dep)) found.labels.add(dep);
  }

  /** Modules that are loaded because a file of settings names them. */
  #addNamed(target: PythonTargetInfo, found: InferredDeps, namedIn: string, modules: readonly string[]): void {
    for (const module of modules)
      this.#addImport(target, found, namedIn, this.#repo.modules.resolve(namedIn, importOfName(module, "optional")));
  }

  #addForSettings(target: PythonTargetInfo, found: InferredDeps): void {
    const { settings } = this.#repo.projects.collectionOf(joinParts(target.label.pkg, "conftest.py"));
    if (settings) this.#addNamed(target, found, settings.path, settings.modules);
  }

  #addTestSetup(target: PythonTargetInfo, found: InferredDeps, project: Project): void {
    const modules = [...project.pluginModules(), ...(project.pytest?.modules ?? [])];
    for (const label of testSetupDeps(this.#repo, target)) found.labels.add(label);
    this.#addNamed(target, found, project.pathTo("pyproject.toml"), modules);
  }

  /** The settings need the site's own templates and static files, and Django's runner needs the settings. */
  #addDjangoSupport(target: PythonTargetInfo, found: InferredDeps): void {
    const { tree, modules, targets } = this.#repo;
    const isRunner = target.text?.string("test_runner") === "django";
    const isSettings = target.sources.some((path) => modules.scanOf(path).isDjangoSettings);
    const site = isRunner || isSettings ? djangoSiteAround(tree, target.label.pkg) : undefined;
    if (site && isRunner) this.#addNamed(target, found, site.script, ["django", site.settings]);
    if (site && isSettings) this.#addTargets(found, [targets.libraryOf(site.folder)]);
  }
}
