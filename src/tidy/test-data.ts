// Finds the files that a test reads from the checkout, which must be in its `data`.

import { basename } from "node:path";
import { ancestry, isWithin, parentOf, relativeIfBelow } from "../fs/paths.ts";
import { Label } from "../graph/label.ts";
import { joinParts } from "../graph/target.ts";
import type { DepsByTarget } from "./python-targets.ts";
import { type PythonTargetInfo, TEST_DATA_LABEL } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { PUBLIC, quoted } from "./rule-text.ts";

/** The libraries of test folders that it depends on. */
function supportOf(
  { targets, projects }: RepositoryScan,
  test: PythonTargetInfo,
  depsByTarget: DepsByTarget,
): PythonTargetInfo[] {
  const reached = new Set([test]);
  for (const { label } of reached) {
    for (const dep of depsByTarget.get(label) ?? []) {
      const target = targets.get(dep);
      if (target?.rule === "python_library" && projects.isInTestFolder(dep.pkg)) reached.add(target);
    }
  }
  return [...reached].slice(1);
}

/** The files and folders above `path` that its strings name, such as `docs`. Code is in the pex already. */
function namedAbove(repo: RepositoryScan, path: string): string[] {
  const { tree, projects, modules } = repo;
  const project = projects.of(path);
  // In a workspace, pytest may well be run from the top.
  const top = repo.declaresAllFor(project) ? "" : project.folder;
  const folders = ancestry(parentOf(path)).filter((each) => isWithin(each, top) && !projects.isInTestFolder(each));
  const named = folders.flatMap((folder) => [...modules.scanOf(path).paths].map((name) => joinParts(folder, name)));
  // pytest runs in the project's folder, so there a bare name is a path too.
  const { fileNames } = modules.scanOf(path);
  const atTop = repo.declaresAllFor(project)
    ? tree.namesIn(project.folder).filter((name) => fileNames.has(name.toLowerCase()))
    : [];
  named.push(...atTop.map((name) => project.pathTo(name)).filter((each) => tree.files.has(each)));
  const isCode = (each: string): boolean =>
    tree.isPackage(each) || project.roots.includes(each) || projects.isInTestFolder(each) || isWithin(path, each);
  return named.filter((each) => tree.filesAt(each).length > 0 && !isCode(each));
}

/** Only a package's own BUILD file can name its files. */
function dataFilegroup({ targets }: RepositoryScan, pkg: string, name: string, pattern: string): Label {
  const label = Label.of({ subrepo: "", pkg }, `${name.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_/, "")}_files`);
  if (targets.exists(label)) return label;
  const text = targets.buildFile(pkg).edit(targets.freeLabel(pkg, label.name, "").name, "filegroup");
  text.set("srcs", `glob([${quoted(pattern)}], hidden = True, allow_empty = True)`);
  text.set("labels", `[${quoted(TEST_DATA_LABEL)}]`);
  text.set("test_only", "True");
  text.set("visibility", PUBLIC);
  return label;
}

function groupsFor(repo: RepositoryScan, path: string): Label[] {
  const { tree, targets } = repo;
  const packages = [...targets.buildFiles.keys()];
  const around = ancestry(path).find((folder) => packages.includes(folder)) ?? "";
  const pattern = relativeIfBelow(path, around) + (tree.isFolder(path) ? "/**" : "");
  return [
    ...(around === path ? [] : [dataFilegroup(repo, around, basename(path), pattern)]),
    ...packages.filter((pkg) => isWithin(pkg, path)).map((pkg) => dataFilegroup(repo, pkg, "all", "**")),
  ];
}

/** What its `data` names from the root, where a path from the package or a label belongs. Tidy is about to drop those. */
function namedFromRoot({ tree, targets }: RepositoryScan, test: PythonTargetInfo): string[] {
  const { pkg } = test.label;
  const paths = [
    ...test.dataFiles
      .filter((path) => !tree.files.has(path) && !tree.isFolder(path))
      .map((path) => relativeIfBelow(path, pkg)),
    ...test.data
      .filter((label) => !targets.exists(label) && label.name === basename(label.pkg))
      .map((label) => label.pkg),
  ];
  // A file at the top may only share its name with one that was deleted.
  return paths.filter((path) => path.includes("/") && tree.filesAt(path).length > 0);
}

export function dataOf(repo: RepositoryScan, test: PythonTargetInfo, depsByTarget: DepsByTarget): Label[] {
  const support = supportOf(repo, test, depsByTarget);
  const code = [...test.doctests, ...[test, ...support].flatMap(({ sources }) => sources)];
  const named = [...code.flatMap((path) => namedAbove(repo, path)), ...namedFromRoot(repo, test)];
  const missing = [...new Set(named)].filter((path) => !test.dataFiles.includes(path));
  return [...new Set([...support.map(({ label }) => label), ...missing.flatMap((path) => groupsFor(repo, path))])];
}
