// Coverage for other programs: Please's JSON, and Cobertura XML.
import { posix } from "node:path";
import { compareText } from "../../support/text.ts";
import { element, escaped } from "../formats/markup.ts";
import { type Coverage, percentage, type Tally, tally } from "./lines.ts";
import type { CoverageReport } from "./report.ts";

function byDirectory(files: Coverage): [string, Coverage][] {
  const directories = new Map<string, Map<string, string>>();
  for (const [path, lines] of files) {
    const directory = posix.dirname(path);
    directories.set(directory, (directories.get(directory) ?? new Map()).set(path, lines));
  }
  return [...directories].sort(([a], [b]) => compareText(a, b));
}

const percentageOf = (files: Iterable<string>): number => percentage(tally(files));

function incrementalStats(changes: Coverage): object {
  const count = tally(changes.values());
  return {
    modified_files: changes.size,
    modified_lines: count.statements,
    covered_lines: count.covered,
    percentage: percentage(count),
  };
}

export function formatJson({ files, tests, changes }: CoverageReport): string {
  const directories = byDirectory(files).map(([directory, inside]) => [directory, percentageOf(inside.values())]);
  const document = {
    tests: Object.fromEntries([...tests].map(([label, coverage]) => [label, Object.fromEntries(coverage)])),
    files: Object.fromEntries(files),
    stats: {
      total_coverage: files.size > 0 ? percentageOf(files.values()) : 0,
      coverage_by_file: Object.fromEntries([...files].map(([path, lines]) => [path, percentageOf([lines])])),
      coverage_by_directory: Object.fromEntries(directories),
      incremental: changes && incrementalStats(changes),
    },
  };
  return `${JSON.stringify(document, undefined, 4)}\n`;
}

const rates = (count: Tally) => ({
  "line-rate": (percentage(count) / 100).toFixed(4),
  "branch-rate": 0,
  complexity: 0,
});

function classElement([path, letters]: readonly [string, string]): string {
  const lines = [...letters].map((letter, index) =>
    letter === "N" ? "" : element("line", { number: index + 1, hits: letter === "C" ? 1 : 0 }),
  );
  const attributes = { name: posix.basename(path), filename: path, ...rates(tally([letters])) };
  return element("class", attributes, element("methods", {}) + element("lines", {}, lines.join("")));
}

/** Each file is there once, in a package named after its folder, so that tools add up the same totals. */
export function formatCobertura({ files }: CoverageReport, root: string): string {
  const packages = byDirectory(files).map(([directory, inside]) => {
    const classes = element("classes", {}, [...inside].map(classElement).join(""));
    return element("package", { name: directory.replaceAll("/", "."), ...rates(tally(inside.values())) }, classes);
  });
  const count = tally(files.values());
  const attributes = {
    ...rates(count),
    "lines-covered": count.covered,
    "lines-valid": count.statements,
    "branches-covered": 0,
    "branches-valid": 0,
    version: 1,
    timestamp: Date.now(),
  };
  const sources = element("sources", {}, element("source", {}, escaped(root)));
  const content = sources + element("packages", {}, packages.join(""));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("coverage", attributes, content)}`;
}
