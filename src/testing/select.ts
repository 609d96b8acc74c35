// Finds the test targets that labels, files, folders or the last run's failures stand for.
import type { Config } from "../config/config.ts";
import { isWithin } from "../fs/paths.ts";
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
  targets(labels: readonly string[], selection?: Selection): Promise<readonly Target[]>;
}

const wholePackage = (label: string): string => label.replace(/:[^:]*$/, ":all");

/** Those of `failed` that still exist, within the given labels if there are any. */
export async function failedTests(repository: Repository, failed: string[], labels: string[]): Promise<TestTarget[]> {
  if (failed.length === 0) return [];
  const patterns = labels.length > 0 ? labels : failed.map(wholePackage);
  const candidates = await repository.targets(patterns, { manual: true, hidden: true });
  return candidates.filter(isTest).filter(({ label }) => failed.includes(label.text));
}

async function testsWithFiles({ graph, config }: Repository, files: string[]): Promise<TestTarget[]> {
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

export const patternBelow = (folder: string): string => (folder === "" ? "//..." : `//${folder}/...`);

/**
 * The tests of the packages in and below a folder, and those of the package around it that have a source in it.
 * Tests labelled `manual` are taken only if there are no others, as pytest runs a folder that `testpaths` leaves out.
 */
export async function testsBelow(repository: Repository, folder: string): Promise<TestTarget[]> {
  const { graph, config } = repository;
  const around = await packagesHolding(graph, [folder], config.list("Parse.BuildFileName"));
  const patterns = [patternBelow(folder), ...around.map(({ pkg }) => `//${pkg}:all`)];
  const isBelow = ({ label, srcs }: Target): boolean =>
    label.owner === label &&
    (isWithin(label.pkg, folder) || srcs.all.some((input) => input.kind === "file" && isWithin(input.path, folder)));
  const find = async (manual: boolean): Promise<TestTarget[]> =>
    (await repository.targets(patterns, { testsOnly: true, manual })).filter(isTest).filter(isBelow);
  const usual = await find(false);
  return usual.length > 0 ? usual : find(true);
}

/** Files and folders that were given in place of labels, relative to the root. */
export interface TestPaths {
  readonly files: string[];
  readonly folders: string[];
}

export const hasPaths = ({ files, folders }: TestPaths): boolean => files.length + folders.length > 0;

export async function testsAtPaths(repository: Repository, { files, folders }: TestPaths): Promise<TestTarget[]> {
  const tests = await testsWithFiles(repository, files);
  for (const folder of folders) {
    const below = await testsBelow(repository, folder);
    if (below.length === 0) {
      throw new Failure("usage", `there is no test in or below \`${folder || "."}\``, {
        hint: "run `plz tidy`, which declares a target for each file of Python tests",
      });
    }
    tests.push(...below);
  }
  return tests;
}

export async function selectTests(repository: Repository, labels: string[], paths: TestPaths): Promise<TestTarget[]> {
  const targets = hasPaths(paths) && labels.length === 0 ? [] : await repository.targets(labels, { testsOnly: true });
  const tests = [...new Set([...(await testsAtPaths(repository, paths)), ...targets.filter(isTest)])];
  const other = targets.find((target) => !isTest(target));
  // A list from `plz query` may well hold other targets among its tests.
  if (!other || tests.length > 0 || labels.includes("-")) return tests;
  throw new Failure("usage", `\`${other.label}\` is not a test`, {
    span: other.span,
    hint: `run \`plz test ${other.label.text.replace(/\/?:[^:]*$/, "/...")}\` for the tests in and below its folder`,
  });
}
