import { basename, isAbsolute, join } from "node:path";
import type { Config } from "../config/config.ts";
import { isWithin, parentOf } from "../fs/paths.ts";
import type { Graph } from "../graph/graph.ts";
import { Label, ROOT_PACKAGE } from "../graph/label.ts";
import { filesOf } from "../query/target-files.ts";
import { getOrAdd } from "../support/collections.ts";
import { possibleTopModules } from "./built-modules.ts";
import { Distributions } from "./distributions.ts";
import { isTool, type Project, Projects } from "./projects.ts";
import { PYTEST_SETUP, type PythonTargetInfo, PythonTargets } from "./python-targets.ts";
import { ImportResolver, type Resolution } from "./resolve-imports.ts";
import { SourceTree } from "./source-tree.ts";
import { CaseFinder } from "./test-cases.ts";

/** The BUILD files, and the sources of what they include, such as macros and locks. */
async function filesBehind(graph: Graph): Promise<string[]> {
  const packages = graph.loadedPackages().filter(({ subrepo }) => subrepo === "");
  const included = new Set(packages.flatMap(({ subincludes }) => subincludes.filter(({ subrepo }) => subrepo === "")));
  const makers = await graph.closure(
    [...included].flatMap((label) => graph.loaded(label) ?? []),
    () => {},
  );
  const sources = makers.flatMap((target) => filesOf(graph, target)).filter((path) => !isAbsolute(path));
  return [
    ...packages.map(({ buildFile }) => buildFile.path),
    ...sources.filter((path) => graph.fs.kind(join(graph.root, path)) === "file"),
  ];
}

/** The repository's files, projects, targets and imports. */
export class RepositoryScan {
  readonly graph: Graph;
  readonly tree: SourceTree;
  readonly projects: Projects;
  readonly targets: PythonTargets;
  readonly distributions: Distributions;
  readonly modules: ImportResolver;
  readonly cases: CaseFinder;
  readonly usesPytest: boolean;
  /** The projects that had Python targets before this run. */
  readonly #withTargets: ReadonlySet<Project>;
  readonly #builtModules = new Map<Project, ReadonlySet<string>>();

