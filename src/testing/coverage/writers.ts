// Coverage for other programs: Please's JSON, and Cobertura XML.
import { posix } from "node:path";
import { compareText } from "../../support/text.ts";
import { element, escaped } from "../formats/markup.ts";
import { type Branching, type CoveredFiles, exitName, type FileCoverage } from "./lines.ts";
import type { CoverageReport } from "./report.ts";
import { percentage, percentageOf, type Tally, tally } from "./tally.ts";

function byDirectory(files: CoveredFiles): [string, CoveredFiles][] {
  const directories = new Map<string, Map<string, FileCoverage>>();
  for (const [path, file] of files) {
    const directory = posix.dirname(path);
    directories.set(directory, (directories.get(directory) ?? new Map()).set(path, file));
  }
  return [...directories].sort(([a], [b]) => compareText(a, b));
}

function objectOf<K, V>(entries: Iterable<readonly [K, V]>, convert: (value: V) => unknown): object {
  return Object.fromEntries([...entries].map(([key, value]) => [key, convert(value)]));
}

function incrementalStats(changes: CoveredFiles, hasBranches: boolean): object {
  const count = tally(changes.values());
  return {
    modified_files: changes.size,
    modified_lines: count.statements,
    covered_lines: count.covered,
    ...(hasBranches && { modified_branches: count.branches, covered_branches: count.coveredBranches }),
    percentage: percentage(count),
  };
}

export function formatJson({ files, tests, changes, hasBranches }: CoverageReport): string {
  const lettersOf = (all: CoveredFiles): object => objectOf(all, ({ letters }) => letters);
  const count = tally(files.values());
  const document = {
    tests: objectOf(tests, lettersOf),
    files: lettersOf(files),
    ...(hasBranches && { branches: objectOf(files, ({ branches }) => Object.fromEntries(branches)) }),
    stats: {
      total_coverage: files.size > 0 ? percentage(count) : 0,
      coverage_by_file: objectOf(files, (file) => percentage(tally([file]))),
      coverage_by_directory: objectOf(byDirectory(files), (inside) => percentage(tally(inside.values()))),
      ...(hasBranches && {
        lines: count.statements,
        covered_lines: count.covered,
        branches: count.branches,
        covered_branches: count.coveredBranches,
        partial_branches: count.partialBranches,
      }),
      incremental: changes && incrementalStats(changes, hasBranches),
    },
  };
  return `${JSON.stringify(document, undefined, 4)}\n`;
}

const rate = (part: number, whole: number): string => (percentageOf(part, whole) / 100).toFixed(4);

const rates = (count: Tally, hasBranches: boolean) => ({
  "line-rate": rate(count.covered, count.statements),
  "branch-rate": hasBranches ? rate(count.coveredBranches, count.branches) : 0,
  complexity: 0,
});

const branchAttributes = ({ exits, missed }: Branching) => ({
  branch: "true",
  "condition-coverage": `${Math.floor(percentageOf(exits - missed.length, exits))}% (${exits - missed.length}/${exits})`,
  "missing-branches": missed.map(exitName).join(",") || undefined,
});

function classElement(path: string, file: FileCoverage, hasBranches: boolean): string {
  const lines = [...file.letters].map((letter, index) => {
    const branching = file.branches.get(index + 1);
    const attributes = {
      number: index + 1,
      hits: letter === "C" ? 1 : 0,
      ...(branching && branchAttributes(branching)),
    };
    return letter === "N" ? "" : element("line", attributes);
  });
  const attributes = { name: posix.basename(path), filename: path, ...rates(tally([file]), hasBranches) };
  return element("class", attributes, element("methods", {}) + element("lines", {}, lines.join("")));
}

/** Each file is there once, in a package named after its folder, so that tools add up the same totals. */
export function formatCobertura({ files, hasBranches }: CoverageReport, root: string): string {
  const packages = byDirectory(files).map(([directory, inside]) => {
    const classes = element(
      "classes",
      {},
      [...inside].map(([path, file]) => classElement(path, file, hasBranches)).join(""),
    );
    return element(
      "package",
      { name: directory.replaceAll("/", "."), ...rates(tally(inside.values()), hasBranches) },
      classes,
    );
  });
  const count = tally(files.values());
  const attributes = {
    ...rates(count, hasBranches),
    "lines-covered": count.covered,
    "lines-valid": count.statements,
    "branches-covered": count.coveredBranches,
    "branches-valid": count.branches,
    version: 1,
    timestamp: Date.now(),
  };
  const sources = element("sources", {}, element("source", {}, escaped(root)));
  const content = sources + element("packages", {}, packages.join(""));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("coverage", attributes, content)}`;
}
