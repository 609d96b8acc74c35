// Writes results as JUnit XML with Surefire's elements for repeated runs. It is well-formed whatever the text holds.
import { compareLabels } from "../../graph/label.ts";
import { countOutcomes, type Execution, isFault, type TestCase, type TestResult } from "./results.ts";

type Attributes = Readonly<Record<string, string | number | undefined>>;

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\t": "&#9;",
  "\n": "&#10;",
  "\r": "&#13;",
};
// Each also matches what XML 1.0 cannot hold even as a reference: control characters and lone surrogates.
const IN_TEXT = /[&<>]|[^\t\n -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const IN_ATTRIBUTE = /[&<>"]|[^ -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function escaped(text: string, special = IN_TEXT): string {
  return text.replace(special, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return ENTITIES[character] ?? (hex.length > 2 ? `\\u${hex}` : `\\x${hex.padStart(2, "0")}`);
  });
}

function element(name: string, attributes: Attributes, content = ""): string {
  let start = `<${name}`;
  for (const key in attributes) {
    const value = attributes[key];
    if (value !== undefined) start += ` ${key}="${typeof value === "number" ? value : escaped(value, IN_ATTRIBUTE)}"`;
  }
  return content === "" ? `${start}/>\n` : `${start}>${content}</${name}>\n`;
}

const textElement = (name: string, text: string | undefined): string => (text ? element(name, {}, escaped(text)) : "");

const streams = ({ stdout, stderr }: Execution): string =>
  textElement("system-out", stdout) + textElement("system-err", stderr);

function propertiesElement(properties: TestCase["properties"]): string {
  if (!properties) return "";
  return element("properties", {}, properties.map(([name, value]) => element("property", { name, value })).join(""));
}

function verdictElement({ outcome, type, message, details = "" }: Execution): string {
  if (outcome === "passed") return "";
  if (outcome === "skipped") return element("skipped", { message });
  if (outcome === "expected-failure") return element("skipped", { type: outcome, message });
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
    skipped: counts.skipped + counts["expected-failure"],
    time: seconds.toFixed(3),
  };
}

function suiteElement({ label, cases, seconds, startedAt, cached, output }: TestResult): string {
  const attributes = {
    name: label.name,
    package: label.pkg.replaceAll("/", "."),
    ...totals(cases, seconds),
    timestamp: new Date(startedAt).toISOString().slice(0, 19),
  };
  // The label is there because a dotted package cannot be turned back into one.
  const properties = propertiesElement([
    ["label", label.text],
    ["cached", String(cached)],
  ]);
  const content = properties + cases.map(caseElement).join("") + textElement("system-out", output);
  return element("testsuite", attributes, `\n${content}`);
}

/** One suite for each target, in the order of their labels. */
export function formatJUnit(results: readonly TestResult[]): string {
  const sorted = results.toSorted((a, b) => compareLabels(a.label, b.label));
  const all = totals(
    sorted.flatMap(({ cases }) => cases),
    sorted.reduce((sum, { seconds }) => sum + seconds, 0),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("testsuites", all, `\n${sorted.map(suiteElement).join("")}`)}`;
}
