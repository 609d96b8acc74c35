// How test results read on a terminal.
import {
  countOutcomes,
  hasPassed,
  isFault,
  type Outcome,
  selectorOf,
  type TestCase,
  type TestResult,
} from "../../engine/testing/results.ts";
import { shellQuote } from "../../support/shell-words.ts";
import { plural } from "../../support/text.ts";
import type { Palette } from "../terminal.ts";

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
};

function duration(seconds: number): string {
  return seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
}

const indented = (text: string, margin = "    "): string => text.trimEnd().replace(/^(?=.)/gm, margin);

const caseName = ({ classname, name }: TestCase): string => (classname ? `${classname}.${name}` : name);

function counts(cases: readonly TestCase[], paint: Palette): string {
  const count = countOutcomes(cases);
  const flaky = cases.filter((each) => !isFault(each) && each.otherFaults).length;
  const parts = [
    count.passed > 0 && paint.success(`${count.passed} passed`),
    count.failed > 0 && paint.error(`${count.failed} failed`),
    count.error > 0 && paint.error(plural(count.error, "error")),
    count.skipped > 0 && paint.warning(`${count.skipped} skipped`),
    count["expected-failure"] > 0 && paint.warning(plural(count["expected-failure"], "expected failure")),
    flaky > 0 && paint.warning(`${flaky} flaky`),
  ];
  return parts.filter(Boolean).join(", ") || "no tests";
}

function faultLines({ label }: TestResult, fault: TestCase, { paint, locate, command }: ReportOptions): string[] {
  const { file, line, message = "", details = "" } = fault;
  const name = fault.synthetic ? "" : ` ${caseName(fault)}`;
  const lines = [`${paint.error(HEADINGS[fault.outcome])} ${label.text}${paint.strong(name)}`];
  const place = file ? paint.strong(`${locate(file)}${line ? `:${line}` : ""}: `) : "";
  // The details usually repeat the message in full.
  const summary = details.trim() ? message.trim().split("\n")[0] : message.trim();
  if (place || summary) lines.push(indented(place + summary, "  "));
  if (details.trim() && details.trim() !== summary) lines.push(indented(details.replace(/^\s*\n/, "")));
  for (const printed of [fault.stdout, fault.stderr]) if (printed?.trim()) lines.push(indented(printed));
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
  if ((options.showOutput || unexplained) && result.output.trim()) {
    lines.unshift(options.paint.faint(`Output of ${result.label.text}:`), result.output.trimEnd(), "");
  }
  return lines.map((line) => `${line}\n`).join("");
}

export function formatTarget(result: TestResult, { paint, detailed }: ReportOptions): string {
  const { label, cases, cached, runs, failedRuns, seconds } = result;
  const verdict = hasPassed(result) ? paint.success("PASS") : paint.error("FAIL");
  const history = runs > 1 ? ` (${failedRuns > 0 ? `${failedRuns} of ${runs} runs failed` : `${runs} runs`})` : "";
  const time = paint.faint(cached ? "[cached]" : `in ${duration(seconds)}`);
  const listed = (detailed ? cases : []).map((each) => {
    const reason = isFault(each) || !each.message ? "" : `: ${each.message}`;
    return `  ${HEADINGS[each.outcome].padEnd(5)} ${caseName(each)}${reason} ${paint.faint(duration(each.seconds))}`;
  });
  return [`${verdict} ${label.text} ${counts(cases, paint)} ${time}${history}`, ...listed, ""].join("\n");
}

/** A line for each target, with those that failed last, and the totals. */
export function formatSummary(results: readonly TestResult[], seconds: number, options: ReportOptions): string {
  const ordered = [...results.filter(hasPassed), ...results.filter((result) => !hasPassed(result))];
  const cached = results.filter((result) => result.cached).length;
  const targets = plural(results.length, "test target") + (cached > 0 ? ` (${cached} cached)` : "");
  const all = counts(
    results.flatMap(({ cases }) => cases),
    options.paint,
  );
  const lines = ordered.map((result) => formatTarget(result, options)).join("");
  // With nothing run there is no time worth telling, and a receipt can repeat the line as it is.
  const time = cached < results.length ? ` in ${duration(seconds)}` : "";
  return `${lines}${options.paint.strong(targets)}: ${all}${time}\n`;
}
