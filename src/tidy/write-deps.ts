// Writes `deps`, `data` and `import_root`.

import { basename } from "node:path";
import { ancestry, isWithin } from "../fs/paths.ts";
import { type Label, looksLikeLabel, parseAnnotatedLabel } from "../graph/label.ts";
import { declaredLabels } from "../graph/resolver.ts";
import { sortedLabels } from "../query/dependencies.ts";
import { getOrAdd } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { FIXED, withoutCycles } from "./cycles.ts";
import type { DepsInferrer, InferredDeps } from "./infer-deps.ts";
import { setImportRoot } from "./moved-roots.ts";
import type { DepsByTarget, PythonTargetInfo } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import type { Resolution } from "./resolve-imports.ts";
import type { RuleText } from "./rule-text.ts";
import { dataOf } from "./test-data.ts";

type Editable = PythonTargetInfo & { readonly text: RuleText };

type WrittenRule = Pick<Editable, "label" | "text">;

const isEditable = (target: PythonTargetInfo): target is Editable => target.text !== undefined;

export function shortLabel(label: Label, user: Label): string {
  if (label.subrepo !== "") return label.text;
  return label.pkg === user.pkg ? `:${label.name}` : basename(label.pkg) === label.name ? `//${label.pkg}` : label.text;
}

/** The labels among a list's entries, each as it is written. */
function parsedLabels({ label }: WrittenRule, entries: readonly string[]): Map<Label, string> {
  const written = entries.filter((each) => looksLikeLabel(each));
  return new Map(written.map((each) => [parseAnnotatedLabel(each, label).label, each]));
}

const removableLabels = (rule: WrittenRule, argument: string): Map<Label, string> =>
  parsedLabels(rule, rule.text.removable(argument));

/** Tidy removes only what it could have written itself, and what no longer exists. */
function retainedDeps({ targets, distributions }: RepositoryScan, target: Editable, found: InferredDeps): Label[] {
  const removable = removableLabels(target, "deps");
  const isUnderstood = (label: Label): boolean => {
    const dependency = targets.get(label);
    return distributions.has(label) || (dependency !== undefined && dependency.sources.length > 0);
  };
  return target.deps.filter(
    (label) =>
      !removable.has(label) ||
      (targets.exists(label) && !(isUnderstood(label) && (found.isCertain || found.labels.has(label)))),
  );
}

/** A package keeps its link to a subpackage, rather than the other way round. */
function rankedLinks(repo: RepositoryScan, inferrer: DepsInferrer): Map<Label, Map<Label, number>> {
  const links = new Map<Label, Map<Label, number>>();
  const link = (from: Label, to: Label, rank: number): void => {
    if (from !== to) getOrAdd(links, from, () => new Map()).set(to, rank);
  };
  for (const target of repo.targets
    .all()
    .filter(isEditable)
    .sort((a, b) => compareText(a.label.text, b.label.text))) {
    const found = inferrer.of(target);
    for (const label of target.text.isKept("deps") ? [] : sortedLabels(found.labels)) {
      link(target.label, label, target.deps.includes(label) ? 1 : 1 + ancestry(target.label.pkg).length);
    }
    for (const label of retainedDeps(repo, target, found)) link(target.label, label, FIXED);
  }
  for (const target of repo.graph.loadedPackages().flatMap(({ targets }) => [...targets.values()])) {
    if (repo.targets.get(target.label.owner)?.text) continue;
    for (const label of declaredLabels(target).flatMap(([, labels]) => labels))
      link(target.label.owner, label.owner, FIXED);
  }
  return links;
}

/** `present` is what the list holds, if that may be more than is written out. */
export function updateLabels(
  target: WrittenRule,
  argument: string,
  wanted: readonly Label[],
  isStale: (label: Label) => boolean,
  present: readonly Label[] = [...parsedLabels(target, target.text.listed(argument)).keys()],
): void {
  const added = [...new Set(wanted)]
    .filter((label) => !present.includes(label))
    .map((label) => shortLabel(label, target.label));
  const removed = [...removableLabels(target, argument)].flatMap(([label, written]) => (isStale(label) ? written : []));
  target.text.editList(argument, added, removed);
}

