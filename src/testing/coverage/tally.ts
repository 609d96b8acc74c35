// The figures of coverage, counted and rounded as coverage.py does.
import { type FileCoverage, isPartial } from "./lines.ts";

export interface Tally {
  readonly statements: number;
  readonly covered: number;
  readonly branches: number;
  readonly coveredBranches: number;
  /** The missed branches of lines that ran. */
  readonly partialBranches: number;
}

export function tally(files: Iterable<FileCoverage>): Tally {
  const count = { statements: 0, covered: 0, branches: 0, coveredBranches: 0, partialBranches: 0 };
  for (const file of files) {
    for (const letter of file.letters) {
      if (letter !== "N") count.statements++;
      if (letter === "C") count.covered++;
    }
    for (const [line, { exits, missed }] of file.branches) {
      count.branches += exits;
      count.coveredBranches += exits - missed.length;
      if (isPartial(file, line)) count.partialBranches += missed.length;
    }
  }
  return count;
}

/** Where there is nothing to cover, all is covered. */
export const percentageOf = (part: number, whole: number): number => (whole ? (100 * part) / whole : 100);

/** A branch counts as much as a line. */
export const percentage = (count: Tally): number =>
  percentageOf(count.covered + count.coveredBranches, count.statements + count.branches);

/** As in Python, an exact half goes to the even digit. */
function rounded(value: number, precision: number): number {
  const [, truncated] = new RegExp(`^(\\d+\\.\\d{${precision}})50*$`).exec(value.toFixed(100)) ?? [];
  return Number(truncated && /[02468]\.?$/.test(truncated) ? truncated : value.toFixed(precision));
}

/** Rounds so that `100%` means everything, and `0%` means nothing. */
export function formatPercentage(count: Tally, precision: number): string {
  const [exact, least] = [percentage(count), 10 ** -precision];
  const shown = exact > 0 && exact < 100 ? Math.min(100 - least, Math.max(least, rounded(exact, precision))) : exact;
  return `${shown.toFixed(precision)}%`;
}

/** coverage.py rounds before it compares, but takes 100 to mean everything. */
export const reaches = (count: Tally, least: number, precision: number): boolean =>
  (least === 100 ? percentage(count) : rounded(percentage(count), precision)) >= least;

/** Chooses a figure's colour. */
export function gradeOf(count: Tally): "high" | "middling" | "low" {
  return percentage(count) >= 80 ? "high" : percentage(count) >= 50 ? "middling" : "low";
}

/** The counts that a table shows for a file, by their headings. */
export function columnsOf(count: Tally, withBranches: boolean): Record<string, number> {
  const lines = { Lines: count.statements, Missed: count.statements - count.covered };
  return withBranches ? { ...lines, Branches: count.branches, Partial: count.partialBranches } : lines;
}
