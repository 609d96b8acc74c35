// Reads the command line of `plz test`: which tests, and how to run them.
import { join, resolve } from "node:path";
import { isTest, type TestOptions, type TestTarget } from "../../engine/testing/run.ts";
import { Failure } from "../../support/failure.ts";
import { userCacheDir } from "../../support/user-cache.ts";
import type { Invocation } from "../command.ts";
import type { Flags } from "../flags.ts";
import type { Session } from "../session.ts";
import { DEFAULT_RESULTS_FILE, previouslyFailed } from "./result-files.ts";

export const TEST_FLAGS = {
  num_runs: { type: "integer", short: "n", help: "Run each test this many times; every run must pass" },
  sequentially: { type: "switch", help: "With --num_runs, let each run of a test end before the next starts" },
  rerun: { type: "switch", help: "Run tests even if they have passed before" },
  failed: { type: "switch", short: "f", help: "Run only the targets that failed last time" },
  show_output: { type: "switch", short: "s", help: "Show what tests print, even when they pass" },
  stream_results: { type: "switch", help: "Print each target's line as soon as it ends" },
  detailed: { type: "switch", help: "List every case" },
  debug: { type: "switch", short: "d", help: "Run one test on this terminal, and stop in the debugger if it fails" },
  shell: { type: "optional", value: "run", help: "Open a shell where one test would run; `run` runs it there instead" },
  failing_tests_ok: { type: "switch", help: "Exit with 0 even if tests fail" },
  test_results_file: { type: "text", value: "FILE", help: `Write the JUnit XML here, not to ${DEFAULT_RESULTS_FILE}` },
  surefire_dir: { type: "text", value: "DIR", help: "Write each target's JUnit XML below this folder" },
} as const satisfies Flags;

export type TestInvocation = Invocation<typeof TEST_FLAGS>;

/** After the first word, only what cannot be a test's name is a label. */
const LABEL = /^(\/\/|:|@.*(\/\/|:))|(^|\/)\.\.\.$/;

export function splitArguments({ positionals, rest }: TestInvocation): { labels: string[]; args: string[] } {
  const isLabel = (word: string, index: number): boolean => index === 0 || LABEL.test(word);
  const selectors = positionals.filter((word, index) => !isLabel(word, index));
  return { labels: positionals.filter(isLabel), args: [...selectors, ...rest] };
}

/** As in Please, a relative path starts at the repository's root. */
export function resultsFile({ root }: Session, { flags }: TestInvocation): string {
  return resolve(root, flags.test_results_file ?? DEFAULT_RESULTS_FILE);
}

/** Each test has a home of its own, where it would otherwise unpack every wheel again. */
export function sharedPexCache(): { PEX_ROOT: string } {
  return { PEX_ROOT: resolve(process.env.PEX_ROOT || join(userCacheDir(process.env), "pex")) };
}

/** For the commands that build in a config of their own, unless the user names one. */
export function inConfig<I extends Pick<Invocation, "globals">>(
  invocation: I,
  config: string,
  overrides: string[] = [],
): I {
  const { globals } = invocation;
  const own = { config: globals.config ?? config, override: [...overrides, ...globals.override] };
  return { ...invocation, globals: { ...globals, ...own }, recorder: undefined };
}

export function testOptions(invocation: TestInvocation): TestOptions {
  const { num_runs: runs = 1, sequentially, rerun } = invocation.flags;
  if (runs < 1) throw new Failure("usage", `\`--num_runs\` must be at least 1, not ${runs}`);
  return { args: splitArguments(invocation).args, runs, sequentially, rerun, unkeyedEnv: sharedPexCache() };
}

/** Those that failed last time and are still there, within the given labels if there are any. */
async function failedTests(session: Session, invocation: TestInvocation, labels: string[]): Promise<TestTarget[]> {
  const failed = await previouslyFailed(resultsFile(session, invocation));
  const packages = session.labels(failed).map(({ label }) => label.text.replace(/:[^:]*$/, ":all"));
  if (failed.length === 0) return [];
  const candidates = await session.targets(labels.length > 0 ? labels : packages, { manual: true, hidden: true });
  return candidates.filter(isTest).filter(({ label }) => failed.includes(label.text));
}

export async function chooseTests(session: Session, invocation: TestInvocation): Promise<TestTarget[]> {
  const { labels } = splitArguments(invocation);
  if (invocation.flags.failed) return failedTests(session, invocation, labels);
  const targets = await session.targets(labels, { testsOnly: true });
  const tests = targets.filter(isTest);
  const others = targets.filter((target) => !isTest(target));
  const [other] = others;
  // A list from `plz query` may well hold other targets among its tests.
  if (other && tests.length === 0 && !labels.includes("-")) {
    throw new Failure("usage", `\`${other.label}\` is not a test`, {
      span: other.span,
      hint: `\`plz test ${other.label.text.replace(/:[^:]*$/, ":all")}\` runs the tests of its package`,
    });
  }
  return tests;
}
