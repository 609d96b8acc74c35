// The projects of a repository: folders with a pyproject.toml, a setup.py or a setup.cfg, and the root.
import { basename, posix } from "node:path";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { joinParts } from "../graph/target.ts";
import { describeProject, entryPointsOf, PROJECT_FILES } from "../python/project/description.ts";
import { parseIni } from "../python/project/ini.ts";
import { ProjectTable } from "../python/project/project-table.ts";
import { normaliseName } from "../python/wheel-name.ts";
import { getOrAdd } from "../support/collections.ts";
import { djangoSiteAt } from "./django.ts";
import { PytestCollection } from "./pytest-collection.ts";
import { type PytestSettings, readPytestSettings } from "./pytest-settings.ts";
import type { SourceTree } from "./source-tree.ts";

const TEST_GROUP = /^(dev|develop|development|tests?|testing)$/i;
const TEST_REQUIREMENTS = /^(?=.*requirements)(?=.*(dev|test)).*\.txt$/;
const TEST_FOLDER = /^tests?$/;
/** A folder of such a name holds tests if `testpaths` lists it. Otherwise it may well be a package's own. */
const LISTED_TEST_FOLDER = /^(t|specs?|testing|testsuite|tests?[_-].*|.*[_-]tests?)$/;

/** Development tools, which no test or program needs beside it. */
const TOOL =
  /^(types-.*|.*-stubs|sphinx.*|mkdocs.*|flake8.*|tox.*|autoflake|bandit|basedpyright|black|build|bump.*|codespell|cogapp|commitizen|deptry|furo|hatch|ipdb|ipykernel|ipython|isort|jupyter.*|mypy|nox|pip|pip-audit|pip-tools|poethepoet|pre-commit.*|prek|pylint|pyrefly|pyright|pyupgrade|ruff|twine|ty|uv|wheel|zizmor)$/;

export const isTool = (distribution: string): boolean => TOOL.test(distribution);
export const isStubs = (distribution: string): boolean => /^types-|-stubs$/.test(distribution);
export const nameInRequirement = (line: string): string =>
  normaliseName(/^\s*([a-z0-9][\w.-]*)(?![\w.+-]*:\/)/i.exec(line)?.[1] ?? "");

/** The extras and groups that tests get, besides those with the usual names. */
export type TestOptionNames = Readonly<Record<"extras" | "groups", readonly string[]>>;

const OPTION_TABLES = { extras: "project.optional-dependencies", groups: "groups" } as const;

export class Project {
  readonly folder: string;
  /** The project's metadata, in pyproject.toml's form whichever file gave it. */
  readonly description: ProjectTable;
  /** Normalised. */
  readonly name: string | undefined;
  /** The file that gives its name. */
  readonly namedIn: string | undefined;
  readonly pytest: PytestSettings | undefined;
  /** Where its imports start, deepest first. The last is its own folder. */
  readonly roots: readonly string[];
  readonly #tree: SourceTree;
  readonly #forTests: TestOptionNames;

  constructor(tree: SourceTree, folder: string, forTests: TestOptionNames) {
    const files = PROJECT_FILES.map((name) => joinParts(folder, name))
      .filter((path) => tree.files.has(path))
      .flatMap((path) => (path.endsWith(".toml") ? (tree.read(path) ?? []) : tree.readCode(path)));
    this.#tree = tree;
    this.#forTests = forTests;
    this.folder = folder;
    this.description = describeProject(files);
    const name = this.description.text("project.name");
    this.namedIn = files.find((file) => describeProject([file]).has("project.name"))?.path;
    this.name = name && normaliseName(name);
    this.pytest = readPytestSettings(tree, folder);
    const roots = this.#declaredRoots().map((root) => this.pathTo(root));
    const inside = roots.filter((root) => isWithin(root, folder) && tree.holdsPython(root));
    this.roots = [...new Set([...inside, folder])].sort((a, b) => b.length - a.length);
  }

