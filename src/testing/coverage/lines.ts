// The one model of coverage. A file has a letter for each line: `C` ran, `U` did not, and `N` is not a statement.

/** By repository path. Lines after the last letter are no statements. */
export type Coverage = ReadonlyMap<string, string>;

export interface Tally {
  readonly covered: number;
  readonly statements: number;
}

/** Above any real file, and low enough that a wrong number in a report cannot use up memory. */
const MOST_LINES = 5_000_000;

/** Collects what a report says, in any order. A line that ran once has run. */
export class CoverageBuilder {
  readonly #files = new Map<string, (string | undefined)[]>();

  file(path: string): (line: number, ran: boolean) => void {
    const letters = this.#files.get(path) ?? [];
    this.#files.set(path, letters);
    return (line, ran) => {
      if (!Number.isInteger(line) || line > MOST_LINES) throw new Error(`\`${path}\` cannot have a line ${line}`);
      if (line >= 1 && letters[line - 1] !== "C") letters[line - 1] = ran ? "C" : "U";
    };
  }

  finish(): Coverage {
    return new Map([...this.#files].map(([path, letters]) => [path, Array.from(letters, (it) => it ?? "N").join("")]));
  }
}

function mergeLines(a: string, b: string): string {
  if (a === b) return a;
  const letterAt = (_: unknown, i: number): string => ["C", "U"].find((it) => a[i] === it || b[i] === it) ?? "N";
  return Array.from({ length: Math.max(a.length, b.length) }, letterAt).join("");
}

export function mergeCoverage(all: readonly Coverage[]): Coverage {
  const merged = new Map<string, string>();
  for (const coverage of all) {
    for (const [path, lines] of coverage) merged.set(path, mergeLines(merged.get(path) ?? lines, lines));
  }
  return merged;
}

export function tally(files: Iterable<string>): Tally {
  let [covered, statements] = [0, 0];
  for (const lines of files) {
    for (const letter of lines) {
      if (letter !== "N") statements++;
      if (letter === "C") covered++;
    }
  }
  return { covered, statements };
}

/** A file with no statements is fully covered. */
export const percentage = ({ covered, statements }: Tally): number => (statements ? (100 * covered) / statements : 100);

/** Rounds so that `100%` means every line, and `0%` means none. */
export function formatPercentage(count: Tally): string {
  const exact = percentage(count);
  return `${exact > 0 && exact < 100 ? Math.min(99, Math.max(1, Math.round(exact))) : exact}%`;
}

/** The first and last line of each stretch that did not run. Lines that are no statements do not end one. */
export function missedRanges(lines: string): [first: number, last: number][] {
  return [...lines.matchAll(/U(?:[UN]*U)?/g)].map((match) => [match.index + 1, match.index + match[0].length]);
}

export const rangeText = ([first, last]: readonly [number, number]): string =>
  first === last ? `${first}` : `${first}-${last}`;

/** Chooses a figure's colour. */
export function gradeOf(count: Tally): "high" | "middling" | "low" {
  return percentage(count) >= 80 ? "high" : percentage(count) >= 50 ? "middling" : "low";
}
