// Runs all the tests of one command.

import { Failure } from "../support/failure.ts";
import {
  isPlain,
  type PreparedTest,
  prepareTest,
  type TestContext,
  type TestOptions,
  type TestTarget,
} from "./action.ts";
import { TestHistory, type TestRecord } from "./history.ts";
import { keepingResult, keptResult } from "./kept-results.ts";
import { RemoteSetups } from "./remote-setup.ts";
import { fullName, hasPassed, isFault, notRun, type TestResult } from "./results.ts";
import { runTest } from "./run.ts";
import type { RepeatedSetUp } from "./session/diagnose.ts";
import { asSessionMember, sessionName } from "./session/members.ts";

export interface SuiteResult {
  readonly results: readonly TestResult[];
  /** These stand in the reports for the tests that `failures` kept from running. */
  readonly stopped: readonly TestResult[];
  readonly failures: readonly Failure[];
  /** The failed tests that have cases which pass in a shared session, with the number of those. */
  readonly failOnlyAlone: ReadonlyMap<TestTarget, number>;
  readonly repeatedSetUp: RepeatedSetUp | undefined;
}

/** Each test is tried in a session only once, and only if it has never passed here. The answer is remembered. */
async function diagnose(
  context: TestContext,
  alone: ReadonlyMap<PreparedTest, TestResult>,
  options: TestOptions,
  history: TestHistory,
): Promise<Pick<SuiteResult, "failOnlyAlone" | "repeatedSetUp">> {
  if (alone.size === 0) return { failOnlyAlone: new Map(), repeatedSetUp: undefined };
  const { casesThatFailOnlyAlone, repeatedSetUp } = await import("./session/diagnose.ts");
  const failed = [...alone].filter(([, result]) => !hasPassed(result));
  const isPlainRun = options.args.length === 0 && !options.updateFiles;
  const untried = failed.filter(([{ target }, { cases, runs }]) => {
    // A crash or a hang would only be repeated, and a second chance for a flaky test would prove nothing.
    return (
      isPlainRun && runs === 1 && !cases.some((each) => each.synthetic) && !history.of(target.label).needsNoDiagnosis
    );
  });
  for (const [{ target }, names] of await casesThatFailOnlyAlone(context, new Map(untried), options)) {
    history.update(target.label, { needsNoDiagnosis: true, failOnlyAlone: names });
  }
  const counts = failed.map(([{ target }, { cases }]) => {
    const known = new Set(history.of(target.label).failOnlyAlone);
    return [target, cases.filter((each) => isFault(each) && known.has(fullName(each))).length] as const;
  });
  return {
    failOnlyAlone: new Map(counts.filter(([, count]) => count > 0)),
    repeatedSetUp: repeatedSetUp([...alone.values()]),
  };
}

/** The longest test starts first. One that has never run here may be the longest. */
function expectedMsOf({ seconds = 1e6, hasFailed }: TestRecord, { failuresFirst }: TestOptions): number {
  return 1000 * (failuresFirst && hasFailed ? 1e7 : seconds);
}

/** What the history is to keep of a result. */
function lessonOf(result: TestResult, { args }: TestOptions, isInSession: boolean): TestRecord {
  const hasFailed = !hasPassed(result);
  if (args.length > 0) return hasFailed ? { hasFailed } : {};
  const passedAlone = hasFailed || isInSession ? {} : { needsNoDiagnosis: true, failOnlyAlone: [] };
  return { ...passedAlone, hasFailed, seconds: result.seconds / result.runs };
}

export async function runSuite(
  context: TestContext,
  tests: readonly TestTarget[],
  options: TestOptions,
  onResult: (result: TestResult) => void,
): Promise<SuiteResult> {
  const history = new TestHistory(context.graph.root);
  const results = new Map<TestTarget, TestResult>();
  const pending = tests.filter((target) => {
    const result = keptResult(target, options);
    if (result) results.set(target, result);
    if (result) onResult(result);
    return !result;
  });
  context.reporter.planTests(pending.length);
  const sharing = new Set(pending.filter((target) => sessionName(target, options) !== undefined));
  const sessions =
    sharing.size > 0
      ? new (await import("./session/sessions.ts")).SharedSessions(context, [...sharing], options, history)
      : undefined;
  const tracker =
    options.impacted && isPlain(options) && pending.length > 0
      ? new (await import("./impact/tracker.ts")).ImpactTracker(context)
      : undefined;
  const remoteSetups = new RemoteSetups(context);
  // A worker pays for itself only from the second run on.
  const useWorker = tests.length > 1 || options.runs > 1 || context.engine.keepsWorkers;
  /** Those that have just run by themselves, but could share a session. */
  const alone = new Map<PreparedTest, TestResult>();
  const errors = new Map<TestTarget, unknown>();

  const run = async (target: TestTarget, expectedMs: number): Promise<TestResult> => {
    const prepared = await prepareTest(context, target, options);
    const canShare = prepared.settings.projectFiles.length > 0;
    const session = canShare && sharing.has(target) ? sessions : undefined;
    if (!session) sessions?.finish(target);
    const keyed = session ? asSessionMember(prepared) : prepared;
    // A session's coverage is not kept, so no record can stand for it.
    const mayTrack = tracker && !(session && options.coverage);
    const { test, tracked } = mayTrack
      ? await tracker.track(keyed, history.of(target.label).hasFailed)
      : { test: keyed, tracked: undefined };
    const result = await runTest(context, session ? test : await remoteSetups.addTo(test), options, {
      session,
      useWorker,
      expectedMs,
      tracked,
    });
    if (!result.fresh && !result.notImpacted)
      history.update(target.label, lessonOf(result, options, session !== undefined));
    if (canShare && !session && !result.cached && !result.notImpacted) alone.set(test, result);
    results.set(target, result);
    onResult(result);
    return result;
  };
  const timed = pending.map((target) => [target, expectedMsOf(history.of(target.label), options)] as const);
  await Promise.all(
    timed
      .sort(([, a], [, b]) => b - a)
      .map(([target, expectedMs]) =>
        keepingResult(target, options, () => run(target, expectedMs))
          .catch((error) => errors.set(target, error))
          .finally(() => sessions?.finish(target)),
      ),
  );

  // An edit may interrupt `plz watch` at any time, and its next round must know what has failed.
  history.save();
  const [failures, stopped] = [new Set<Failure>(), [] as TestResult[]];
  for (const target of tests.filter((each) => errors.has(each))) {
    const error = errors.get(target);
    if (!(error instanceof Failure)) throw error;
    failures.add(error);
    stopped.push(notRun(target.label, error.message));
  }
  // A failed build may have stopped the engine. The passes keep their traces, from which a later command records them.
  await tracker?.save().catch((error) => failures.has(error) || Promise.reject(error));
  const advice = await diagnose(context, failures.size === 0 ? alone : new Map(), options, history);
  history.save();
  return { results: tests.flatMap((target) => results.get(target) ?? []), stopped, failures: [...failures], ...advice };
}
