// How test results read on a terminal.

import { shellQuote } from "../../support/shell-words.ts";
import { plural } from "../../support/text.ts";
import {
  countOutcomes,
  fullName,
  hasPassed,
  isFault,
  type Outcome,
  selectorOf,
  type TestCase,
  type TestResult,
} from "../../testing/results.ts";
import type { Palette } from "../terminal.ts";
import { hintFor } from "./test-hints.ts";

export interface ReportOptions {
  readonly paint: Palette;
  /** List every case. */
  readonly detailed: boolean;
  /** Show what tests printed even if they passed. */
  readonly showOutput: boolean;
  /** Turns a repository path into one that opens from the user's directory. */
  readonly locate: (path: string) => string;
  /** `plz test`, with the flags that shaped this run's build. */
  readonly command: string;
}

const HEADINGS: Readonly<Record<Outcome, string>> = {
  passed: "PASS",
  failed: "FAIL",
  error: "ERROR",
  skipped: "SKIP",
  "expected-failure": "XFAIL",
  "not-impacted": "SKIP",
};

/** In a long summary, cached passes would push what has happened off the screen. */
const MOST_CACHED_LISTED = 20;
const MOST_FAULTS_RECALLED = 5;

function duration(seconds: number): string {
  return seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
}

const indented = (text: string, margin = "    "): string => text.trimEnd().replace(/^(?=.)/gm, margin);

function counts(cases: readonly TestCase[], paint: Palette): string {
  const count = countOutcomes(cases);
  const flaky = cases.filter((each) => !isFault(each) && each.otherFaults).length;
  const parts = [
    count.passed > 0 && paint.success(`${count.passed} passed`),
    count.failed > 0 && paint.error(`${count.failed} failed`),
    count.error > 0 && paint.error(plural(count.error, "error")),
    count["not-impacted"] > 0 && `${count["not-impacted"]} not impacted`,
    count.skipped > 0 && paint.warning(`${count.skipped} skipped`),
    count["expected-failure"] > 0 && paint.warning(plural(count["expected-failure"], "expected failure")),
    flaky > 0 && paint.warning(`${flaky} flaky`),
  ];
  return parts.filter(Boolean).join(", ") || "no tests";
}

function placeOf({ file, line }: TestCase, { locate }: ReportOptions): string {
  return file ? `${locate(file)}${line ? `:${line}` : ""}: ` : "";
}

function faultLines(result: TestResult, fault: TestCase, options: ReportOptions): string[] {
  const { label } = result;
  const { paint, command, locate } = options;
  const { message = "", details = "" } = fault;
  const name = fault.synthetic ? "" : ` ${fullName(fault)}`;
  const lines = [`${paint.error(HEADINGS[fault.outcome])} ${label.text}${paint.strong(name)}`];
  const place = fault.file ? paint.strong(placeOf(fault, options)) : "";
  // The details usually repeat the message in full.
  const summary = details.trim() ? message.trim().split("\n")[0] : message.trim();
  if (place || summary) lines.push(indented(place + summary, "  "));
  if (details.trim() && details.trim() !== summary) {
    // Pytest marks the lines that explain a failure with `E`.
    lines.push(indented(details.replace(/^\s*\n/, "").replace(/^E {3}.*/gm, (line) => paint.error(line))));
  }
  for (const printed of [fault.stdout, fault.stderr]) if (printed?.trim()) lines.push(indented(printed));
  const hint = hintFor(fault, result, locate);
  if (hint) lines.push(`  ${paint.hint("hint:")} ${hint}`);
  const selector = selectorOf(fault);
  const rerun = [label.text, ...(selector ? ["--", selector] : [])].map(shellQuote).join(" ");
  return [...lines, `  ${paint.hint("rerun:")} ${command} ${rerun}`, ""];
}

/** What a finished test has to show at once: its failures, and what it printed. Often nothing. */
export function formatFindings(result: TestResult, options: ReportOptions): string {
  const faults = result.cases.filter(isFault);
  const lines = faults.flatMap((fault) => faultLines(result, fault, options));
  // A runner that captures each case's output prints only a second copy of these failures.
  const unexplained = faults.some(({ stdout }) => stdout === undefined);
  const printers = options.showOutput ? result.cases.filter((each) => !isFault(each) && each.stdout?.trim()) : [];
  const printed = printers.map(
    (each) =>
      `${options.paint.faint(`Output of ${result.label.text} ${fullName(each)}:`)}\n${each.stdout?.trimEnd()}\n`,
  );
  if (printed.length > 0) lines.unshift(printed.join("\n"));
  if ((options.showOutput || unexplained) && result.output.trim()) {
    lines.unshift(options.paint.faint(`Output of ${result.label.text}:`), result.output.trimEnd(), "");
  }
  return lines.map((line) => `${line}\n`).join("");
}

export function formatTarget(result: TestResult, { paint, detailed }: ReportOptions): string {
  const { label, cases, cached, notImpacted, runs, failedRuns, seconds } = result;
  const verdict = notImpacted ? paint.faint("SKIP") : hasPassed(result) ? paint.success("PASS") : paint.error("FAIL");
  const history = runs > 1 ? ` (${failedRuns > 0 ? `${failedRuns} of ${runs} runs failed` : `${runs} runs`})` : "";
  const time = notImpacted ? "" : ` ${paint.faint(cached ? "[cached]" : `in ${duration(seconds)}`)}`;
  const listed = (detailed ? cases : []).map((each) => {
    const reason = isFault(each) || !each.message ? "" : `: ${each.message}`;
    return `  ${HEADINGS[each.outcome].padEnd(5)} ${fullName(each)}${reason} ${paint.faint(duration(each.seconds))}`;
  });
  return [`${verdict} ${label.text} ${counts(cases, paint)}${time}${history}`, ...listed, ""].join("\n");
}

/** A line for each of a target's first faults, whose details have scrolled away by the end of a long run. */
function recalledFaults({ cases }: TestResult, options: ReportOptions): string {
  const faults = cases.filter(isFault);
  const lines = faults.slice(0, MOST_FAULTS_RECALLED).map((fault) => {
    return `  ${placeOf(fault, options)}${fault.synthetic ? fault.message : fault.name}\n`;
  });
  const others = faults.length - lines.length;
  return lines.join("") + (others > 0 ? `  and ${others} more\n` : "");
}

/** A line for each target, with those that failed last, and the totals. */
export function formatSummary(results: readonly TestResult[], seconds: number, options: ReportOptions): string {
  const cached = results.filter((result) => result.cached).length;
  const notImpacted = results.filter((result) => result.notImpacted).length;
  const listsCached = options.detailed || cached <= MOST_CACHED_LISTED;
  const isListed = (result: TestResult): boolean =>
    result.notImpacted ? options.detailed : listsCached || !result.cached;
  const recalls = !options.detailed && results.length > 1;
  const lines = [
    ...results.filter((result) => hasPassed(result) && isListed(result)),
    ...results.filter((result) => !hasPassed(result)),
  ].map((result) => formatTarget(result, options) + (recalls ? recalledFaults(result, options) : ""));
  const notRun = [cached > 0 && `${cached} cached`, notImpacted > 0 && `${notImpacted} not impacted`].filter(Boolean);
  const targets = plural(results.length, "test target") + (notRun.length > 0 ? ` (${notRun.join(", ")})` : "");
  const all = counts(
    results.flatMap(({ cases }) => cases),
    options.paint,
  );
  // With nothing run there is no time worth telling.
  const time = cached + notImpacted < results.length ? ` in ${duration(seconds)}` : "";
  return `${lines.join("")}${options.paint.strong(targets)}: ${all}${time}\n`;
}
