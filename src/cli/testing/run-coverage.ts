import { rmSync } from "node:fs";
import { relative, resolve } from "node:path";
import { writeFileAtomically } from "../../fs/read-write.ts";
import type { Target } from "../../graph/target.ts";
import { branchPoint } from "../../query/git.ts";
import type { Flags } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { formatHtml } from "../../testing/coverage/html.ts";
import { assembleReport, type CoverageReport } from "../../testing/coverage/report.ts";
import { pathMatcher, scopeOf } from "../../testing/coverage/scope.ts";
import { formatPercentage, percentage, reaches, tally } from "../../testing/coverage/tally.ts";
import { formatCobertura, formatJson } from "../../testing/coverage/writers.ts";
import { patternBelow } from "../../testing/select.ts";
import { EXIT, type Invocation } from "../command.ts";
import { formatChanges, formatListing, formatTable } from "../display/coverage-table.ts";
import type { Session } from "../session.ts";
import { splitArguments, TEST_FLAGS } from "./flags.ts";
import { runTests } from "./run-tests.ts";

export const COVER_FLAGS = {
  ...TEST_FLAGS,
  line_coverage_report: { type: "switch", short: "l", help: "Show each file, with the lines that ran and did not" },
  nocoverage_report: { type: "switch", help: "Show no table" },
  include_file: { type: "list", value: "PATTERN", help: "Show only these files or folders" },
  include_all_files: { type: "switch", short: "a", help: "Count all the repository's sources, not only the targets'" },
  incremental: { type: "switch", short: "i", help: "Also report on the lines that this branch has changed" },
  since: { type: "text", value: "REVISION", help: "What --incremental compares with; origin/master by default" },
  fail_under: {
    type: "text",
    value: "PERCENT",
    help: "Exit with 7 if less is covered, in all or of what has changed",
  },
  coverage_results_file: { type: "text", value: "FILE", help: "Write the JSON here; empty for none" },
  coverage_xml_report: { type: "text", value: "FILE", help: "Write the Cobertura XML here; empty for none" },
  coverage_html_report: { type: "text", value: "FILE", help: "Write the HTML here; empty for none" },
} as const satisfies Flags;

type CoverInvocation = Invocation<typeof COVER_FLAGS>;

const usualReport = (extension: string): string => `plz-out/log/coverage.${extension}`;

function reportFiles({ root }: Session, { flags }: CoverInvocation) {
  const at = (given: string | undefined, extension: string): string | undefined =>
    given === "" ? undefined : resolve(root, given ?? usualReport(extension));
  return {
    json: at(flags.coverage_results_file ?? process.env.COVERAGE_RESULTS_FILE, "json"),
    xml: at(flags.coverage_xml_report ?? process.env.COVERAGE_XML_REPORT, "xml"),
    html: at(flags.coverage_html_report, "html"),
  };
}

/** Looked up before any test runs, so that a wrong revision costs no time. */
function comparedCommit({ root }: Session, { flags }: CoverInvocation): string | undefined {
  if (!flags.incremental && flags.since === undefined) return undefined;
  return branchPoint(root, flags.since ?? "origin/master", {
    hint: "use `--incremental` in a git checkout, or leave it out",
  });
}

function show(report: CoverageReport, { root }: Session, { flags, terminal }: CoverInvocation): void {
  const isShown = flags.include_file.length > 0 ? pathMatcher(flags.include_file) : () => true;
  const files = new Map([...report.files].filter(([path]) => isShown(path)));
  const { precision, hasBranches, projects } = report;
  const locate = (path: string): string => relative(process.cwd(), resolve(root, path));
  const style = { paint: terminal.paint, locate, precision, hasBranches };
  const skippable = projects.flatMap(({ settings, files }) => (settings.skip_covered ? [...files] : []));
  const skipped = new Set(skippable.flatMap(([path, file]) => (percentage(tally([file])) === 100 ? path : [])));
  if (flags.line_coverage_report) terminal.err(formatListing(files, report.sourceOf, style));
  if (!flags.nocoverage_report) terminal.err(formatTable(files, skipped, style));
  if (report.changes) terminal.err(formatChanges(report.changes, style));
}

function thresholdFlag({ flags: { fail_under: given } }: CoverInvocation): number | undefined {
  if (given === undefined) return undefined;
  if (/^-?\d+(\.\d+)?$/.test(given)) return Number(given);
  throw new Failure("usage", `\`--fail_under\` needs a number, not \`${given}\``, {
    hint: "write `--fail_under 87.5`",
  });
}

