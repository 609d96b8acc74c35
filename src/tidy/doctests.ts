// Declares targets for the doctests that a plain run of pytest would find.

import { parentOf, relativeIfBelow } from "../fs/paths.ts";
import { groupBy } from "../support/collections.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { quoted } from "./rule-text.ts";
import { DOCTEST } from "./scan-python.ts";
import { isPython } from "./source-tree.ts";

/** `files` are those of one folder, or all those of a data folder that lies in `folder`. */
export function assignDoctests(repo: RepositoryScan, folder: string, files: readonly string[]): void {
  const { tree, targets, projects, usesPytest } = repo;
  const collected = files.filter((path) => {
    const rules = projects.collectionOf(path);
    return (usesPytest || rules.settings !== undefined) && rules.collectsDoctestsOf(path);
  });
  if (collected.length === 0) return;
  const declared = new Set(targets.all().flatMap(({ doctests }) => doctests));
  // The settings have pytest run the doctests of a test's own sources.
  const candidates = collected.filter((path) => !targets.ownersOf(path).some(({ rule }) => rule === "python_test"));
  const hasExample = (path: string): boolean =>
    isPython(path) ? tree.view(path, "scan").hasDoctest : DOCTEST.test(tree.readCode(path).text);
  const withExamples = new Set(candidates.filter(hasExample));
  // The other modules of a library are listed too, so that their first example runs without another `plz tidy`.
  const besideExamples = new Set([...withExamples].filter(isPython).map(parentOf));
  const isLibraryModule = (path: string): boolean =>
    targets.ownersOf(path).some(({ rule, sources }) => rule === "python_library" && sources.includes(path));
  const wanted = candidates.filter(
    (path) =>
      !declared.has(path) && (withExamples.has(path) || (besideExamples.has(parentOf(path)) && isLibraryModule(path))),
  );
  const pkg = targets.packageFor(folder);
  for (const [parent, paths] of groupBy(wanted, parentOf)) {
    const existing = targets
      .inPackage(pkg)
      .find(
        ({ text, doctests }) => text && !text.isKept("doctests") && doctests.some((each) => parentOf(each) === parent),
      );
    const name = parent === pkg ? "doctests" : `${relativeIfBelow(parent, pkg)}_doctests`;
    const test = existing ?? targets.add("python_test", pkg, name, projects.importRootOf(parent));
    if (!existing && !usesPytest) test.text?.set("test_runner", quoted("pytest"));
    targets.addFiles(test, "doctests", paths);
  }
}
