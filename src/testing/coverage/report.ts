// Merges what the tests measured into one report on the files in scope.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../../config/config.ts";
import { filesChangedSince, linesChangedSince } from "../../query/git.ts";
import { compareText } from "../../support/text.ts";
import type { TestContext } from "../action.ts";
import type { TestResult } from "../results.ts";
import { type CoveredFiles, type FileCoverage, mergeFiles } from "./lines.ts";
import { coverageByProject, type ProjectCoverage } from "./projects.ts";
import type { Scope } from "./scope.ts";

export interface CoverageReport {
  /** Sorted by path. Each has a letter for every one of its lines. */
  readonly files: CoveredFiles;
  /** By label. */
  readonly tests: ReadonlyMap<string, CoveredFiles>;
  /** The files that this branch has changed, if asked for. Every line that it has left alone is `N` here. */
  readonly changes: CoveredFiles | undefined;
  readonly projects: readonly ProjectCoverage[];
  readonly hasBranches: boolean;
  /** How many decimals a percentage is shown with. */
  readonly precision: number;
  sourceOf(path: string): readonly string[];
}

/** coverage.py allows no more. */
const MOST_DECIMALS = 9;

const BLANK_OR_COMMENT = /^\s*(#|\/\/|$)/;
const assumeUncovered = (source: readonly string[]): FileCoverage => ({
  letters: source.map((line) => (BLANK_OR_COMMENT.test(line) ? "N" : "U")).join(""),
  branches: new Map(),
});

function changesSince(root: string, commit: string, files: CoveredFiles): CoveredFiles {
  const changed = new Set(filesChangedSince(root, commit));
  const onlyChanged = ([path, file]: [string, FileCoverage]): [string, FileCoverage] => {
    const lines = linesChangedSince(root, commit, path);
    if (!lines) return [path, file];
    const kept = new Set(lines);
    const letters = [...file.letters].map((letter, index) => (kept.has(index + 1) ? letter : "N")).join("");
    return [path, { letters, branches: new Map([...file.branches].filter(([line]) => kept.has(line))) }];
  };
  return new Map([...files].filter(([path]) => changed.has(path)).map(onlyChanged));
}

/** `since` is the commit to compare with, if any. */
export async function assembleReport(
  context: TestContext & { readonly config: Config },
  results: readonly TestResult[],
  scope: Scope,
  since: string | undefined,
): Promise<CoverageReport> {
  const { root } = context.graph;
  const sourceOf = (path: string): string[] => {
    const lines = new TextDecoder().decode(readFileSync(join(root, path))).split(/\r\n?|\n/);
    return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
  };
  const measured = mergeFiles(results.flatMap(({ coverage }) => coverage?.files ?? []));
  const projects = await coverageByProject(context, context.config, results, scope, measured);
  const python = mergeFiles(projects.map(({ files }) => files));
  const others = scope.sources.filter((path) => projects.length === 0 || !path.endsWith(".py"));
  const paths = [...new Set([...others, ...projects.flatMap(({ paths }) => paths)])].sort(compareText);
  const whole = paths.map((path): [string, FileCoverage] => {
    const source = sourceOf(path);
    const { letters, branches } = python.get(path) ?? measured.get(path) ?? assumeUncovered(source);
    return [path, { letters: letters.padEnd(source.length, "N"), branches }];
  });
  const files = new Map(whole.filter(([, { letters }]) => /[CU]/.test(letters)));
  const inScope = (all: CoveredFiles): CoveredFiles => new Map([...all].filter(([path]) => files.has(path)));
  return {
    files,
    tests: new Map(results.flatMap(({ label, coverage }) => (coverage ? [[label.text, inScope(coverage.files)]] : []))),
    changes: since === undefined ? undefined : changesSince(root, since, files),
    projects,
    hasBranches: projects.some(({ settings }) => settings.branch),
    precision: Math.min(MOST_DECIMALS, Math.max(0, ...projects.map(({ settings }) => settings.precision ?? 0))),
    sourceOf,
  };
}
