// Declares the targets behind `plz lint` and `plz typecheck`, for the tools that the lock holds.
import { isWithin, relativeIfBelow } from "../fs/paths.ts";
import { type Label, parseAnnotatedLabel } from "../graph/label.ts";
import { chooseProvider } from "./distributions.ts";
import { setList } from "./metadata-inputs.ts";
import { isStubs, nameInRequirement, type Project } from "./projects.ts";
import type { DepsByTarget, OtherRule } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { quoted } from "./rule-text.ts";
import { shortLabel, updateLabels } from "./write-deps.ts";

interface Checker {
  readonly name: string;
  /** By the files that may hold its settings, what shows that one does. */
  readonly settings: Readonly<Record<string, RegExp>>;
  /** Matches settings that say which files to check. */
  readonly namesFiles: RegExp;
}

const PYRIGHT_SETTINGS = { "pyrightconfig.json": /^/, "pyproject.toml": /^\[tool\.(based)?pyright\b/m };
const CHECKERS: readonly Checker[] = [
  {
    name: "mypy",
    settings: { "mypy.ini": /^/, ".mypy.ini": /^/, "pyproject.toml": /^\[+tool\.mypy\b/m, "setup.cfg": /^\[mypy\b/m },
    namesFiles: /^\[(tool\.)?mypy\](\n(?!\[).*)*?\n(files|packages|modules)\s*=/m,
  },
  // Without `include`, it checks the whole folder.
  { name: "basedpyright", settings: PYRIGHT_SETTINGS, namesFiles: /^/ },
  { name: "pyright", settings: PYRIGHT_SETTINGS, namesFiles: /^/ },
];

function settingsIn({ tree }: RepositoryScan, project: Project, { settings }: Checker): string | undefined {
  return Object.entries(settings)
    .flatMap(([name, pattern]) => {
      const text = tree.files.has(project.pathTo(name)) ? tree.readCode(project.pathTo(name)).text : undefined;
      return text !== undefined && pattern.test(text) ? text : [];
    })
    .at(0);
}

const DEFAULT_TOOLS = { lint: "//third_party/python:ruff", typecheck: "//third_party/python:mypy" } as const;
type Kind = keyof typeof DEFAULT_TOOLS;

function toolOf({ label, text }: OtherRule, kind: Kind): Label | undefined {
  const written = text?.has("tool") ? text.string("tool") : text && DEFAULT_TOOLS[kind];
  return written === undefined ? undefined : parseAnnotatedLabel(written, label).label;
}

function removeChecksWithNoTool({ targets }: RepositoryScan, kind: Kind): void {
  for (const rule of targets.otherRules(`python_${kind}`)) {
    const tool = toolOf(rule, kind);
    if (tool && !targets.exists(tool)) targets.remove(rule);
  }
}

function ruleFor(repo: RepositoryScan, project: Project, kind: Kind, checker: string): OtherRule | undefined {
  const { targets, distributions } = repo;
  const existing = targets.otherRule(project.folder, `python_${kind}`);
  const [tool] = distributions.named(checker);
  if (existing || !tool || !repo.declaresAllFor(project)) return existing;
  const added = targets.addOther(`python_${kind}`, project.folder, kind);
  if (tool.text !== DEFAULT_TOOLS[kind]) added.text?.set("tool", quoted(shortLabel(tool, added.label)));
  return added;
}

function generatorsIn({ targets, graph }: RepositoryScan, user: Label, projects: readonly Project[]): Label[] {
  const isUsed = (path: string): boolean => projects.some(({ folder }) => isWithin(path, folder));
  const isVisible = (maker: Label): boolean =>
    maker.pkg === user.pkg || (graph.loaded(maker)?.visibility.some((pattern) => pattern.covers(user)) ?? true);
  return [...targets.generated].flatMap(([path, maker]) => (isUsed(path) && isVisible(maker) ? maker : []));
}

function addLabels(
  { targets }: RepositoryScan,
  { label, text }: OtherRule,
  argument: string,
  wanted: readonly Label[],
): void {
  if (text) updateLabels({ label, text }, argument, wanted, (each) => !targets.exists(each));
}

/** The projects, and the others of the repository that they require. */
function withRequired({ projects }: RepositoryScan, checked: readonly Project[]): Project[] {
  const all = new Set(checked);
  for (const project of all) {
    const names = [...project.requirements(), ...project.testRequirements()].map(nameInRequirement);
    for (const other of projects.all()) if (other.name && names.includes(other.name)) all.add(other);
  }
  return [...all];
}

/** What the projects declare or import, with the stubs, and whatever is listed beside the checker, as plugins are. */
function packagesFor(
  repo: RepositoryScan,
  user: Label,
  projects: readonly Project[],
  checker: string,
  deps: DepsByTarget,
): Label[] {
  const { distributions, targets } = repo;
  const around = projects.flatMap(({ folder }) => repo.projects.around(folder));
  const lines = [
    ...projects.flatMap((project) => project.requirements()),
    ...around.flatMap((project) => [...project.testRequirements(), ...project.requirementsBeside(checker)]),
  ];
  const declared = [
    ...lines.map(nameInRequirement).filter((name) => !repo.isOnlyForDevelopers(name)),
    ...distributions.names().filter(isStubs),
  ];
  const imported = targets
    .all()
    .filter(({ label }) => projects.includes(repo.projects.of(label.pkg)))
    .flatMap(({ label }) => [...(deps.get(label) ?? [])].filter((dep) => distributions.has(dep)));
  return [...declared.flatMap((name) => chooseProvider(distributions.named(name), user, []) ?? []), ...imported];
}

function installedCodeOf(repo: RepositoryScan, owner: Project, checked: readonly Project[]): string[] {
  const { modules, tree } = repo;
  const tops = checked.flatMap((project) => {
    const sources = repo.packagesOf(project).flatMap(({ sources }) => sources);
    const [root = ""] = project.roots;
    if (root !== project.folder) return root;
    const loose = tree
      .namesIn(root)
      .map((name) => project.pathTo(name))
      .filter((path) => repo.targets.ownersOf(path).some((each) => !repo.isForTests(each)));
    return sources.length > 0 ? sources.map((path) => modules.topPackageOf(path)) : loose;
  });
  return [...new Set(tops)].map((path) => relativeIfBelow(path, owner.folder));
}

function declareTypechecks(repo: RepositoryScan, deps: DepsByTarget): void {
  const { projects, distributions, targets } = repo;
  const locked = CHECKERS.filter(({ name }) => distributions.named(name).length > 0);
  const configuredIn = (project: Project) => locked.find((each) => settingsIn(repo, project, each) !== undefined);
  // Each project is checked from the nearest folder that has settings, as its developers would do it.
  const ownerOf = (project: Project): Project => projects.around(project.folder).find(configuredIn) ?? projects.top;
  for (const owner of projects.all()) {
    const checked = projects.all().filter((each) => ownerOf(each) === owner && repo.isManaged(each));
    const existing = targets.otherRule(owner.folder, "python_typecheck");
    const written = existing && toolOf(existing, "typecheck")?.name;
    const checker = locked.find(({ name }) => name === written) ?? configuredIn(owner) ?? locked[0];
    if (!checker || checked.length === 0) continue;
    const paths = installedCodeOf(repo, owner, checked);
    const namesFiles = checker.namesFiles.test(settingsIn(repo, owner, checker) ?? "");
    const hasCode = paths.length > 0 || (namesFiles && configuredIn(owner));
    const rule = hasCode ? ruleFor(repo, owner, "typecheck", checker.name) : undefined;
    if (!rule?.text) continue;
    const { label, text } = rule;
    const used = withRequired(repo, checked);
    const roots = [
      ...used.flatMap(({ name, roots }) => (name ? (roots[0] ?? "") : [])),
      ...targets.protoRoots.values(),
    ];
    setList(text, "paths", namesFiles ? [] : paths);
    setList(
      text,
      "import_roots",
      [...new Set(roots)].map((root) => `//${root}`),
      () => true,
    );
    const extensions = used.flatMap(({ folder }) => targets.extensions.get(folder) ?? []);
    addLabels(repo, rule, "generated", [...generatorsIn(repo, label, used), ...extensions]);
    addLabels(repo, rule, "deps", packagesFor(repo, label, used, checker.name, deps));
  }
}

/** Runs last. Ruff finds each file's settings by itself, so one target serves the whole repository. */
export function declareChecks(repo: RepositoryScan, deps: DepsByTarget): void {
  const { projects } = repo;
  for (const kind of ["lint", "typecheck"] as const) removeChecksWithNoTool(repo, kind);
  const lint = ruleFor(repo, projects.top, "lint", "ruff");
  if (lint) addLabels(repo, lint, "generated", generatorsIn(repo, lint.label, [projects.top]));
  declareTypechecks(repo, deps);
}
