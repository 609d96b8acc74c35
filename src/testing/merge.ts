// Combines several runs of one test into one list of cases.
import { type CaseRun, isFault, type TestAttempt, type TestCase } from "./results.ts";

/** Each case's executions, in order of first appearance. Two cases of one name in one run stay separate. */
function histories(attempts: readonly TestAttempt[]): TestCase[][] {
  const byKey = new Map<string, TestCase[]>();
  for (const { cases } of attempts) {
    const seen = new Map<string, number>();
    for (const testCase of cases) {
      const name = `${testCase.classname}\0${testCase.name}`;
      const occurrence = seen.get(name) ?? 0;
      seen.set(name, occurrence + 1);
      const key = `${name}\0${occurrence}`;
      byKey.set(key, [...(byKey.get(key) ?? []), testCase]);
    }
  }
  return [...byKey.values()];
}

function decidedBy(deciding: TestCase, history: readonly TestCase[]): TestCase {
  const otherFaults = history
    .filter((each) => each !== deciding && isFault(each))
    .map(({ outcome, seconds, type, message, details, stdout, stderr }): CaseRun => {
      return { outcome, seconds, type, message, details, stdout, stderr };
    });
  return otherFaults.length === 0 ? deciding : { ...deciding, otherFaults };
}

/**
 * For a flaky test: a case is good once any attempt says so. The last attempt says which cases there are, so a crash,
 * a time-out or a broken fixture that did not come back is no longer held against the test.
 */
export function mergeRetries(attempts: readonly TestAttempt[]): TestCase[] {
  const latest = new Set(attempts.at(-1)?.cases);
  const diedLast = [...latest].some((testCase) => testCase.synthetic && isFault(testCase));
  return histories(attempts).flatMap((history) => {
    const deciding = history.findLast((each) => !isFault(each)) ?? history.at(-1);
    if (!deciding) return [];
    const current = history.some((each) => latest.has(each));
    return current || diedLast || !isFault(deciding) ? [decidedBy(deciding, history)] : [];
  });
}

/** For repeated runs: a case is bad once any run says so. */
export function mergeRepeats(attempts: readonly TestAttempt[]): TestCase[] {
  return histories(attempts).flatMap((history) => {
    const deciding = history.find(isFault) ?? history[0];
    return deciding ? [decidedBy(deciding, history)] : [];
  });
}