  #declaredRoots(): string[] {
    const { description } = this;
    const hatch = ["tool.hatch.build", "tool.hatch.build.targets.wheel"];
    const packageFolders = hatch.flatMap((table) => description.texts(`${table}.packages`));
    const declared = [
      ...[
        "tool.uv.build-backend.module-root",
        "tool.setuptools.packages.find.where",
        "tool.setuptools.package-dir.",
        "tool.pdm.build.package-dir",
        "tool.maturin.python-source",
        ...hatch.map((table) => `${table}.sources`),
      ].flatMap((path) => description.texts(path)),
      ...packageFolders.map((folder) => posix.dirname(folder)),
      ...description.items("tool.poetry.packages").flatMap((entry) => new ProjectTable(entry).texts("from")),
    ];
    // A `src` that is a package is imported as `src.x`, unless something says otherwise.
    const usual =
      this.isDeclared && !this.#tree.isPackage(this.pathTo("src")) && !packageFolders.includes("src") ? ["src"] : [];
    const sites = this.#tree.namesIn(this.folder).filter((name) => djangoSiteAt(this.#tree, this.pathTo(name)));
    return [...declared, ...usual, ...sites, ...(this.pytest?.pythonPath ?? [])];
  }

  /** False for the root of a repository that has none of the files. */
  get isDeclared(): boolean {
    return PROJECT_FILES.some((name) => this.#tree.files.has(this.pathTo(name)));
  }

  pathTo(relative: string): string {
    return posix.join(this.folder, relative, ".").replace(/^\.$|\/$/, "");
  }

  /** Empty if the project has no such file. */
  textOf(relative: string): string {
    return this.#tree.files.has(this.pathTo(relative)) ? this.#tree.readCode(this.pathTo(relative)).text : "";
  }

  /** Console and GUI scripts, as `module:function`. */
  scripts(): [name: string, reference: string][] {
    const groups = entryPointsOf(this.description);
    const all = [...(groups.get("console_scripts") ?? []), ...(groups.get("gui_scripts") ?? [])];
    return all.map(([name, reference]) => [name, reference.replace(/\s|\[.*/g, "")]);
  }

  /** The modules that other entry points name, which a host loads once it finds the project's metadata. */
  pluginModules(): string[] {
    const groups = [...entryPointsOf(this.description)].filter(([group]) => !group.endsWith("_scripts"));
    return groups.flatMap(([, entries]) => entries.flatMap(([, reference]) => /[\w.]+/.exec(reference) ?? []));
  }

  /** An application with only a requirements.txt has no name, and so no metadata. */
  get isOnlyRequirements(): boolean {
    return !this.name && this.#tree.files.has(this.pathTo("requirements.txt"));
  }

  requirements(): string[] {
    return this.description.texts("project.dependencies");
  }

  /** Leaves out those that pip-compile marks as indirect. */
  namesInRequirementsFile(): string[] {
    const entries = this.#tree.readCode(this.pathTo("requirements.txt")).text.split(/^(?=\w)/m);
    return entries.filter((entry) => !/#\s+via\b/.test(entry) || /\s-r |\(\S+\)/.test(entry)).map(nameInRequirement);
  }

  /** The lines of a setting of tox's default environment. */
  toxSetting(key: string): string[] {
    const text = this.description.text("tool.tox.legacy_tox_ini") ?? this.textOf("tox.ini");
    return parseIni(text).get("testenv")?.get(key) ?? this.description.texts(`tool.tox.env_run_base.${key}`);
  }

  /** What Hatch installs for its tests, or else tox. uv knows nothing of these. */
  toolRequirements(): string[] {
    const { description } = this;
    const environments = ["default", "test", "hatch-test"].map((name) => `tool.hatch.envs.${name}`);
    const lists = environments.flatMap((table) => [`${table}.dependencies`, `${table}.extra-dependencies`]);
    const listed = lists.flatMap((path) => description.texts(path));
    // Options, substitutions and conditions mean something only to the tool.
    return (
      listed.length > 0 || this.#groupRequirements({ extras: [], groups: [] }).length > 0
        ? listed
        : this.toxSetting("deps")
    )
      .map((line) => line.replace(/\s+#.*/, ""))
      .filter((line) => /^\w[^{:]*$/.test(line));
  }

  testRequirements(): string[] {
    return [...this.#groupRequirements(this.#forTests), ...this.toolRequirements()];
  }

  /** Its extras or its groups, each with its requirements. */
  options(kind: keyof TestOptionNames): Map<string, string[]> {
    const names = this.description.entries(OPTION_TABLES[kind]).map(([name]) => normaliseName(name));
    return new Map(names.map((name) => [name, this.#requirementsOf([`${OPTION_TABLES[kind]}.${name}`])]));
  }

  /** All that is in the same extra or group as a distribution, in the smallest one that has it. */
  requirementsBeside(distribution: string): string[] {
    const lists = [...this.options("groups").values(), ...this.options("extras").values()];
    const holding = lists.filter((lines) => lines.some((line) => nameInRequirement(line) === distribution));
    return holding.sort((a, b) => a.length - b.length)[0] ?? [];
  }

  /** Its development and test groups and extras, and those that are `chosen`. */
  #groupRequirements(chosen: TestOptionNames): string[] {
    const { description } = this;
    const keys = (["groups", "extras"] as const).flatMap((kind) => {
      const usual = description.entries(OPTION_TABLES[kind]).flatMap(([name]) => (TEST_GROUP.test(name) ? name : []));
      const byDefault = kind === "groups" ? description.texts("tool.uv.default-groups") : [];
      return [...usual, ...byDefault, ...chosen[kind]].map((name) => `${OPTION_TABLES[kind]}.${normaliseName(name)}`);
    });
    return [...description.texts("tool.uv.dev-dependencies"), ...this.#requirementsOf(keys)];
  }

  /** Follows the groups, and the extras of its own, that these lists include. */
  #requirementsOf(keys: readonly string[]): string[] {
    const { description, name } = this;
    const lists = new Map(
      Object.values(OPTION_TABLES).flatMap((table) =>
        description.entries(table).map(([key, list]) => [`${table}.${normaliseName(key)}`, [list].flat()]),
      ),
    );
    const wanted = new Set(keys);
    const found: string[] = [];
    for (const key of wanted) {
      for (const item of lists.get(key) ?? []) {
        if (typeof item !== "string")
          wanted.add(`groups.${normaliseName(new ProjectTable(item).text("include-group") ?? "")}`);
        else if (nameInRequirement(item) !== name) found.push(item);
        else
          for (const extra of /\[(.*?)\]/.exec(item)?.[1]?.match(/[\w.-]+/g) ?? [])
            wanted.add(`${OPTION_TABLES.extras}.${normaliseName(extra)}`);
      }
    }
    return found;
  }

  /** The requirements files for developing or testing it. */
  testRequirementFiles(): string[] {
    const places = [this.folder, ...["requirements", "tests", "test"].map((name) => this.pathTo(name))];
    const paths = places.flatMap((place) => this.#tree.namesIn(place).map((name) => joinParts(place, name)));
    // Beside a list of what the code needs, a requirements.txt that nobody generated is for developers.
    const isForDevelopers = (path: string): boolean =>
      path === this.pathTo("requirements.txt") &&
      this.requirements().length > 0 &&
      !/#\s+via\b|--hash/.test(this.#tree.readCode(path).text);
    return paths.filter((path) => TEST_REQUIREMENTS.test(path.slice(this.folder.length)) || isForDevelopers(path));
  }
}

export class Projects {
  readonly top: Project;
  readonly #byFolder = new Map<string, Project>();
  readonly #collections = new Map<string, PytestCollection>();
  readonly #tree: SourceTree;

  /** `more` adds to what the settings name. */
  constructor(tree: SourceTree, more: Partial<TestOptionNames> = {}) {
    const forTests = {
      extras: [...tree.config.list("Tidy.TestExtras"), ...(more.extras ?? [])].map(normaliseName),
      groups: [...tree.config.list("Tidy.TestGroups"), ...(more.groups ?? [])].map(normaliseName),
    };
    this.#tree = tree;
    this.top = new Project(tree, "", forTests);
    this.#byFolder.set("", this.top);
    for (const folder of tree.folders().slice(1)) {
      // A `setup.py` inside a package is an ordinary module, and a project among test data is a fixture.
      const isProject =
        PROJECT_FILES.some((name) => tree.namesIn(folder).includes(name)) && !this.isInTestFolder(parentOf(folder));
      const isInsidePackage = ancestry(folder)
        .slice(0, -1)
        .some((each) => tree.isPackage(each));
      if (isProject && !isInsidePackage && tree.canHoldBuildFile(folder))
        this.#byFolder.set(folder, new Project(tree, folder, forTests));
    }
  }

  all(): Project[] {
    return [...this.#byFolder.values()];
  }

  /** The projects around a path, innermost first. */
  around(path: string): Project[] {
    return ancestry(path).flatMap((folder) => this.#byFolder.get(folder) ?? []);
  }

  of(path: string): Project {
    return this.around(path)[0] ?? this.top;
  }

  importRootOf(path: string): string {
    return this.of(path).roots.find((root) => isWithin(path, root)) ?? "";
  }

  /** The project whose settings pytest would read for this path. */
  pytestOwner(path: string): Project | undefined {
    return this.around(path).find(({ pytest }) => pytest);
  }

  /** The folders that pytest's `pythonpath` puts ahead of all others for a file among the tests. */
  pytestPathFor(path: string): string[] {
    const owner = this.isInTestFolder(path) ? this.pytestOwner(path) : undefined;
    return owner?.pytest?.pythonPath.map((folder) => owner.pathTo(folder)) ?? [];
  }

  isInTestFolder(path: string): boolean {
    const { folder } = this.of(path);
    const holdsTests = (each: string): boolean =>
      TEST_FOLDER.test(basename(each)) ||
      (LISTED_TEST_FOLDER.test(basename(each)) && this.#collectionIn(folder).starts.includes(each));
    return ancestry(path).some((each) => each.length > folder.length && holdsTests(each));
  }

  /** What pytest collects under the settings nearest to a file. They need not be a project's. */
  collectionOf(path: string): PytestCollection {
    return this.#collectionIn(parentOf(path));
  }

  #collectionIn(folder: string): PytestCollection {
    return getOrAdd(this.#collections, folder, () => {
      const settings = readPytestSettings(this.#tree, folder);
      return settings || folder === ""
        ? new PytestCollection(this.#tree, settings, this.of(folder).roots)
        : this.#collectionIn(parentOf(folder));
    });
  }
}
