// Finds out whether a failure comes from running a file alone, and whether set-up is repeated at great cost.
import type { PreparedTest, TestContext, TestOptions } from "../action.ts";
import { fullName, isFault, type TestResult } from "../results.ts";
import { runShare } from "./batch.ts";
import { candidatesFor, membersAmong, type SessionId, sessionOf } from "./members.ts";

/** Building and collecting more than this would take longer than the advice is worth. */
const MOST_COLLECTED = 500;

/** For each failed test, the names of its failed cases that pass once all the tests of its project are collected. */
export async function casesThatFailOnlyAlone(
  context: TestContext,
  failed: ReadonlyMap<PreparedTest, TestResult>,
  given: TestOptions,
): Promise<Map<PreparedTest, string[]>> {
  const options = { ...given, sharedSession: true };
  const sessions = new Map<string, { id: SessionId; tests: [PreparedTest, ...PreparedTest[]] }>();
  for (const test of failed.keys()) {
    const id = sessionOf(test, "");
    const known = sessions.get(id.key);
    if (known) known.tests.push(test);
    else sessions.set(id.key, { id, tests: [test] });
  }
  const mended = new Map<PreparedTest, string[]>();
  for (const { id, tests: running } of sessions.values()) {
    const candidates = (await candidatesFor(context, id)).filter(
      (each) => !running.some(({ target }) => target === each),
    );
    const others = candidates.length > MOST_COLLECTED ? [] : await membersAmong(context, candidates, id, options);
    const members = [...running, ...others];
    for (const test of running) mended.set(test, []);
    if (members.length === 1) continue;
    const share = { directoryNumber: 0, runId: "0".repeat(32), index: 0, count: 1, members, running };
    for (const [test, { cases, hasCrashed }] of await runShare(context, share)) {
      const outcomes = new Map(cases.map((each) => [fullName(each), each.outcome]));
      const hasPassed = !hasCrashed && cases.length > 0 && !cases.some(isFault);
      const before = failed.get(test)?.cases.filter(isFault).map(fullName) ?? [];
      // An error from importing a file has no case to pass in its place.
      mended.set(
        test,
        before.filter((name) => hasPassed || outcomes.get(name) === "passed"),
      );
    }
  }
  return mended;
}

export interface RepeatedSetUp {
  /** What took longest. */
  readonly name: string;
  readonly targets: number;
  /** What doing it only once would have saved. */
  readonly seconds: number;
}

const LEAST_SECONDS = 1;
const LEAST_PART_OF_RUN = 0.25;

/** A runner reports slow set-up of a whole session in a property `session_setup`, as its seconds and its name. */
export function repeatedSetUp(results: readonly TestResult[]): RepeatedSetUp | undefined {
  const times = new Map<string, number[]>();
  for (const [property, value] of results.flatMap(({ cases }) => cases.flatMap(({ properties = [] }) => properties))) {
    const [, seconds, name] = (property === "session_setup" && /^([\d.]+) (.+)$/.exec(value)) || [];
    if (name !== undefined) times.set(name, [...(times.get(name) ?? []), Number(seconds)]);
  }
  const sum = (numbers: readonly number[]): number => numbers.reduce((total, each) => total + each, 0);
  const repeated = [...times].map(([name, all]) => ({
    name,
    targets: all.length,
    seconds: sum(all) - Math.max(...all),
  }));
  const [worst] = repeated.sort((a, b) => b.seconds - a.seconds);
  const seconds = sum(repeated.map((each) => each.seconds));
  const least = Math.max(LEAST_SECONDS, LEAST_PART_OF_RUN * sum(results.map((each) => each.seconds)));
  return worst && seconds >= least ? { ...worst, seconds } : undefined;
}
