// The projects of a repository: folders with a pyproject.toml, a setup.py or a setup.cfg, and the root.
import { posix } from "node:path";
import { globMatcher } from "../graph/glob.ts";
import { joinParts } from "../graph/target.ts";
import { entryPointsOf, parsePyproject, projectField, Settings } from "../python/pyproject.ts";
import { normaliseName } from "../python/wheel-name.ts";
import { ancestry, isUnder, nameOf, parentOf } from "./paths.ts";
import { type PytestSettings, readPytestSettings } from "./pytest-settings.ts";
import type { SourceTree } from "./source-tree.ts";

const PROJECT_FILES = ["pyproject.toml", "setup.py", "setup.cfg"];
const TEST_GROUP = /^(dev|develop|development|tests?|testing)$/i;
const TEST_REQUIREMENTS = /^(?=.*requirements)(?=.*(dev|test)).*\.txt$/;
const TEST_FOLDER = /^tests?$/;
const DEFAULT_TEST_FILES = ["test_*.py", "*_test.py", "tests.py"];

/** Development tools, which no test or program needs beside it. */
const TOOL =
  /^(types-.*|.*-stubs|sphinx.*|mkdocs.*|flake8.*|tox.*|autoflake|bandit|basedpyright|black|build|bump.*|codespell|cogapp|commitizen|deptry|furo|hatch|ipdb|ipykernel|ipython|isort|jupyter.*|mypy|nox|pip|pip-audit|pip-tools|poethepoet|pre-commit.*|prek|pylint|pyrefly|pyright|pyupgrade|ruff|twine|ty|uv|wheel|zizmor)$/;

export const isTool = (distribution: string): boolean => TOOL.test(distribution);
export const nameInRequirement = (line: string): string =>
  normaliseName(/^\s*([a-z0-9][\w.-]*)(?![\w.+-]*:\/)/i.exec(line)?.[1] ?? "");

export class Project {
  readonly folder: string;
  /** Empty if there is no such file. */
  readonly pyproject: Settings;
  /** Normalised. */
  readonly name: string | undefined;
  readonly pytest: PytestSettings | undefined;
  /** Where its imports start, deepest first. The last is its own folder. */
  readonly roots: readonly string[];
  readonly #tree: SourceTree;

  constructor(tree: SourceTree, folder: string) {
    const file = tree.read(joinParts(folder, "pyproject.toml"));
    this.#tree = tree;
    this.folder = folder;
    this.pyproject = file ? parsePyproject(file) : new Settings({});
    const name = projectField(this.pyproject, "name");
    this.name = name && normaliseName(name);
    this.pytest = readPytestSettings(tree, folder, this.pyproject);
    const roots = this.#declaredRoots().map((root) => this.pathTo(root));
    const inside = roots.filter((root) => isUnder(root, folder) && tree.holdsPython(root));
    this.roots = [...new Set([...inside, folder])].sort((a, b) => b.length - a.length);
  }

