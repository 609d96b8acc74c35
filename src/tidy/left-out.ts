// Names what a plain run of pytest collects and `plz test //...` would not run.

import { basename } from "node:path";
import { groupBy } from "../support/collections.ts";
import { Failure, type Span } from "../support/failure.ts";
import type { PytestCollection } from "./pytest-collection.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { IGNORED } from "./scan-python.ts";
import { isPython } from "./source-tree.ts";

/** The files that plugins collect, by the option that asks for it or the distribution that always does. */
const PLUGIN_FILES: readonly (readonly [triggers: string[], files: RegExp])[] = [
  [["--nbval", "--nbval-lax", "--nbmake", "--nb-test-files"], /\.ipynb$/],
  [["--markdown-docs", "--codeblocks", "--phmdoctest"], /\.mdx?$/],
  [["--doctest-rst"], /\.rst$/],
  [["--doctest-cython"], /\.pyx$/],
  [["--doctest-plus", "--xdoctest", "--xdoc", "--xdoctest-modules"], /\.py$/],
  [["--black", "--flake8", "--flakes", "--isort", "--mypy", "--pycodestyle", "--pylint", "--ruff"], /\.py$/],
  [["tavern"], /(^|\/)test_[^/]*\.tavern\.ya?ml$/],
  [["pytest-mypy-plugins", "pytest-workflow"], /(^|\/)test[^/]*\.ya?ml$/],
];
const COLLECTING_HOOK = /^(?:def +)?pytest_collect_file\b.*/m;
const HOW_TO_RUN = "list the files in the `doctests` of a `python_test`, which gives them to pytest";

function spanIn({ tree }: RepositoryScan, path: string, text = ""): Span {
  const file = tree.readCode(path);
  const start = Math.max(0, file.text.indexOf(text));
  return { file, start, end: start + text.length };
}

function leftOut(what: string, span: Span, hint: string): Failure {
  return new Failure("parse", `\`plz test //...\` leaves out ${what}`, { span, hint });
}

const listed = (paths: readonly string[]): string =>
  paths
    .slice(0, 3)
    .map((path) => `\`${path}\``)
    .join(", ") + (paths.length > 3 ? ` and ${paths.length - 3} more` : "");

function collectedByPlugins(repo: RepositoryScan, rules: PytestCollection, files: readonly string[]): Failure[] {
  return PLUGIN_FILES.flatMap(([triggers, pattern]) => {
    const option = triggers.find((each) => rules.settings?.hasOption(each));
    const trigger = option ?? triggers.find((each) => repo.distributions.named(each).length > 0);
    const paths = trigger ? files.filter((path) => pattern.test(path)) : [];
    if (paths[0] === undefined) return [];
    const span = option && rules.settings ? spanIn(repo, rules.settings.path, option) : spanIn(repo, paths[0]);
    return leftOut(`${listed(paths)}, which pytest collects with \`${trigger}\``, span, HOW_TO_RUN);
  });
}

function collectedByHook(repo: RepositoryScan, path: string): Failure[] {
  const [line] = COLLECTING_HOOK.exec(repo.tree.readCode(path).text) ?? [];
  if (line === undefined || IGNORED.test(line)) return [];
  const hint = `${HOW_TO_RUN}, and end this line with \`# tidy: ignore\``;
  return [leftOut("the files that this hook collects", spanIn(repo, path, "pytest_collect_file"), hint)];
}

function undeclaredTest(repo: RepositoryScan, path: string): Failure[] {
  const because = (reason: string, hint: string, text?: string): Failure[] => [
    leftOut(`\`${path}\`, ${reason}`, spanIn(repo, path, text), hint),
  ];
  const [call] = repo.cases.outlineOf(path).calls;
  if (repo.isTestFile(path)) return because("which no `python_test` has in its `srcs`", "declare one for it");
  if (call === undefined || IGNORED.test(repo.tree.readCode(path).text)) return [];
  const hint =
    "if this call makes some, declare a `python_test` for the file; if not, end the line with `# tidy: ignore`";
  return because("in which tidy sees no test case", hint, call);
}

function manualTests(repo: RepositoryScan, collected: ReadonlySet<string>): Failure[] {
  return repo.targets.all().flatMap(({ label, rule, text, sources, doctests }) => {
    const path = [...sources.filter((each) => repo.projects.collectionOf(each).isTestModule(each)), ...doctests].find(
      (each) => collected.has(each),
    );
    const span = repo.graph.loaded(label)?.span;
    if (rule !== "python_test" || !path || !span || !text?.removable("labels").includes("manual")) return [];
    return leftOut(
      `\`${path}\`, as \`${label}\` is labelled \`manual\``,
      span,
      "remove the label, or mark it `# keep`",
    );
  });
}

export function leftOutWarnings(repo: RepositoryScan): Failure[] {
  const { tree, projects, targets, usesPytest } = repo;
  if (!usesPytest) return [];
  const collected = [...tree.files].filter(
    (path) => repo.isManaged(projects.of(path)) && projects.collectionOf(path).reaches(path),
  );
  const tests = targets.all().filter(({ rule }) => rule === "python_test");
  const declared = new Set(tests.flatMap(({ sources, doctests }) => [...sources, ...doctests]));
  const others = collected.filter((path) => !declared.has(path));
  const byRules = groupBy(others, (path) => projects.collectionOf(path));
  return [
    ...[...byRules].flatMap(([rules, files]) => collectedByPlugins(repo, rules, files)),
    ...collected.filter((path) => basename(path) === "conftest.py").flatMap((path) => collectedByHook(repo, path)),
    ...others
      .filter((path) => isPython(path) && projects.collectionOf(path).isTestModule(path))
      .flatMap((path) => undeclaredTest(repo, path)),
    ...manualTests(repo, new Set(collected)),
  ];
}
