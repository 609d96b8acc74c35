// The README's chart. Its figures are read from the benchmark's tables in docs/performance.md.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { INSTALL_ROOT } from "../src/support/installation.ts";
import { ratioChart } from "./svg.ts";

/** How each row of the tables starts, and what the chart calls it. */
const HEADLINES: readonly (readonly [row: string, title: string])[] = [
  ["pingouin: edit one function", "Test after editing one function of pingouin, against pytest"],
  ["Edit one test file", "Run one edited test file on pandas, against pytest"],
  ["pingouin |", "Run all of pingouin's tests, against pytest"],
  ["python-dotenv |", "Run all of python-dotenv's tests, against pytest"],
  ["jinja |", "Run all of jinja's many quick tests, against pytest"],
  ["Build that pex from local wheels, empty caches: `plz build`", "Build a pex with pandas and scipy, against pex"],
  ["First run with pandas and scipy", "Start that pex for the first time, against pex"],
  ["Start with requests, click and rich", "Start a pex again, against a virtual environment"],
  ["1,000 shell commands in the monorepo's graph, no-op", "Find 1,000 targets up to date, against Please"],
];

export function speedChart(): string {
  const rows = readFileSync(join(INSTALL_ROOT, "docs", "performance.md"), "utf8").split("\n");
  const bars = HEADLINES.map(([start, title]) => {
    const ratio = /\*\*([\d.]+)\*\*/.exec(rows.find((row) => row.startsWith(`| ${start}`)) ?? "")?.[1];
    if (ratio === undefined) throw new Error(`docs/performance.md has no row that starts with ${start}`);
    return { title, ratio: Number(ratio) };
  });
  return ratioChart("The time that plz takes, as a share of another tool's. Shorter is better.", bars);
}
