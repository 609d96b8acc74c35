// The one model of test results. Every reader gives it, and every report is made from it.
import type { Label } from "../graph/label.ts";
import type { Coverage } from "./coverage/lines.ts";

export const OUTCOMES = ["passed", "failed", "error", "skipped", "expected-failure", "not-impacted"] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** One run of one case. */
export interface CaseRun {
  readonly outcome: Outcome;
  readonly seconds: number;
  /** The kind of fault, such as an exception's class. */
  readonly type?: string | undefined;
  /** A fault's summary, or the reason for a skip. */
  readonly message?: string | undefined;
  /** The assertion and its traceback. */
  readonly details?: string | undefined;
  /** Absent when the runner does not capture what each case prints. */
  readonly stdout?: string | undefined;
  readonly stderr?: string | undefined;
}

/** The execution that decides the case, and what names it. */
export interface TestCase extends CaseRun {
  readonly classname: string;
  readonly name: string;
  /** Where it failed, relative to the repository's root. */
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  /** `selector`, if there, is the argument that makes the test run this case alone. */
  readonly properties?: readonly (readonly [name: string, value: string])[] | undefined;
  /** Its other executions that went wrong, when the test ran more than once. */
  readonly otherFaults?: readonly CaseRun[] | undefined;
  /** Stands for a fault of the whole test, such as a crash, and is named after the target. */
  readonly synthetic?: boolean | undefined;
}

/** One run of a test's command. */
export interface TestAttempt {
  readonly cases: readonly TestCase[];
  /** Both of its streams, as they arrived. */
  readonly output: string;
  readonly seconds: number;
  /** Only if it was asked for, and the test wrote some. */
  readonly coverage?: Coverage | undefined;
}

export interface TestResult extends TestAttempt {
  readonly label: Label;
  /** Milliseconds since the epoch. */
  readonly startedAt: number;
  /** It was not run: it passed earlier with the same inputs. */
  readonly cached: boolean;
  /** It was not run: it passed earlier with other sources, but all that it used of them is the same. */
  readonly notImpacted?: boolean | undefined;
  /** The cached pass is also the target's last result in this checkout. */
  readonly fresh: boolean;
  readonly runs: number;
  readonly failedRuns: number;
  /** The files of the checkout that it was asked to update, and did. */
  readonly updates?: readonly { readonly path: string; readonly change: string }[];
}

export const isFault = ({ outcome }: CaseRun): boolean => outcome === "failed" || outcome === "error";

export const fullName = ({ classname, name }: TestCase): string => (classname ? `${classname}.${name}` : name);

export const hasPassed = ({ cases }: Pick<TestAttempt, "cases">): boolean => !cases.some(isFault);

export function countOutcomes(cases: Iterable<CaseRun>): Record<Outcome, number> {
  const counts = { passed: 0, failed: 0, error: 0, skipped: 0, "expected-failure": 0, "not-impacted": 0 };
  for (const { outcome } of cases) counts[outcome]++;
  return counts;
}

export function selectorOf({ properties }: TestCase): string | undefined {
  return properties?.findLast(([name]) => name === "selector")?.[1];
}

/** The result of a test that a failed build kept from running. Without it the reports would read as a pass. */
export function notRun(label: Label, cause: string): TestResult {
  const message = `the test did not run: ${cause}`;
  const cases: TestCase[] = [
    { classname: "", name: label.name, outcome: "error", seconds: 0, type: "BuildFailed", message, synthetic: true },
  ];
  return {
    label,
    cases,
    output: "",
    seconds: 0,
    startedAt: Date.now(),
    cached: false,
    fresh: false,
    runs: 0,
    failedRuns: 0,
  };
}
