// How coverage reads on a terminal.

import { plural } from "../../support/text.ts";
import {
  type Coverage,
  formatPercentage,
  gradeOf,
  missedRanges,
  rangeText,
  type Tally,
  tally,
} from "../../testing/coverage/lines.ts";
import type { Palette } from "../terminal.ts";
import type { ReportOptions } from "./test-report.ts";

type Style = Pick<ReportOptions, "paint" | "locate">;

const MOST_RANGES_SHOWN = 6;

function paintedPercentage(count: Tally, paint: Palette, width = 0): string {
  const style = { high: paint.success, middling: paint.warning, low: paint.error }[gradeOf(count)];
  return style(formatPercentage(count).padStart(width));
}

function missed(letters: string, most: number): string {
  const ranges = missedRanges(letters).map(rangeText);
  return ranges.length > most
    ? `${ranges.slice(0, most).join(", ")} and ${ranges.length - most} more`
    : ranges.join(", ");
}

export function formatTable(files: Coverage, { paint, locate }: Style): string {
  if (files.size === 0) return "\nThere are no files to report on.\n";
  const width = [...files.keys()].reduce((widest, path) => Math.max(widest, locate(path).length), "Total".length);
  const row = (name: string, count: Tally, ranges: string): string => {
    const numbers = [count.statements, count.statements - count.covered].map((each) => String(each).padStart(8));
    return `${name.padEnd(width)}${numbers.join("")}${paintedPercentage(count, paint, 7)}${ranges && `  ${ranges}`}\n`;
  };
  const heading = paint.faint(`${"File".padEnd(width)}   Lines  Missed  Cover  Missed lines`);
  const rows = [...files].map(([path, letters]) =>
    row(locate(path), tally([letters]), missed(letters, MOST_RANGES_SHOWN)),
  );
  return `\n${heading}\n${rows.join("")}${row("Total", tally(files.values()), "")}`;
}

/** The marks are coverage.py's: `>` ran and `!` did not. */
export function formatListing(files: Coverage, sourceOf: (path: string) => readonly string[], style: Style): string {
  const { paint, locate } = style;
  const listings = [...files].map(([path, letters]) => {
    const source = sourceOf(path);
    const lines = source.map((text, index) => {
      const number = paint.faint(String(index + 1).padStart(String(source.length).length + 1));
      if (letters[index] === "U") return `${number} ${paint.error(`! ${text}`)}\n`;
      return `${number} ${letters[index] === "C" ? paint.success(">") : " "} ${text}`.trimEnd().concat("\n");
    });
    return `\n${paint.strong(locate(path))} ${paintedPercentage(tally([letters]), paint)}\n${lines.join("")}`;
  });
  return listings.join("");
}

export function formatChanges(changes: Coverage, { paint, locate }: Style): string {
  const count = tally(changes.values());
  if (count.statements === 0) return "\nNo statement has changed.\n";
  const gaps = [...changes].flatMap(([path, letters]) =>
    missedRanges(letters).map((range) => `  ${locate(path)}:${rangeText(range)} did not run\n`),
  );
  const lines = `${count.covered} of ${plural(count.statements, "changed line")}`;
  return `\n${lines} covered: ${paintedPercentage(count, paint)}\n${gaps.join("")}`;
}