/** One import must not change the name by which a library's other files are imported. */
function keepsItsNames({ tree, modules }: RepositoryScan, { rule, sources }: Editable, root: string): boolean {
  const usesOldName = (path: string): boolean =>
    modules
      .resolutionsOf(path)
      .some(
        (each) =>
          each.import.level === 0 &&
          each.import.module.length + each.import.names.length > 1 &&
          !each.extraRoot &&
          !isWithin(modules.rootOf(path), root) &&
          each.files.some((file) => sources.includes(file)),
      );
  const importers = (): string[] => sources.flatMap((path) => modules.importers().get(path) ?? []);
  return rule === "python_library" && (tree.isPackage(root) || importers().some(usesOldName));
}

function siblingImportWarning({ import: { module, span }, extraRoot }: Resolution): Failure {
  const name = module.join(".");
  return new Failure("parse", `\`${name}\` imports by this name only if \`${extraRoot}\` is on the search path`, {
    span,
    hint: "import it by its full name, or relatively; or give the library an `import_root`, which renames all its modules",
  });
}

function writeImportRoot(repo: RepositoryScan, target: Editable, inferrer: DepsInferrer): void {
  const { text, label, sources } = target;
  const { needsRoot } = inferrer.of(target);
  const extraRoot = needsRoot?.extraRoot;
  const isNew = repo.targets.isNew(label);
  // pytest itself puts the folder of a test or a conftest.py on the path.
  const isImplied =
    repo.usesPytest && repo.projects.isInTestFolder(extraRoot ?? "") && repo.isManaged(repo.projects.of(label.pkg));
  const mayChange = isNew
    ? target.importRoot === repo.projects.of(label.pkg).folder
    : target.importRoot === "" && !text.has("import_root");
  const wantsChange = extraRoot !== undefined && mayChange && !isImplied;
  const isRefused = wantsChange && keepsItsNames(repo, target, extraRoot);
  if (isRefused && needsRoot?.import.need === "required") inferrer.warnings.push(siblingImportWarning(needsRoot));
  const root = wantsChange && !isRefused ? extraRoot : isNew && sources.length > 0 ? target.importRoot : "";
  if (root !== "") setImportRoot(text, label.pkg, root);
}

function hiddenDependencies({ graph }: RepositoryScan, target: PythonTargetInfo, deps: readonly Label[]): Failure[] {
  return deps.flatMap((label) => {
    const dep = target.deps.includes(label) || label.pkg === target.label.pkg ? undefined : graph.loaded(label);
    if (!dep || dep.visibility.some((pattern) => pattern.covers(target.label))) return [];
    const hint = `add \`//${target.label.pkg}:all\` to its \`visibility\`, or remove the import`;
    return [
      new Failure("parse", `\`${target.label}\` needs \`${label}\`, which is not visible to it`, {
        span: dep.span,
        hint,
      }),
    ];
  });
}

/** Edits the rules, and gives each target's `deps` and `data` labels. */
export function writeDeps(repo: RepositoryScan, inferrer: DepsInferrer): DepsByTarget {
  const { targets, projects } = repo;
  const depsByTarget = withoutCycles(rankedLinks(repo, inferrer));
  const used = new Map(depsByTarget);
  for (const target of targets.all().filter(isEditable)) {
    const deps = [...(depsByTarget.get(target.label) ?? [])];
    const isStaged = target.rule === "python_test" && repo.isManaged(projects.of(target.label.pkg));
    writeImportRoot(repo, target, inferrer);
    const data = isStaged ? dataOf(repo, target, depsByTarget) : [];
    used.set(target.label, new Set([...deps, ...data]));
    updateLabels(target, "data", data, (label) => !targets.exists(label), target.data);
    updateLabels(target, "deps", deps, (label) => !deps.includes(label), target.deps);
    inferrer.warnings.push(...hiddenDependencies(repo, target, deps));
  }
  return used;
}
