// Writes results as JUnit XML with Surefire's elements for repeated runs.

import { compareLabels } from "../../graph/label.ts";
import { getOrAdd } from "../../support/collections.ts";
import { type CaseRun, countOutcomes, isFault, type TestCase, type TestResult } from "../results.ts";
import { type Attributes, element, escaped } from "./markup.ts";

const textElement = (name: string, text: string | undefined): string => (text ? element(name, {}, escaped(text)) : "");

const streams = ({ stdout, stderr }: CaseRun): string =>
  textElement("system-out", stdout) + textElement("system-err", stderr);

function propertiesElement(properties: TestCase["properties"]): string {
  if (!properties) return "";
  return element("properties", {}, properties.map(([name, value]) => element("property", { name, value })).join(""));
}

function verdictElement({ outcome, type, message, details = "" }: CaseRun): string {
  if (outcome === "passed") return "";
  if (outcome === "skipped") return element("skipped", { message });
  if (outcome === "expected-failure" || outcome === "not-impacted")
    return element("skipped", { type: outcome, message });
  return element(outcome === "failed" ? "failure" : "error", { type, message }, escaped(details));
}

function caseElement(testCase: TestCase): string {
  const { classname, name, file, line, seconds, otherFaults = [] } = testCase;
  let content = propertiesElement(testCase.properties) + verdictElement(testCase);
  for (const fault of otherFaults) {
    const tag = (isFault(testCase) ? "rerun" : "flaky") + (fault.outcome === "failed" ? "Failure" : "Error");
    const body = textElement("stackTrace", fault.details) + streams(fault);
    content += element(tag, { type: fault.type, message: fault.message }, body);
  }
  return element("testcase", { classname, name, file, line, time: seconds.toFixed(3) }, content + streams(testCase));
}

function totals(cases: readonly TestCase[], seconds: number): Attributes {
  const counts = countOutcomes(cases);
  return {
    tests: cases.length,
    failures: counts.failed,
    errors: counts.error,
    skipped: counts.skipped + counts["expected-failure"] + counts["not-impacted"],
    time: seconds.toFixed(3),
  };
}

/** Services such as GitLab keep only one of the cases that have the same suite, class and name. */
function withDistinctNames({ label, cases }: TestResult): TestCase[] {
  const taken = new Set<string>();
  const repeats = new Map<string, number>();
  return cases.map((testCase) => {
    const classname = testCase.classname || label.pkg.replaceAll("/", ".");
    const key = `${classname}\0${testCase.name}`;
    let suffix = "";
    while (taken.has(key + suffix)) {
      repeats.set(key, (repeats.get(key) ?? 1) + 1);
      suffix = ` (${repeats.get(key)})`;
    }
    taken.add(key + suffix);
    return { ...testCase, classname, name: testCase.name + suffix };
  });
}

/** The names that several of these targets have. Their suites go by their whole labels. */
export function sharedNames(results: readonly TestResult[]): Set<string> {
  const [seen, shared] = [new Set<string>(), new Set<string>()];
  for (const { label } of results) (seen.has(label.name) ? shared : seen).add(label.name);
  return shared;
}

/** A server reports the same passes again and again. By whether the suite goes by its whole label. */
const suiteTexts = { label: new WeakMap<TestResult, string>(), name: new WeakMap<TestResult, string>() };

function suiteElement(result: TestResult, shared: ReadonlySet<string>): string {
  const { label, seconds, startedAt, cached, notImpacted, output } = result;
  const cases = withDistinctNames(result);
  const attributes = {
    name: shared.has(label.name) ? label.text : label.name,
    package: label.pkg.replaceAll("/", "."),
    ...totals(cases, seconds),
    timestamp: new Date(startedAt).toISOString().slice(0, 19),
  };
  // The label is there because a dotted package cannot be turned back into one.
  const properties = propertiesElement([
    ["label", label.text],
    ["cached", String(cached)],
    ...(notImpacted ? [["impacted", "false"] as const] : []),
  ]);
  const content = properties + cases.map(caseElement).join("") + textElement("system-out", output);
  return element("testsuite", attributes, `\n${content}`);
}

/** One suite for each target, in the order of their labels. */
export function formatJUnit(
  results: readonly TestResult[],
  shared: ReadonlySet<string> = sharedNames(results),
): string {
  const sorted = results.toSorted((a, b) => compareLabels(a.label, b.label));
  const all = totals(
    sorted.flatMap(({ cases }) => cases),
    sorted.reduce((sum, { seconds }) => sum + seconds, 0),
  );
  const suites = sorted
    .map((result) =>
      getOrAdd(suiteTexts[shared.has(result.label.name) ? "label" : "name"], result, () =>
        suiteElement(result, shared),
      ),
    )
    .join("");
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("testsuites", all, `\n${suites}`)}`;
}
