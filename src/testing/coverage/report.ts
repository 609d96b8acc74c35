// Merges what the tests measured into one report on the files in scope.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { removeTree } from "../../fs/read-write.ts";
import { filesChangedSince, linesChangedSince } from "../../query/git.ts";
import { Failure } from "../../support/failure.ts";
import { isTest, sharedPexCache, type TestContext, targetToRun, testDirectory } from "../action.ts";
import type { TestResult } from "../results.ts";
import { type Coverage, mergeCoverage } from "./lines.ts";

export interface CoverageReport {
  /** Sorted by path. Each has a letter for every one of its lines. */
  readonly files: Coverage;
  /** By label. */
  readonly tests: ReadonlyMap<string, Coverage>;
  /** The files that this branch has changed, if asked for. Every line that it has left alone is `N` here. */
  readonly changes: Coverage | undefined;
  sourceOf(path: string): readonly string[];
}

/** Only coverage.py can say which lines it would count, so a Python test's pex is asked, with that test's settings. */
async function pythonStatements(
  context: TestContext,
  results: readonly TestResult[],
  paths: string[],
): Promise<Coverage> {
  const { engine, graph } = context;
  const { root } = graph;
  const measured = results.flatMap(({ label, coverage }) => (coverage && graph.loaded(label)) || []);
  const target = measured.find(({ requires, outs }) => requires.includes("py") && outs.all[0]?.endsWith(".pex"));
  if (!target || paths.length === 0) return new Map();
  const runfiles = await engine.runfiles(isTest(target) ? await targetToRun(graph, target) : target, "test");
  const dir = join(root, testDirectory(target, 0));
  await runfiles.stage(dir);
  const { status, stdout, stderr } = spawnSync(runfiles.environment(dir).TEST ?? "", [root], {
    cwd: dir,
    env: {
      ...sharedPexCache(),
      ...runfiles.environment(dir),
      PEX_MODULE: "_plzpex.testing.coverage_report:describe_unloaded",
    },
    input: JSON.stringify(paths),
    encoding: "utf8",
    maxBuffer: 1 << 30,
  });
  removeTree(dir);
  if (status === 0) return (await import("./readers.ts")).readCoverage(stdout, root);
  const message = "coverage.py could not read the files that no test loaded, so all their lines count";
  context.reporter.warn(new Failure("build", message, { output: stderr }));
  return new Map();
}

const BLANK_OR_COMMENT = /^\s*(#|\/\/|$)/;
const assumeUncovered = (source: readonly string[]): string =>
  source.map((line) => (BLANK_OR_COMMENT.test(line) ? "N" : "U")).join("");

function changesSince(root: string, commit: string, files: Coverage): Coverage {
  const changed = new Set(filesChangedSince(root, commit));
  const onlyChanged = ([path, letters]: [string, string]): [string, string] => {
    const lines = linesChangedSince(root, commit, path);
    const kept = lines && new Set(lines);
    return [path, kept ? [...letters].map((letter, index) => (kept.has(index + 1) ? letter : "N")).join("") : letters];
  };
  return new Map([...files].filter(([path]) => changed.has(path)).map(onlyChanged));
}

/** `since` is the commit to compare with, if any. */
export async function assembleReport(
  context: TestContext,
  results: readonly TestResult[],
  scope: readonly string[],
  since: string | undefined,
): Promise<CoverageReport> {
  const { graph } = context;
  const { root } = graph;
  const present = scope.filter((path) => graph.fs.kind(join(root, path)) === "file");
  const sourceOf = (path: string): string[] => {
    const lines = new TextDecoder().decode(readFileSync(join(root, path))).split(/\r\n?|\n/);
    return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
  };
  const measured = mergeCoverage(results.flatMap(({ coverage }) => coverage ?? []));
  const unloaded = present.filter((path) => path.endsWith(".py") && !measured.has(path));
  const known = mergeCoverage([measured, await pythonStatements(context, results, unloaded)]);
  const whole = present.map((path): [string, string] => {
    const source = sourceOf(path);
    return [path, (known.get(path) ?? assumeUncovered(source)).padEnd(source.length, "N")];
  });
  const files = new Map(whole.filter(([, letters]) => /[CU]/.test(letters)));
  const inScope = (coverage: Coverage): Coverage => new Map([...coverage].filter(([path]) => files.has(path)));
  const tests = new Map(results.flatMap(({ label, coverage }) => (coverage ? [[label.text, inScope(coverage)]] : [])));
  return { files, tests, changes: since === undefined ? undefined : changesSince(root, since, files), sourceOf };
}
