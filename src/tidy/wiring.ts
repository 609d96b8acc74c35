// Writes `deps`, `data` and `import_root`.

import { type Label, looksLikeLabel, parseAnnotatedLabel } from "../graph/label.ts";
import { declaredLabels } from "../graph/resolver.ts";
import { sortedLabels } from "../query/dependencies.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { FIXED, withoutCycles } from "./cycles.ts";
import type { Needs, NeedsFinder } from "./needs.ts";
import { ancestry, nameOf } from "./paths.ts";
import { quoted, type RuleText } from "./rule-text.ts";
import type { Survey } from "./survey.ts";
import { dataOf } from "./test-data.ts";
import type { Unit } from "./units.ts";

export type Wiring = ReadonlyMap<Label, ReadonlySet<Label>>;

type Editable = Unit & { readonly text: RuleText };

const isEditable = (unit: Unit): unit is Editable => unit.text !== undefined;

function spelling(label: Label, user: Label): string {
  if (label.subrepo !== "") return label.text;
  return label.pkg === user.pkg ? `:${label.name}` : nameOf(label.pkg) === label.name ? `//${label.pkg}` : label.text;
}

/** The labels of a list that may be removed, each as it is written. */
function removableLabels({ text, label }: Editable, argument: string): Map<Label, string> {
  const written = text.removable(argument).filter((each) => looksLikeLabel(each));
  return new Map(written.map((each) => [parseAnnotatedLabel(each, label).label, each]));
}

/** Tidy removes only what it could have written itself, and what no longer exists. */
function lastingDeps({ units, distributions }: Survey, unit: Editable, needs: Needs): Label[] {
  const removable = removableLabels(unit, "deps");
  const isUnderstood = (label: Label): boolean => {
    const dependency = units.get(label);
    return distributions.has(label) || (dependency !== undefined && dependency.sources.length > 0);
  };
  return unit.deps.filter(
    (label) =>
      !removable.has(label) ||
      (units.exists(label) && !(isUnderstood(label) && (needs.isCertain || needs.labels.has(label)))),
  );
}

/** A package keeps its link to a subpackage, rather than the other way round. */
function rankedLinks(survey: Survey, finder: NeedsFinder): Map<Label, Map<Label, number>> {
  const links = new Map<Label, Map<Label, number>>();
  const link = (from: Label, to: Label, rank: number): void => {
    if (from !== to) links.set(from, (links.get(from) ?? new Map()).set(to, rank));
  };
  for (const unit of survey.units
    .all()
    .filter(isEditable)
    .sort((a, b) => compareText(a.label.text, b.label.text))) {
    const needs = finder.of(unit);
    for (const label of unit.text.isKept("deps") ? [] : sortedLabels(needs.labels)) {
      link(unit.label, label, unit.deps.includes(label) ? 1 : 1 + ancestry(unit.label.pkg).length);
    }
    for (const label of lastingDeps(survey, unit, needs)) link(unit.label, label, FIXED);
  }
  for (const target of survey.graph.loadedPackages().flatMap(({ targets }) => [...targets.values()])) {
    if (survey.units.get(target.label.owner)?.text) continue;
    for (const label of declaredLabels(target).flatMap(([, labels]) => labels))
      link(target.label.owner, label.owner, FIXED);
  }
  return links;
}

function writeLabels(
  unit: Editable,
  argument: "deps" | "data",
  wanted: readonly Label[],
  isStale: (label: Label) => boolean,
): void {
  const added = wanted.filter((label) => !unit[argument].includes(label)).map((label) => spelling(label, unit.label));
  const removed = [...removableLabels(unit, argument)].flatMap(([label, written]) => (isStale(label) ? written : []));
  unit.text.editList(argument, added, removed);
}

function writeImportRoot(survey: Survey, unit: Editable, { extraRoot }: Needs): void {
  const { text, label, isNew, sources } = unit;
  // pytest itself puts the folder of a test or a conftest.py on the path.
  const isImplied =
    survey.usesPytest &&
    survey.projects.isInTestFolder(extraRoot ?? "") &&
    survey.isManaged(survey.projects.of(label.pkg));
  const mayChange = isNew
    ? unit.importRoot === survey.projects.of(label.pkg).folder
    : unit.importRoot === "" && !text.has("import_root");
  const root =
    extraRoot !== undefined && mayChange && !isImplied ? extraRoot : isNew && sources.length > 0 ? unit.importRoot : "";
  if (root !== "") text.set("import_root", quoted(root === label.pkg ? "." : `//${root}`));
}

function hiddenDependencies({ graph }: Survey, unit: Unit, deps: readonly Label[]): Failure[] {
  return deps.flatMap((label) => {
    const target = unit.deps.includes(label) || label.pkg === unit.label.pkg ? undefined : graph.loaded(label);
    if (!target || target.visibility.some((pattern) => pattern.covers(unit.label))) return [];
    const hint = `add \`//${unit.label.pkg}:all\` to its \`visibility\`, or remove the import`;
    return [
      new Failure("parse", `\`${unit.label}\` needs \`${label}\`, which is not visible to it`, {
        span: target.span,
        hint,
      }),
    ];
  });
}

/** Gives the labels that each target then uses. */
export function wire(survey: Survey, finder: NeedsFinder): Wiring {
  const { units, projects } = survey;
  const wiring = withoutCycles(rankedLinks(survey, finder));
  const used = new Map(wiring);
  for (const unit of units.all().filter(isEditable)) {
    const deps = [...(wiring.get(unit.label) ?? [])];
    const isStaged = unit.rule === "python_test" && survey.isManaged(projects.of(unit.label.pkg));
    writeImportRoot(survey, unit, finder.of(unit));
    const data = isStaged ? dataOf(survey, unit, wiring) : [];
    used.set(unit.label, new Set([...deps, ...data]));
    writeLabels(unit, "data", data, (label) => !units.exists(label));
    writeLabels(unit, "deps", deps, (label) => !deps.includes(label));
    finder.warnings.push(...hiddenDependencies(survey, unit, deps));
  }
  return used;
}
