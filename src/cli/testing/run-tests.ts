import { relative, resolve } from "node:path";
import { Failure } from "../../support/failure.ts";
import { shellQuote } from "../../support/shell-words.ts";
import { plural } from "../../support/text.ts";
import type { TestOptions, TestTarget } from "../../testing/action.ts";
import { DEFAULT_SUREFIRE_DIR, ResultFiles, withoutOutputOfPasses } from "../../testing/result-files.ts";
import { hasPassed, type TestResult } from "../../testing/results.ts";
import { runSuite } from "../../testing/suite.ts";
import { EXIT } from "../command.ts";
import { formatAdvice } from "../display/test-advice.ts";
import { formatFindings, formatSummary, formatTarget, type ReportOptions } from "../display/test-report.ts";
import type { GlobalFlags } from "../global-flags.ts";
import type { Session } from "../session.ts";
import { chooseTests, resultsFile, type TestInvocation, testOptions } from "./flags.ts";

function rerunCommand({ repo_root, config, arch, profile, override }: GlobalFlags, inSession: boolean): string {
  const flag = (name: string, ...values: (string | undefined)[]): string[] =>
    values.flatMap((value) => (value === undefined ? [] : [name, shellQuote(value)]));
  const where = [...flag("-r", repo_root), ...flag("-c", config === "cover" ? undefined : config), ...flag("-a", arch)];
  return [
    "plz test",
    ...(inSession ? ["--shared_session"] : []),
    ...where,
    ...flag("--profile", ...profile),
    ...flag("-o", ...override),
  ].join(" ");
}

function reportOptions({ root }: Session, { flags, globals, terminal }: TestInvocation): ReportOptions {
  return {
    paint: terminal.paint,
    detailed: flags.detailed,
    showOutput: flags.show_output && !globals.show_all_output,
    locate: (path) => relative(process.cwd(), resolve(root, path)),
    command: rerunCommand(globals, flags.shared_session),
  };
}

/** Runs the given tests, or else those that the command line asks for, and reports on them. */
export async function runTests(
  session: Session,
  invocation: TestInvocation,
  { tests: given, ...more }: Pick<TestOptions, "coverage" | "failuresFirst"> & { tests?: readonly TestTarget[] } = {},
): Promise<{ status: number; results: readonly TestResult[] }> {
  const { flags, terminal } = invocation;
  const startedAt = Date.now();
  const options = { ...(await testOptions(session, invocation)), ...more };
  const report = reportOptions(session, invocation);
  const surefireDir = resolve(session.root, flags.surefire_dir ?? DEFAULT_SUREFIRE_DIR);
  const files = new ResultFiles(resultsFile(session, invocation), surefireDir, session.graph.fs);
  const abandon = (error: unknown): never => {
    files.abandon();
    throw error;
  };
  const tests = given ?? (await chooseTests(session, invocation).catch(abandon));
  files.retire();

  const suite = await runSuite(session, tests, options, (result) => {
    const text = formatFindings(result, report) + (flags.stream_results ? formatTarget(result, report) : "");
    if (text !== "") terminal.err(text);
  }).catch(abandon);
  if (invocation.signal.aborted) abandon(invocation.signal.reason);
  const { results, stopped, failures } = suite;

  const stored = session.config.boolean("Test.StoreTestOutputOnSuccess") ? results : results.map(withoutOutputOfPasses);
  files.write([...stored, ...stopped]);
  if (results.length > 0) terminal.err(formatSummary(results, (Date.now() - startedAt) / 1000, report));
  else if (tests.length === 0) terminal.err(flags.failed ? "No test failed last time.\n" : "No tests to run.\n");
  const advice = formatAdvice(suite, report);
  if (advice !== "") terminal.err(advice);
  if (stopped.length > 0) terminal.err(`${plural(stopped.length, "test target")} did not run, as a build failed.\n`);
  const buildStatus = session.reportFailures(failures);
  if (buildStatus !== 0) return { status: buildStatus, results };

  const matchedNothing = options.args.length > 0 && tests.length > 0 && results.every(({ cases }) => !cases.length);
  if (matchedNothing) {
    const hint = "`plz test --detailed` with no selector lists the cases";
    terminal.error(new Failure("usage", `no test case matches \`${options.args.join(" ")}\``, { hint }));
  }
  const passed = results.every(hasPassed) && !matchedNothing;
  return { status: passed || flags.failing_tests_ok ? EXIT.ok : EXIT.tests, results };
}
