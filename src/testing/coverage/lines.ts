// The one model of coverage: what ran of each file's lines and branches.

import { getOrAdd } from "../../support/collections.ts";

/** A line from which the code can go on in several ways. */
export interface Branching {
  readonly exits: number;
  /** The lines that it never went on to. A negative number stands for leaving a function. */
  readonly missed: readonly number[];
}

export interface FileCoverage {
  /** One for each line: `C` ran, `U` did not, and `N` is not a statement, like any line after the last letter. */
  readonly letters: string;
  /** By line. It is empty unless branches were measured. */
  readonly branches: ReadonlyMap<number, Branching>;
}

/** By repository path. */
export type CoveredFiles = ReadonlyMap<string, FileCoverage>;

/** What one test reported. */
export interface Coverage {
  readonly files: CoveredFiles;
  /** A Python test's `ProjectSettings` as JSON. The tests of one project give the same text. */
  readonly project?: string | undefined;
}

/** Above any real file, and low enough that a wrong number in a report cannot use up memory. */
const MOST_LINES = 5_000_000;

export interface FileBuilder {
  line(number: number, ran: boolean): void;
  branch(line: number, branching: Branching): void;
}

/** Collects what a report says, in any order. A line that ran once has run. */
export class CoverageBuilder {
  readonly #files = new Map<string, { letters: (string | undefined)[]; branches: Map<number, Branching> }>();

  file(path: string): FileBuilder {
    const file = getOrAdd(this.#files, path, () => ({ letters: [], branches: new Map() }));
    return {
      line(number, ran) {
        if (!Number.isInteger(number) || number > MOST_LINES)
          throw new Error(`\`${path}\` cannot have a line ${number}`);
        if (number >= 1 && file.letters[number - 1] !== "C") file.letters[number - 1] = ran ? "C" : "U";
      },
      branch: (line, branching) => void file.branches.set(line, branching),
    };
  }

  finish(): CoveredFiles {
    const joined = (letters: readonly (string | undefined)[]): string =>
      Array.from(letters, (it) => it ?? "N").join("");
    return new Map([...this.#files].map(([path, file]) => [path, { ...file, letters: joined(file.letters) }]));
  }
}

/** Marks what ran in `other`, but takes no statement or branch from it, since its settings may differ. */
export function withRunsOf(file: FileCoverage, other: FileCoverage): FileCoverage {
  const stillMissed = ([line, { exits, missed }]: [number, Branching]): [number, Branching] => {
    const theirs = other.branches.get(line)?.missed ?? missed;
    return [line, { exits, missed: missed.filter((end) => theirs.includes(end)) }];
  };
  return {
    letters: file.letters.replace(/U/g, (letter, index) => (other.letters[index] === "C" ? "C" : letter)),
    branches: new Map([...file.branches].map(stillMissed)),
  };
}

function mergeFile(a: FileCoverage, b: FileCoverage): FileCoverage {
  const letters = a.letters.padEnd(b.letters.length, "N").replace(/N/g, (letter, index) => b.letters[index] ?? letter);
  return withRunsOf({ letters, branches: new Map([...b.branches, ...a.branches]) }, b);
}

export function mergeFiles(all: readonly CoveredFiles[]): CoveredFiles {
  const merged = new Map<string, FileCoverage>();
  for (const [path, file] of all.flatMap((files) => [...files])) {
    const earlier = merged.get(path);
    merged.set(path, earlier ? mergeFile(earlier, file) : file);
  }
  return merged;
}

/** Merges several runs of one test. */
export function mergeCoverage(runs: readonly Coverage[]): Coverage {
  return { files: mergeFiles(runs.map(({ files }) => files)), project: runs.at(-1)?.project };
}

/** The line ran, but some way on from it was never taken. */
export const isPartial = ({ letters, branches }: FileCoverage, line: number): boolean =>
  letters[line - 1] !== "U" && (branches.get(line)?.missed.length ?? 0) > 0;

export interface Gap {
  readonly line: number;
  readonly kind: "lines" | "branch";
  /** As coverage.py writes it: `7`, `7-9`, `7->12` or `7->exit`. */
  readonly text: string;
}

export const exitName = (end: number): string => (end > 0 ? String(end) : "exit");

/** The stretches that did not run, which only a line that ran ends, and the missed branches that they do not explain. */
export function gapsOf(file: FileCoverage): Gap[] {
  const gaps = [...file.letters.matchAll(/U(?:[UN]*U)?/g)].map(({ index, 0: { length } }): Gap => {
    return { line: index + 1, kind: "lines", text: length === 1 ? `${index + 1}` : `${index + 1}-${index + length}` };
  });
  for (const [line, { missed }] of file.branches) {
    for (const end of isPartial(file, line) ? missed : []) {
      if (file.letters[end - 1] !== "U") gaps.push({ line, kind: "branch", text: `${line}->${exitName(end)}` });
    }
  }
  return gaps.sort((a, b) => a.line - b.line);
}
