// Reads JUnit XML in the many shapes that test runners give it.
import { SaxesParser } from "saxes";
import type { CaseRun, Outcome, TestCase } from "../results.ts";

interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: Element[];
  text: string;
}

const RETRIED: Readonly<Record<string, Outcome>> = {
  flakyFailure: "failed",
  rerunFailure: "failed",
  flakyError: "error",
  rerunError: "error",
};

/** By the `type` of a `skipped` element. */
const NOT_PLAIN_SKIPS = new Map<string | undefined, Outcome>([
  ["expected-failure", "expected-failure"],
  ["pytest.xfail", "expected-failure"],
  ["XFAIL", "expected-failure"],
  ["not-impacted", "not-impacted"],
]);

/** Runners often copy a test's control characters into their XML, where none is allowed. */
const TOLERATED = /disallowed character|malformed character entity|only one root|text data outside of root/;

/** Every `testcase` element with the name of the suite around it. Throws if the XML is malformed or cut off. */
function caseElements(xml: string): { element: Element; suite: string }[] {
  const found: { element: Element; suite: string }[] = [];
  const open: Element[] = [];
  const parser = new SaxesParser();
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element) element.text += text;
  };
  parser.on("error", (error) => {
    if (!TOLERATED.test(error.message)) throw error;
  });
  parser.on("opentag", ({ name, attributes }) => {
    const element = { name, attributes, children: [], text: "" };
    const suite = open.findLast((each) => each.name === "testsuite");
    // `test` is UnitTest++'s name for it.
    if (name === "testcase" || name === "test") found.push({ element, suite: suite?.attributes.name ?? "" });
    else open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.write(xml).close();
  return found;
}

const named = ({ children }: Element, name: string): Element[] => children.filter((child) => child.name === name);

function textOf(element: Element, name: string): string | undefined {
  const matches = named(element, name);
  return matches.length === 0 ? undefined : matches.map(({ text }) => text).join("");
}

function positive(text: string | undefined): number | undefined {
  const value = Number(text?.replaceAll(",", ""));
  return Number.isFinite(value) && value > 0 ? value : undefined;
}

function streams(element: Element): Pick<CaseRun, "stdout" | "stderr"> {
  return { stdout: textOf(element, "system-out"), stderr: textOf(element, "system-err") };
}

function verdict(element: Element): Omit<CaseRun, "seconds"> {
  const faults = [...named(element, "failure"), ...named(element, "error")];
  const [first] = faults;
  if (first) {
    const { type, message } = first.attributes;
    const details = faults
      .map(({ text, attributes }) => (text.trim() && text) || (attributes.message ?? ""))
      .join("\n");
    return { outcome: first.name === "failure" ? "failed" : "error", type, message, details };
  }
  const [skipped] = named(element, "skipped");
  if (!skipped) return { outcome: element.attributes.status === "notrun" ? "skipped" : "passed" };
  const message = skipped.attributes.message ?? skipped.text.trim();
  return { outcome: NOT_PLAIN_SKIPS.get(skipped.attributes.type) ?? "skipped", message };
}

function retriedFaults({ children }: Element): CaseRun[] {
  return children.flatMap((child) => {
    const outcome = Object.hasOwn(RETRIED, child.name) ? RETRIED[child.name] : undefined;
    if (!outcome) return [];
    const { type, message, time } = child.attributes;
    const details = textOf(child, "stackTrace") ?? child.text;
    return [{ outcome, seconds: positive(time) ?? 0, type, message, details, ...streams(child) }];
  });
}

export function readJUnit(xml: string): TestCase[] {
  return caseElements(xml).map(({ element, suite }) => {
    const { classname, name = "", time, file, line } = element.attributes;
    const properties = named(element, "properties")
      .flatMap((list) => named(list, "property"))
      .map(({ attributes, text }) => [attributes.name ?? "", attributes.value ?? text] as const);
    const otherFaults = retriedFaults(element);
    return {
      classname: classname ?? element.attributes.suite ?? suite,
      name,
      seconds: positive(time) ?? 0,
      file,
      line: positive(line),
      properties: properties.length > 0 ? properties : undefined,
      otherFaults: otherFaults.length > 0 ? otherFaults : undefined,
      ...verdict(element),
      ...streams(element),
    };
  });
}

/** The labels of the targets that failed, from a report that `formatJUnit` wrote. */
export function failedLabels(xml: string): string[] {
  const labels: string[] = [];
  let failed = false;
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    if (name === "testsuite") failed = Number(attributes.failures) > 0 || Number(attributes.errors) > 0;
    if (failed && name === "property" && attributes.name === "label" && attributes.value) {
      labels.push(attributes.value);
      failed = false;
    }
  });
  parser.write(xml).close();
  return labels;
}
