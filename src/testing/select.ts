// Finds the test targets that labels, files or the last run's failures stand for.
import type { Config } from "../config/config.ts";
import type { Graph, Selection } from "../graph/graph.ts";
import type { Target } from "../graph/target.ts";
import { filesOf, packagesHolding } from "../query/target-files.ts";
import { Failure } from "../support/failure.ts";
import { shellQuote } from "../support/shell-words.ts";
import { isTest, type TestTarget } from "./action.ts";

export interface Repository {
  readonly graph: Graph;
  readonly config: Config;
  /** Expands labels as they are typed on the command line. */
  targets(labels: readonly string[], selection?: Selection): Promise<Target[]>;
}

const wholePackage = (label: string): string => label.replace(/:[^:]*$/, ":all");

/** Those of `failed` that still exist, within the given labels if there are any. */
export async function failedTests(repository: Repository, failed: string[], labels: string[]): Promise<TestTarget[]> {
  if (failed.length === 0) return [];
  const patterns = labels.length > 0 ? labels : failed.map(wholePackage);
  const candidates = await repository.targets(patterns, { manual: true, hidden: true });
  return candidates.filter(isTest).filter(({ label }) => failed.includes(label.text));
}

export async function testsWithFiles({ graph, config }: Repository, files: string[]): Promise<TestTarget[]> {
  const packages = await packagesHolding(graph, files, config.list("Parse.BuildFileName"));
  const tests = packages
    .flatMap(({ targets }) => [...targets.values()])
    .filter(isTest)
    .filter(({ label }) => label.owner === label);
  return files.flatMap((file) => {
    const users = tests.filter((target) => filesOf(graph, target).includes(file));
    if (users.length > 0) return users;
    throw new Failure("usage", `\`${file}\` is not among the sources or data of any test in its package`, {
      hint: `to test all that depends on it: \`plz query changes --level -1 ${shellQuote(file)} | plz test -\``,
    });
  });
}

export async function selectTests(repository: Repository, labels: string[], files: string[]): Promise<TestTarget[]> {
  const targets = files.length > 0 && labels.length === 0 ? [] : await repository.targets(labels, { testsOnly: true });
  const tests = [...new Set([...(await testsWithFiles(repository, files)), ...targets.filter(isTest)])];
  const other = targets.find((target) => !isTest(target));
  // A list from `plz query` may well hold other targets among its tests.
  if (!other || tests.length > 0 || labels.includes("-")) return tests;
  throw new Failure("usage", `\`${other.label}\` is not a test`, {
    span: other.span,
    hint: `\`plz test ${wholePackage(other.label.text)}\` runs the tests of its package`,
  });
}