  #declaredRoots(): string[] {
    const { pyproject } = this;
    const hatch = ["tool.hatch.build", "tool.hatch.build.targets.wheel"];
    const packageFolders = hatch.flatMap((table) => pyproject.texts(`${table}.packages`));
    const declared = [
      ...[
        "tool.uv.build-backend.module-root",
        "tool.setuptools.packages.find.where",
        "tool.setuptools.package-dir.",
        "tool.pdm.build.package-dir",
        "tool.maturin.python-source",
        ...hatch.map((table) => `${table}.sources`),
      ].flatMap((path) => pyproject.texts(path)),
      ...packageFolders.map((folder) => posix.dirname(folder)),
      ...pyproject.items("tool.poetry.packages").flatMap((entry) => new Settings(entry).texts("from")),
    ];
    // A `src` that is a package is imported as `src.x`, unless something says otherwise.
    const usual =
      this.isDeclared && !this.#tree.isPackage(this.pathTo("src")) && !packageFolders.includes("src") ? ["src"] : [];
    return [...declared, ...usual, ...(this.pytest?.pythonPath ?? [])];
  }

  /** False for the root of a repository that has none of the files. */
  get isDeclared(): boolean {
    return PROJECT_FILES.some((name) => this.#tree.files.has(this.pathTo(name)));
  }

  pathTo(relative: string): string {
    return posix.join(this.folder, relative, ".").replace(/^\.$|\/$/, "");
  }

  /** `[project.scripts]` and its kin, as `module:function`. */
  scripts(): [name: string, reference: string][] {
    const groups = entryPointsOf(this.pyproject);
    const all = [...(groups.get("console_scripts") ?? []), ...(groups.get("gui_scripts") ?? [])];
    return all.map(([name, reference]) => [name, reference.replace(/\s|\[.*/g, "")]);
  }

  requirements(): string[] {
    return this.pyproject.texts("project.dependencies");
  }

  /** Its development and test groups and extras, with the groups and the extras of its own that those include. */
  testRequirements(): string[] {
    const { pyproject, name } = this;
    const tables = ["groups", "project.optional-dependencies"];
    const lists = new Map(
      tables.flatMap((table) =>
        pyproject.entries(table).map(([key, list]) => [`${table}.${normaliseName(key)}`, [list].flat()]),
      ),
    );
    const wanted = new Set([
      ...[...lists.keys()].filter((key) => TEST_GROUP.test(key.slice(key.lastIndexOf(".") + 1))),
      ...pyproject.texts("tool.uv.default-groups").map((group) => `groups.${normaliseName(group)}`),
    ]);
    const found = pyproject.texts("tool.uv.dev-dependencies");
    for (const key of wanted) {
      for (const item of lists.get(key) ?? []) {
        if (typeof item !== "string")
          wanted.add(`groups.${normaliseName(new Settings(item).text("include-group") ?? "")}`);
        else if (nameInRequirement(item) !== name) found.push(item);
        else
          for (const extra of /\[(.*?)\]/.exec(item)?.[1]?.match(/[\w.-]+/g) ?? [])
            wanted.add(`${tables[1]}.${normaliseName(extra)}`);
      }
    }
    return found;
  }

  /** The requirements files for developing or testing it. */
  testRequirementFiles(): string[] {
    const places = [this.folder, ...["requirements", "tests", "test"].map((name) => this.pathTo(name))];
    const paths = places.flatMap((place) => this.#tree.namesIn(place).map((name) => joinParts(place, name)));
    // Beside `[project]`, which has what the code needs, a requirements.txt that nobody generated is for developers.
    const isForDevelopers = (path: string): boolean =>
      path === this.pathTo("requirements.txt") &&
      this.pyproject.has("project") &&
      !/#\s+via\b|--hash/.test(this.#tree.readCode(path).text);
    return paths.filter((path) => TEST_REQUIREMENTS.test(path.slice(this.folder.length)) || isForDevelopers(path));
  }
}

export class Projects {
  readonly top: Project;
  readonly #byFolder = new Map<string, Project>();

  constructor(tree: SourceTree) {
    this.top = new Project(tree, "");
    this.#byFolder.set("", this.top);
    for (const folder of tree.folders().slice(1)) {
      // A `setup.py` inside a package is an ordinary module, and a project among test data is a fixture.
      const isProject =
        PROJECT_FILES.some((name) => tree.namesIn(folder).includes(name)) && !this.isInTestFolder(parentOf(folder));
      const isInsidePackage = ancestry(folder)
        .slice(0, -1)
        .some((each) => tree.isPackage(each));
      if (isProject && !isInsidePackage && tree.canHoldBuildFile(folder))
        this.#byFolder.set(folder, new Project(tree, folder));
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
    return this.of(path).roots.find((root) => isUnder(path, root)) ?? "";
  }

  /** The project whose settings pytest would read for this path. */
  pytestOwner(path: string): Project | undefined {
    return this.around(path).find(({ pytest }) => pytest);
  }

  isInTestFolder(path: string): boolean {
    const { folder } = this.of(path);
    return ancestry(path).some((each) => each.length > folder.length && TEST_FOLDER.test(nameOf(each)));
  }

  isNamedAsTest(path: string): boolean {
    const patterns = this.pytestOwner(path)?.pytest?.testFiles ?? [];
    return (patterns.length > 0 ? patterns : DEFAULT_TEST_FILES).some((pattern) => globMatcher(`**/${pattern}`)(path));
  }

  /** False if `testpaths` leaves it out of a plain run of pytest. */
  isCollected(path: string): boolean {
    const owner = this.pytestOwner(path);
    const places = owner?.pytest?.testPaths.map((pattern) => owner.pathTo(pattern)) ?? [];
    return places.length === 0 || places.some((place) => place === "" || ancestry(path).some(globMatcher(place)));
  }
}