  constructor(graph: Graph, config: Config, tree: SourceTree) {
    const packages = graph.loadedPackages().filter(({ subrepo }) => subrepo === "");
    this.graph = graph;
    this.tree = tree;
    this.projects = new Projects(tree);
    this.targets = new PythonTargets(graph, tree, packages, config.list("Parse.BuildFileName"));
    this.distributions = new Distributions(packages.flatMap(({ targets }) => [...targets.values()]));
    this.modules = new ImportResolver(tree, this.projects, this.targets, this.distributions);
    this.cases = new CaseFinder(tree, this.modules);
    const runner = [...config.entries("Python"), ...config.entries("Plugin", "python")].findLast(({ key }) =>
      /^testrunner$/i.test(key),
    );
    this.usesPytest = runner?.values.at(-1) === "pytest";
    this.#withTargets = new Set(
      this.targets.all().flatMap(({ sources }) => sources.map((path) => this.projects.of(path))),
    );
  }

  static async take(graph: Graph, config: Config): Promise<RepositoryScan> {
    const tree = new SourceTree(graph.root, config);
    const names = config.list("Parse.BuildFileName");
    // An unknown rule is ignored, but a broken BUILD file is an error: its files would look unowned.
    await graph.expand([Label.of(ROOT_PACKAGE, "...")], { onFailure: () => {} });
    for (const pkg of tree.folders().filter((folder) => tree.canHoldBuildFile(folder))) {
      if (names.some((name) => tree.files.has(pkg ? `${pkg}/${name}` : name)))
        await graph.package({ subrepo: "", pkg });
    }
    for (const path of await filesBehind(graph)) tree.readCode(path);
    return new RepositoryScan(graph, config, tree);
  }

  /** Whether tidy may add the kinds of target that a repository with older BUILD files did not ask for. */
  declaresAllFor(project: Project): boolean {
    return this.tree.config.boolean("Tidy.Auto") || this.hasNoTargetsYet(project);
  }

  /** The project whose build may make a top-level module of that name. */
  makerOfTopModule(name: string): Project | undefined {
    const built = this.projects.all().filter(({ folder }) => this.targets.extensions.has(folder));
    return built.find((project) =>
      getOrAdd(this.#builtModules, project, () => possibleTopModules(this.tree, project)).has(name),
    );
  }

  /** Whether a distribution is a tool that no test needs. Without our rules, a test may well run protoc itself. */
  isOnlyForDevelopers(name: string): boolean {
    return isTool(name) || (name === "grpcio-tools" && this.targets.protoRoots.size > 0);
  }

  hasNoTargetsYet(project: Project): boolean {
    return !this.#withTargets.has(project);
  }

  /** Whether tidy created the project's targets, and so should cover all of its files. */
  isManaged(project: Project): boolean {
    return (
      this.hasNoTargetsYet(project) ||
      this.metadataOf(project) !== undefined ||
      this.pytestSetupOf(project) !== undefined
    );
  }

  metadataOf({ folder }: Project): PythonTargetInfo | undefined {
    return this.targets.inPackage(folder).find(({ rule }) => rule === "python_project");
  }

  pytestSetupOf({ folder }: Project): PythonTargetInfo | undefined {
    return this.targets.named(folder, PYTEST_SETUP);
  }

  /** Resolves the module of a program's `entry_point`. */
  entryModuleOf({ text, label }: PythonTargetInfo): Resolution | undefined {
    const reference = text?.string("entry_point");
    if (reference === undefined) return undefined;
    const [module = ""] = reference.split(":");
    const { source } = this.targets.buildFile(label.pkg);
    const file = source.text.includes(reference)
      ? source
      : this.tree.readCode(this.projects.of(label.pkg).namedIn ?? source.path);
    const start = Math.max(0, file.text.indexOf(reference));
    const span = { file, start, end: start + module.length };
    return this.modules.resolve(file.path, { level: 0, module: module.split("."), names: [], need: "required", span });
  }

  /** Django and unittest also look in `tests.py`, and unittest asks `load_tests` for cases. */
  isTestFile(path: string): boolean {
    const rules = this.projects.collectionOf(path);
    const isDefaultName = basename(path) === "tests.py" && !rules.settings?.words("python_files");
    if (basename(path) === "conftest.py" || !(rules.isTestModule(path) || isDefaultName)) return false;
    return (
      this.cases.holdsCases(path, rules) || (!this.usesPytest && this.cases.outlineOf(path).names.has("load_tests"))
    );
  }

  runsUnderPytest({ rule, text }: PythonTargetInfo): boolean {
    const runner = text?.string("test_runner");
    return rule === "python_test" && (runner === undefined ? this.usesPytest : runner === "pytest");
  }

  isForTests({ label, rule, sources }: PythonTargetInfo): boolean {
    const holdsConftest = sources.some((path) => `/${path}`.endsWith("/conftest.py"));
    return (
      rule === "python_test" || holdsConftest || label.name === PYTEST_SETUP || this.projects.isInTestFolder(label.pkg)
    );
  }

  /** The libraries that the project's wheel would contain. */
  packagesOf(project: Project): PythonTargetInfo[] {
    const { projects, modules, tree } = this;
    const [root = ""] = project.roots;
    const isInstalled = (path: string): boolean =>
      projects.of(path) === project &&
      (root === project.folder
        ? parentOf(modules.topPackageOf(path)) === root && tree.isPackage(modules.topPackageOf(path))
        : isWithin(path, root));
    return this.librariesUnder(project.folder).filter(({ sources }) => sources.some(isInstalled));
  }

  /** The libraries of ordinary code in or below a folder. */
  librariesUnder(folder: string): PythonTargetInfo[] {
    return this.targets
      .all()
      .filter(
        (target) =>
          target.rule === "python_library" &&
          target.sources.some((path) => isWithin(path, folder)) &&
          !this.isForTests(target),
      );
  }
}
