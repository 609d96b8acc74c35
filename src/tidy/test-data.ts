// The files that a test finds beside it in a checkout, and which must be in its `data` to be there when it runs.
import { Label } from "../graph/label.ts";
import { joinParts } from "../graph/target.ts";
import { ancestry, below, isUnder, nameOf, parentOf } from "./paths.ts";
import { PUBLIC, quoted } from "./rule-text.ts";
import type { Survey } from "./survey.ts";
import { LENT_FILES, type Unit } from "./units.ts";
import type { Wiring } from "./wiring.ts";

/** The libraries of test folders that it depends on. */
function supportOf({ units, projects }: Survey, test: Unit, wiring: Wiring): Unit[] {
  const reached = new Set([test]);
  for (const { label } of reached) {
    for (const dep of wiring.get(label) ?? []) {
      const unit = units.get(dep);
      if (unit?.rule === "python_library" && projects.isInTestFolder(dep.pkg)) reached.add(unit);
    }
  }
  return [...reached].slice(1);
}

/** What a file's paths name in the folders above it, such as `docs`. Code is left out: the pex has that. */
function namedAbove({ tree, projects, modules }: Survey, path: string): string[] {
  const project = projects.of(path);
  const folders = ancestry(parentOf(path)).filter(
    (each) => isUnder(each, project.folder) && !projects.isInTestFolder(each),
  );
  const named = folders.flatMap((folder) => [...modules.scanOf(path).paths].map((name) => joinParts(folder, name)));
  const isCode = (each: string): boolean =>
    tree.isPackage(each) || project.roots.includes(each) || projects.isInTestFolder(each) || isUnder(path, each);
  return named.filter((each) => tree.filesAt(each).length > 0 && !isCode(each));
}

/** Only a package's own BUILD file can name its files. */
function lend({ units }: Survey, pkg: string, name: string, pattern: string): Label {
  const label = Label.of({ subrepo: "", pkg }, `${name.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_/, "")}_files`);
  if (units.exists(label)) return label;
  const text = units.buildFile(pkg).edit(units.freeLabel(pkg, label.name, "").name, "filegroup");
  text.set("srcs", `glob([${quoted(pattern)}], hidden = True, allow_empty = True)`);
  text.set("labels", `[${quoted(LENT_FILES)}]`);
  text.set("test_only", "True");
  text.set("visibility", PUBLIC);
  return label;
}

function groupsFor(survey: Survey, path: string): Label[] {
  const { tree, units } = survey;
  const packages = [...units.buildFiles.keys()];
  const around = ancestry(path).find((folder) => packages.includes(folder)) ?? "";
  const pattern = below(path, around) + (tree.isFolder(path) ? "/**" : "");
  return [
    ...(around === path ? [] : [lend(survey, around, nameOf(path), pattern)]),
    ...packages.filter((pkg) => isUnder(pkg, path)).map((pkg) => lend(survey, pkg, "all", "**")),
  ];
}

export function dataOf(survey: Survey, test: Unit, wiring: Wiring): Label[] {
  const support = supportOf(survey, test, wiring);
  const named = [test, ...support].flatMap(({ sources }) => sources.flatMap((path) => namedAbove(survey, path)));
  const missing = [...new Set(named)].filter((path) => !test.dataFiles.includes(path));
  return [...new Set([...support.map(({ label }) => label), ...missing.flatMap((path) => groupsFor(survey, path))])];
}
