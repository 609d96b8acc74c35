import type { Files } from "./monorepo.ts";
import type { Sample, Workspace } from "./workspace.ts";

/** One line of the table. Its figure is `ours / theirs`, or `ours` alone if there is nothing to compare with. */
export interface Row {
  readonly name: string;
  readonly against?: string;
  readonly unit: "ms" | "MB" | "%" | "mutants";
  readonly ours: number;
  readonly theirs?: number;
  readonly atMost?: number | undefined;
}

/** Gives a new workspace, which is removed when the group ends. */
export type NewWorkspace = (files: Files) => Workspace;

/** Cases that share their set-up. */
export type Group = (workspace: NewWorkspace) => Iterable<Row> | AsyncIterable<Row>;

export interface Comparison {
  readonly name: string;
  readonly against: string;
  readonly atMost?: number | undefined;
  readonly rounds: number;
  /** Rounds to run first and not count. Cases that start from empty caches need none. */
  readonly warmUps?: number;
  ours(): Sample;
  theirs(): Sample;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/** The sides take turns, and turns at going first, so that a slow spell of the machine falls on both. */
export function compare({ name, against, atMost, rounds, warmUps = 2, ...sides }: Comparison): Row {
  const times = { ours: [] as number[], theirs: [] as number[] };
  for (let round = -warmUps; round < rounds; round++) {
    for (const side of round % 2 === 0 ? (["ours", "theirs"] as const) : (["theirs", "ours"] as const)) {
      const { milliseconds } = sides[side]();
      if (round >= 0) times[side].push(milliseconds);
    }
  }
  return { name, against, atMost, unit: "ms", ours: median(times.ours), theirs: median(times.theirs) };
}

export const megabytes = ({ peakBytes }: Sample): number => peakBytes / 1e6;

export const againstNode = (space: Workspace, name: string, atMost: number | undefined, ours: () => Sample): Row =>
  compare({
    name,
    against: "an empty Node program",
    atMost,
    rounds: 21,
    ours,
    theirs: () => space.run(space.emptyNode),
  });
