// From a test target to the action that runs it.
import { join, resolve } from "node:path";
import { ACTION_DIR, type Action } from "../action/action.ts";
import type { Engine, Runfiles } from "../engine/engine.ts";
import type { Graph } from "../graph/graph.ts";
import { spanOf, type Target, type TestSettings, workPath } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { shellQuote } from "../support/shell-words.ts";
import { userCacheDir } from "../support/user-cache.ts";
import { UPDATES_DIR } from "./file-updates.ts";
import { COVERAGE_FILE, RESULTS_FILE, TRACE_FILE } from "./verdict.ts";

export type TestTarget = Target & { readonly test: TestSettings };

export const isTest = (target: Target): target is TestTarget => target.test !== undefined;

export interface TestOptions {
  /** Given to every test's command. A run with arguments is not cached. */
  readonly args: readonly string[];
  /** A pass is cached even with arguments, since they only name what to check. */
  readonly cachesWithArgs?: boolean;
  /** More than one turns off retries and caching, and every run must pass. */
  readonly runs: number;
  readonly sequentially: boolean;
  readonly rerun: boolean;
  /** Every test that can share a session does, whatever its rule says. */
  readonly sharedSession: boolean;
  /** A test is not run if its record shows that no edit can have changed its result. */
  readonly impacted: boolean;
  /** Those that failed last time start before the longest. */
  readonly failuresFirst?: boolean | undefined;
  /** What a test changes in its directory is changed in the checkout too. */
  readonly updateFiles: boolean;
  /** Asks for coverage from every test that may give it and has none of these labels. */
  readonly coverage?: { readonly exceptLabels: readonly string[] } | undefined;
}

export const hasOwnArguments = ({ args, cachesWithArgs }: TestOptions): boolean => args.length > 0 && !cachesWithArgs;

/** Only such a run has a result that is worth keeping. */
export const isPlain = ({ args, runs, updateFiles }: TestOptions): boolean =>
  args.length === 0 && runs === 1 && !updateFiles;

export interface TestContext {
  readonly graph: Graph;
  readonly engine: Engine;
  readonly reporter: { warn(warning: Failure): void; planTests(count: number): void };
}

export interface PreparedTest {
  /** The target that the user knows, which names the results. */
  readonly target: TestTarget;
  /** Those of the target that is run in its place, if there is one. */
  readonly settings: TestSettings;
  readonly runfiles: Runfiles;
  readonly action: Action;
}

/** Relative to the root. Runs count from 1. */
export const testDirectory = (target: Target, run: number): string => `${workPath(target, "tmp")}._test/run_${run}`;

/** Each test has a home of its own, where it would otherwise unpack every wheel again. */
export function sharedPexCache(): { PEX_ROOT: string } {
  return { PEX_ROOT: resolve(process.env.PEX_ROOT || join(userCacheDir(process.env), "pex")) };
}

/** A test can provide `test_run`: another test that is run in its place, so that its own outputs need not be built. */
export async function targetToRun(graph: Graph, target: TestTarget): Promise<TestTarget> {
  const [label] = target.provides.get("test_run") ?? [];
  const standIn = label ? await graph.target(label, target) : target;
  if (isTest(standIn)) return standIn;
  throw new Failure("parse", `\`${standIn.label}\` is provided as \`test_run\`, but is not a test`, {
    span: spanOf(target, standIn.label),
    hint: "give it `test = True`",
  });
}

function testCommand(graph: Graph, test: TestSettings, runfiles: Runfiles, args: readonly string[]): string {
  const command = runfiles.substitute(graph.command(test.command)) || '"$TEST"';
  const words = args.map(shellQuote).join(" ");
  if (test.argsPlaceholder) return command.replaceAll(test.argsPlaceholder, () => words);
  return words === "" ? command : `${command} ${words}`;
}

function isMeasured({ test, labels }: TestTarget, { coverage }: TestOptions): boolean {
  return coverage !== undefined && !test.noCoverage && !coverage.exceptLabels.some((label) => labels.includes(label));
}

/** Builds what the test needs, throwing any `Failure`. */
export async function prepareTest(
  { graph, engine }: TestContext,
  target: TestTarget,
  options: TestOptions,
): Promise<PreparedTest> {
  const { args, updateFiles } = options;
  const standIn = await targetToRun(graph, target);
  const settings = standIn.test;
  const runfiles = await engine.runfiles(standIn, "test");
  const measured = isMeasured(target, options);
  const results = `${ACTION_DIR}/${RESULTS_FILE}`;
  const action = runfiles.action({
    command: testCommand(graph, settings, runfiles, args),
    env: {
      RESULTS_FILE: results,
      GTEST_OUTPUT: `xml:${results}`,
      TEST_ARGS: args.join(","),
      ...(args.length > 0 && { TESTS: args.join(" ") }),
      ...(measured && { COVERAGE: "true", COVERAGE_FILE: `${ACTION_DIR}/${COVERAGE_FILE}` }),
      ...(updateFiles && { PLZ_TEST_UPDATE_FILES: "true" }),
    },
    unkeyedEnv: sharedPexCache(),
    outputs: [
      RESULTS_FILE,
      UPDATES_DIR,
      ...(measured ? [COVERAGE_FILE] : []),
      ...(settings.impact ? [TRACE_FILE] : []),
      ...settings.outputs,
    ],
    timeoutSeconds: settings.timeout,
    sandbox: settings.sandbox,
    worker: settings.worker && runfiles.substitute(settings.worker),
  });
  return { target, settings, runfiles, action };
}
