import { rmSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { Failure } from "../../support/failure.ts";
import { shellQuote } from "../../support/shell-words.ts";
import { plural } from "../../support/text.ts";
import { DEFAULT_SUREFIRE_DIR, withoutOutputOfPasses, writeResultFiles } from "../../testing/result-files.ts";
import { hasPassed, notRun, type TestResult } from "../../testing/results.ts";
import { runTest, type TestOptions, type TestTarget } from "../../testing/run.ts";
import { EXIT } from "../command.ts";
import { formatFindings, formatSummary, formatTarget, type ReportOptions } from "../display/test-report.ts";
import type { GlobalFlags } from "../global-flags.ts";
import type { Session } from "../session.ts";
import { chooseTests, resultsFile, type TestInvocation, testOptions } from "./flags.ts";

function rerunCommand({ repo_root, config, arch, profile, override }: GlobalFlags): string {
  const flag = (name: string, ...values: (string | undefined)[]): string[] =>
    values.flatMap((value) => (value === undefined ? [] : [name, shellQuote(value)]));
  const where = [...flag("-r", repo_root), ...flag("-c", config === "cover" ? undefined : config), ...flag("-a", arch)];
  return ["plz test", ...where, ...flag("--profile", ...profile), ...flag("-o", ...override)].join(" ");
}

function reportOptions({ root }: Session, { flags, globals, terminal }: TestInvocation): ReportOptions {
  return {
    paint: terminal.paint,
    detailed: flags.detailed,
    showOutput: flags.show_output && !globals.show_all_output,
    locate: (path) => relative(process.cwd(), resolve(root, path)),
    command: rerunCommand(globals),
  };
}

/** Runs the given tests, or else those that the command line asks for, and reports on them. */
export async function runTests(
  session: Session,
  invocation: TestInvocation,
  { coverage, tests: given }: { coverage?: TestOptions["coverage"]; tests?: readonly TestTarget[] } = {},
): Promise<{ status: number; results: TestResult[] }> {
  const { flags, terminal } = invocation;
  const startedAt = Date.now();
  const options = { ...testOptions(session, invocation), coverage };
  const report = reportOptions(session, invocation);
  const tests = given ?? (await chooseTests(session, invocation));
  const file = resultsFile(session, invocation);
  // A run that is cut short must not leave the last one's report to be taken for its own.
  rmSync(file, { force: true });

  session.reporter.planTests(tests.length);
  const endings = await Promise.allSettled(
    tests.map(async (target) => {
      const result = await runTest(session, target, options);
      const text = formatFindings(result, report) + (flags.stream_results ? formatTarget(result, report) : "");
      if (text !== "") terminal.err(text);
      return result;
    }),
  );
  invocation.signal.throwIfAborted();
  const results: TestResult[] = [];
  const failures = new Set<Failure>();
  const stopped: TestResult[] = [];
  for (const [index, { label }] of tests.entries()) {
    const ending = endings[index];
    if (ending?.status === "fulfilled") results.push(ending.value);
    else if (ending?.reason instanceof Failure) {
      failures.add(ending.reason);
      stopped.push(notRun(label, ending.reason.message));
    } else throw ending?.reason;
  }

  const surefireDir = flags.surefire_dir ?? join(session.root, DEFAULT_SUREFIRE_DIR);
  const stored = session.config.boolean("Test.StoreTestOutputOnSuccess") ? results : results.map(withoutOutputOfPasses);
  const reports = writeResultFiles([...stored, ...stopped], file, resolve(session.root, surefireDir));
  if (results.length > 0) terminal.err(formatSummary(results, (Date.now() - startedAt) / 1000, report));
  else if (tests.length === 0) terminal.err(flags.failed ? "No test failed last time.\n" : "No tests to run.\n");
  if (stopped.length > 0) terminal.err(`${plural(stopped.length, "test target")} did not run, as a build failed.\n`);
  const buildStatus = session.reportFailures([...failures]);
  if (buildStatus !== 0) return { status: buildStatus, results };

  const matchedNothing = options.args.length > 0 && tests.length > 0 && results.every(({ cases }) => !cases.length);
  if (matchedNothing) {
    const hint = "`plz test --detailed` with no selector lists the cases";
    terminal.error(new Failure("usage", `no test case matches \`${options.args.join(" ")}\``, { hint }));
  }
  const passed = results.every(hasPassed) && !matchedNothing;
  if (passed) invocation.recorder?.writeReceipt({ reports });
  return { status: passed || flags.failing_tests_ok ? EXIT.ok : EXIT.tests, results };
}
