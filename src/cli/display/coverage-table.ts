// How coverage reads on a terminal.

import { plural } from "../../support/text.ts";
import { type CoveredFiles, exitName, type FileCoverage, gapsOf, isPartial } from "../../testing/coverage/lines.ts";
import { columnsOf, formatPercentage, gradeOf, type Tally, tally } from "../../testing/coverage/tally.ts";
import type { ReportOptions } from "./test-report.ts";

export interface Style extends Pick<ReportOptions, "paint" | "locate"> {
  readonly precision: number;
  readonly hasBranches: boolean;
}

const MOST_GAPS_SHOWN = 6;

function paintedPercentage(count: Tally, { paint, precision }: Style, width = 0): string {
  const style = { high: paint.success, middling: paint.warning, low: paint.error }[gradeOf(count)];
  return style(formatPercentage(count, precision).padStart(width));
}

function missed(file: FileCoverage): string {
  const gaps = gapsOf(file).map(({ text }) => text);
  const more = gaps.length > MOST_GAPS_SHOWN ? ` and ${gaps.length - MOST_GAPS_SHOWN} more` : "";
  return gaps.slice(0, MOST_GAPS_SHOWN).join(", ") + more;
}

/** The `skipped` files are in the total, but get no row. */
export function formatTable(files: CoveredFiles, skipped: ReadonlySet<string>, style: Style): string {
  if (files.size === 0) return "\nThere are no files to report on.\n";
  const { paint, locate, precision, hasBranches } = style;
  const shown = [...files].filter(([path]) => !skipped.has(path));
  const width = shown.reduce((widest, [path]) => Math.max(widest, locate(path).length), "Total".length);
  const coverWidth = precision > 0 ? 7 + precision : 7;
  const cells = (count: Tally, textOf: (heading: string, value: number) => string): string =>
    Object.entries(columnsOf(count, hasBranches))
      .map(([heading, value]) => textOf(heading, value).padStart(Math.max(8, heading.length + 2)))
      .join("");
  const row = (name: string, count: Tally, gaps: string): string => {
    const figures = cells(count, (_, value) => String(value)) + paintedPercentage(count, style, coverWidth);
    return `${name.padEnd(width)}${figures}${gaps && `  ${gaps}`}\n`;
  };
  const total = tally(files.values());
  const headings = `${"File".padEnd(width)}${cells(total, (heading) => heading)}${"Cover".padStart(coverWidth)}`;
  const rows = shown.map(([path, file]) => row(locate(path), tally([file]), missed(file)));
  const left = files.size - shown.length;
  const note =
    left > 0 ? paint.faint(`\`skip_covered\` hides ${plural(left, "file")} with nothing missed.`).concat("\n") : "";
  return `\n${paint.faint(`${headings}  Missed lines`)}\n${rows.join("")}${row("Total", total, "")}${note}`;
}

/** `>` ran and `!` did not, as coverage.py marks them. `~` ran, but missed a branch. */
export function formatListing(
  files: CoveredFiles,
  sourceOf: (path: string) => readonly string[],
  style: Style,
): string {
  const { paint, locate } = style;
  const listings = [...files].map(([path, file]) => {
    const source = sourceOf(path);
    const lines = source.map((text, index) => {
      const number = paint.faint(String(index + 1).padStart(String(source.length).length + 1));
      if (file.letters[index] === "U") return `${number} ${paint.error(`! ${text}`)}\n`;
      if (isPartial(file, index + 1)) {
        const ends = file.branches
          .get(index + 1)
          ?.missed.map(exitName)
          .join(" or ");
        return `${number} ${paint.warning(`~ ${text}`)}  ${paint.faint(`(never went to ${ends})`)}\n`;
      }
      return `${number} ${file.letters[index] === "C" ? paint.success(">") : " "} ${text}`.trimEnd().concat("\n");
    });
    return `\n${paint.strong(locate(path))} ${paintedPercentage(tally([file]), style)}\n${lines.join("")}`;
  });
  return listings.join("");
}

export function formatChanges(changes: CoveredFiles, style: Style): string {
  const count = tally(changes.values());
  if (count.statements === 0) return "\nNo statement has changed.\n";
  const gaps = [...changes].flatMap(([path, file]) =>
    gapsOf(file).map(
      ({ kind, text }) => `  ${style.locate(path)}:${text} ${kind === "lines" ? "did not run" : "was not taken"}\n`,
    ),
  );
  const lines = `${count.covered} of ${plural(count.statements, "changed line")}`;
  const branches = count.branches > 0 ? ` and ${count.coveredBranches} of their ${count.branches} branches` : "";
  return `\n${lines}${branches} covered: ${paintedPercentage(count, style)}\n${gaps.join("")}`;
}