function shortfallOfFlag({ files, changes }: CoverageReport, least: number): Failure[] {
  const reached = percentage(tally((changes ?? files).values()));
  if (reached >= least) return [];
  const subject = changes ? "coverage of the changed lines" : "coverage";
  const message = `${subject} is ${Math.floor(reached * 10) / 10}%, and \`--fail_under\` asks for ${least}%`;
  return [new Failure("usage", message, { hint: "add tests for the missed lines, which `plz cover -l` shows" })];
}

/** Each project's threshold is for the total of its own files. */
function shortfallsOfProjects({ projects, precision: mostPrecise }: CoverageReport): Failure[] {
  return projects.flatMap(({ settings: { fail_under: least = 0, precision = 0, folder, file, overrides }, files }) => {
    const [count, decimals] = [tally(files.values()), Math.max(0, Math.min(precision, mostPrecise))];
    if (least > 0 && files.size === 0) {
      const hint = "check `source`, `include` and `omit`, and any `--cov` in pytest's `addopts`";
      return new Failure("usage", `the coverage settings choose no file, so ${least}% cannot be reached`, { hint });
    }
    if (reaches(count, least, decimals)) return [];
    const setting =
      overrides && "report:fail_under" in overrides ? "`--cov-fail-under`" : `\`fail_under\` in \`${file}\``;
    const subject = folder ? `coverage of \`${folder}\`` : "coverage";
    const message = `${subject} is ${formatPercentage(count, decimals)}, and ${setting} asks for ${least}%`;
    return new Failure("usage", message, { hint: "when you run only some of the tests, add `--fail_under 0`" });
  });
}

/** A library that the labels match counts, even if no test depends on it. */
async function otherTargets(session: Session, invocation: CoverInvocation): Promise<readonly Target[]> {
  const { include_all_files: all, failed } = invocation.flags;
  const { labels: named, files, folders } = await splitArguments(session, invocation);
  const labels = [...named, ...folders.map(patternBelow)];
  // Standard input has been read by now.
  const namesOnlyTests = labels.includes("-") || (labels.length === 0 && (failed || files.length > 0));
  return namesOnlyTests && !all ? [] : session.targets(all ? ["//..."] : labels, { onFailure: () => {} });
}

export async function runCoverage(session: Session, invocation: CoverInvocation): Promise<number> {
  const { config, graph } = session;
  const { terminal } = invocation;
  const outputs = reportFiles(session, invocation);
  // An earlier command's report must not pass for this one's, even if this one writes it elsewhere or not at all.
  for (const [extension, path] of Object.entries(outputs)) {
    for (const each of [usualReport(extension), path ?? []].flat())
      rmSync(resolve(session.root, each), { force: true });
  }
  const [since, threshold] = [comparedCommit(session, invocation), thresholdFlag(invocation)];

  const { status, results } = await runTests(session, invocation, {
    coverage: { exceptLabels: config.list("Test.DisableCoverage") },
  });
  if (status !== EXIT.ok && status !== EXIT.tests) return status;
  const tested = results.flatMap(({ label }) => graph.loaded(label) ?? []);
  const scope = await scopeOf(graph, config, [...tested, ...(await otherTargets(session, invocation))]);
  const report = await assembleReport(session, results, scope, since);

  if (outputs.json) writeFileAtomically(outputs.json, formatJson(report));
  if (outputs.xml) writeFileAtomically(outputs.xml, formatCobertura(report, session.root));
  if (outputs.html) writeFileAtomically(outputs.html, formatHtml(report));
  show(report, session, invocation);
  if (outputs.html) terminal.err(`${terminal.paint.hint("report:")} ${relative(process.cwd(), outputs.html)}\n`);
  if (report.tests.size === 0 && results.length > 0) {
    const hint = config.text("Build.Config") === "cover" ? "a test reports it in `$COVERAGE_FILE`" : "leave out `-c`";
    terminal.warn(new Failure("usage", "no test reported any coverage", { hint }));
  }
  const shortfalls = threshold === undefined ? shortfallsOfProjects(report) : shortfallOfFlag(report, threshold);
  for (const failure of shortfalls) terminal.error(failure);
  return shortfalls.length > 0 ? EXIT.tests : status;
}
