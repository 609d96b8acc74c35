import type { Config } from "../config/config.ts";
import type { Graph } from "../graph/graph.ts";
import { Label, ROOT_PACKAGE } from "../graph/label.ts";
import { Distributions } from "./distributions.ts";
import { Modules, type Resolution } from "./modules.ts";
import { isUnder, parentOf } from "./paths.ts";
import { type Project, Projects } from "./projects.ts";
import { SourceTree } from "./source-tree.ts";
import { PYTEST_SETUP, type Unit, Units } from "./units.ts";

/** All that tidy knows of a repository. */
export class Survey {
  readonly graph: Graph;
  readonly tree: SourceTree;
  readonly projects: Projects;
  readonly units: Units;
  readonly distributions: Distributions;
  readonly modules: Modules;
  readonly usesPytest: boolean;
  /** The projects that had Python targets before this run. */
  readonly #established: ReadonlySet<Project>;

  private constructor(graph: Graph, config: Config, tree: SourceTree) {
    const packages = graph.loadedPackages().filter(({ subrepo }) => subrepo === "");
    this.graph = graph;
    this.tree = tree;
    this.projects = new Projects(tree);
    this.units = new Units(graph, tree, packages, config.list("Parse.BuildFileName"));
    this.distributions = new Distributions(packages.flatMap(({ targets }) => [...targets.values()]));
    this.modules = new Modules(tree, this.projects, this.units, this.distributions);
    const runner = [...config.entries("Python"), ...config.entries("Plugin", "python")].findLast(({ key }) =>
      /^testrunner$/i.test(key),
    );
    this.usesPytest = runner?.values.at(-1) === "pytest";
    this.#established = new Set(
      this.units.all().flatMap(({ sources }) => sources.map((path) => this.projects.of(path))),
    );
  }

  static async take(graph: Graph, config: Config): Promise<Survey> {
    const tree = new SourceTree(graph.root, config);
    const names = config.list("Parse.BuildFileName");
    // A target whose rule is unknown does no harm, but what a broken BUILD file owns cannot be known.
    await graph.expand([Label.of(ROOT_PACKAGE, "...")], { onFailure: () => {} });
    for (const pkg of tree.folders().filter((folder) => tree.canHoldBuildFile(folder))) {
      if (names.some((name) => tree.files.has(pkg ? `${pkg}/${name}` : name)))
        await graph.package({ subrepo: "", pkg });
    }
    return new Survey(graph, config, tree);
  }

  isFresh(project: Project): boolean {
    return !this.#established.has(project);
  }

  /** Whether tidy laid out its targets, and so is expected to mirror the project whole. */
  isManaged(project: Project): boolean {
    return this.isFresh(project) || this.metadataOf(project) !== undefined || this.pytestSetupOf(project) !== undefined;
  }

  metadataOf({ folder }: Project): Unit | undefined {
    return this.units.inPackage(folder).find(({ rule }) => rule === "python_project");
  }

  pytestSetupOf({ folder }: Project): Unit | undefined {
    return this.units.named(folder, PYTEST_SETUP);
  }

  /** Where a program's `entry_point` leads. */
  entryModuleOf({ text, label }: Unit): Resolution | undefined {
    const reference = text?.string("entry_point");
    if (reference === undefined) return undefined;
    const [module = ""] = reference.split(":");
    const { source } = this.units.buildFile(label.pkg);
    const file = source.text.includes(reference)
      ? source
      : this.tree.readCode(this.projects.of(label.pkg).namedIn ?? source.path);
    const start = Math.max(0, file.text.indexOf(reference));
    const span = { file, start, end: start + module.length };
    return this.modules.resolve(file.path, { level: 0, module: module.split("."), names: [], need: "required", span });
  }

  /** Whether it serves tests only. */
  isForTests({ label, rule, sources }: Unit): boolean {
    const holdsConftest = sources.some((path) => `/${path}`.endsWith("/conftest.py"));
    return (
      rule === "python_test" || holdsConftest || label.name === PYTEST_SETUP || this.projects.isInTestFolder(label.pkg)
    );
  }

  /** The libraries of what installing the project would install. */
  packagesOf(project: Project): Unit[] {
    const { projects, modules, tree } = this;
    const [root = ""] = project.roots;
    const isInstalled = (path: string): boolean =>
      projects.of(path) === project &&
      (root === project.folder
        ? parentOf(modules.topPackageOf(path)) === root && tree.isPackage(modules.topPackageOf(path))
        : isUnder(path, root));
    return this.librariesUnder(project.folder).filter(({ sources }) => sources.some(isInstalled));
  }

  /** The libraries of ordinary code in or below a folder. */
  librariesUnder(folder: string): Unit[] {
    return this.units
      .all()
      .filter(
        (unit) =>
          unit.rule === "python_library" &&
          unit.sources.some((path) => isUnder(path, folder)) &&
          !this.isForTests(unit),
      );
  }
}
