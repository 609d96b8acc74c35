import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { parseLabel } from "../../src/graph/label.ts";
import { readGoOutput } from "../../src/testing/formats/go-reader.ts";
import { failedLabels, readJUnit } from "../../src/testing/formats/junit-reader.ts";
import { formatJUnit } from "../../src/testing/formats/junit-writer.ts";
import { mergeRepeats, mergeRetries } from "../../src/testing/merge.ts";
import { OUTCOMES } from "../../src/testing/results.ts";
import { PYTHON } from "../harness/pythons.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";

const verdicts = (cases) => cases.map(({ name, outcome }) => `${name} ${outcome}`);
const made = (name, outcome, more = {}) => ({ classname: "c", name, outcome, seconds: 0, ...more });
const attempts = (...runs) => runs.map((cases) => ({ cases, output: "", seconds: 0 }));
const result = (label, cases, output = "") => ({
  ...attempts(cases)[0],
  label: parseLabel(label),
  output,
  startedAt: 0,
  cached: false,
  fresh: false,
  runs: 1,
  failedRuns: 0,
});

test("JUnit XML is read in the shapes that runners write", () => {
  const cases = readJUnit(`<?xml version="1.0"?>
    <testsuites><testsuite name="outer"><testsuite name="inner">
      <testcase name="slow" time="1,234.5"/>
      <testcase name="bad" classname="K" file="a.py" line="3"><failure message="m"><![CDATA[x < y]]></failure></testcase>
      <testcase name="broken"><error type="E">\x1b[31mred</error><system-out>printed</system-out></testcase>
      <testcase name="skipped"><skipped>not today</skipped></testcase>
      <testcase name="known"><skipped type="pytest.xfail"/></testcase>
      <testcase name="disabled" status="notrun"/>
      <testcase name="flaky"><flakyFailure message="once"><stackTrace>here</stackTrace></flakyFailure></testcase>
    </testsuite></testsuite></testsuites>`);
  assert.deepEqual(verdicts(cases), [
    "slow passed",
    "bad failed",
    "broken error",
    "skipped skipped",
    "known expected-failure",
    "disabled skipped",
    "flaky passed",
  ]);
  const [slow, bad, broken, skipped, , , flaky] = cases;
  assert.deepEqual([slow.classname, slow.seconds], ["inner", 1234.5]);
  assert.deepEqual([bad.file, bad.line, bad.message, bad.details], ["a.py", 3, "m", "x < y"]);
  assert.deepEqual([broken.details, broken.stdout], ["\x1b[31mred", "printed"]);
  assert.equal(skipped.message, "not today");
  assert.equal(flaky.otherFaults[0].details, "here");
});

test("XML that is cut off anywhere is refused, so a lost failure cannot read as a pass", () => {
  const xml = '<testsuite><testcase name="a"/><testcase name="b"><failure>no</failure></testcase></testsuite>';
  for (let length = 1; length < xml.length; length++) assert.throws(() => readJUnit(xml.slice(0, length)));
});

test("Go test output is read with subtests, parallel cases and a panic", () => {
  const cases = readGoOutput(
    [
      "=== RUN   TestA",
      "=== PAUSE TestA",
      "=== RUN   TestB",
      "=== RUN   TestB/sub",
      "    b_test.go:9: want 1",
      "--- FAIL: TestB (0.25s)",
      "    --- FAIL: TestB/sub (0.00s)",
      "=== CONT  TestA",
      "--- PASS: TestA (1.50s)",
      "--- SKIP: TestC (0.00s)",
      "    c_test.go:2: no network",
      "=== RUN   TestD",
      "panic: boom",
    ].join("\r\n"),
  );
  assert.deepEqual(verdicts(cases), [
    "TestA passed",
    "TestB failed",
    "TestB/sub failed",
    "TestC skipped",
    "TestD error",
  ]);
  assert.equal(cases[0].seconds, 1.5);
  assert.equal(cases[2].message, "b_test.go:9: want 1");
  assert.equal(cases[3].message, "c_test.go:2: no network");
  assert.match(cases[4].details, /panic: boom/);
  assert.equal(readGoOutput("hello"), undefined);
});

test("the report is well-formed and keeps every outcome, whatever the text", () => {
  const random = seeded(7);
  const pieces = [..."\0\x01\x1b\t\n\r <>&\"'é\uFFFE\uFFFF😀", "\uD800", "\uDC00", "]]>", "&amp;", "</testcase>", "a"];
  const text = () => Array.from({ length: random.below(12) }, () => random.pick(pieces)).join("");
  const cases = Array.from({ length: 300 }, () =>
    made(text(), random.pick(OUTCOMES), {
      classname: text(),
      message: text(),
      details: text(),
      stdout: text(),
      properties: [[text(), text()]],
      otherFaults: [made("", "error", { message: text(), details: text() })],
    }),
  );
  const xml = formatJUnit([result("//a.b/c:t", cases, text())]);
  const count = "import sys, xml.etree.ElementTree as E; print(len(E.parse(sys.stdin.buffer).findall('.//testcase')))";
  assert.equal(execFileSync(PYTHON, ["-Sc", count], { input: xml, encoding: "utf8" }), "300\n");
  assert.deepEqual(
    readJUnit(xml).map(({ outcome }) => outcome),
    cases.map(({ outcome }) => outcome),
  );
});

test("text that XML can hold comes back unchanged", () => {
  const text = 'a\t<b>&amp; "é" ]]> 😀\r\nnext';
  const [back] = readJUnit(formatJUnit([result("//:t", [made(text, "failed", { message: text, details: text })])]));
  assert.deepEqual([back.name, back.message, back.details], [text, text, text]);
});

test("targets with only errors count as failed", () => {
  const xml = formatJUnit([
    result("//z:error", [made("a", "error")]),
    result("//m:fine", [made("a", "passed"), made("b", "skipped")]),
    result("//a.b:failed", [made("a", "failed")]),
  ]);
  assert.deepEqual(failedLabels(xml), ["//a.b:failed", "//z:error"]);
});

test("no two cases have the same suite, class and name", () => {
  const xml = formatJUnit([
    result("//a:test", [made("x", "failed"), made("x", "passed"), made("x (2)", "passed")]),
    result("//b/c:test", [made("test", "failed", { classname: "" })]),
    result("//b/c:other", [made("x", "failed")]),
  ]);
  assert.deepEqual(xml.match(/(?<=<testsuite name=")[^"]*/g), ["//a:test", "other", "//b/c:test"]);
  assert.deepEqual(
    readJUnit(xml).map(({ classname, name }) => `${classname} ${name}`),
    ["c x", "c x (2)", "c x (2) (2)", "c x", "b.c test"],
  );
});

test("the reports describe the last command only", async (t) => {
  const rules = (command) => `genrule(name = "made", outs = ["made"], cmd = "${command}")
gentest(name = "good", data = [":made"], test_cmd = "true", no_test_output = True)
gentest(name = "bad", test_cmd = "false", no_test_output = True)`;
  const repo = tempRepo(t, { BUILD: rules("touch $OUT"), "out/TEST-foreign.xml": "<testsuite/>" });
  const run = (...args) => repo.plz("test", "--surefire_dir=out", ...args);
  const reports = () => readdirSync(repo.path("out")).sort();
  await run("//:all");
  repo.write("BUILD", "(");
  await run("//:all");
  assert.deepEqual([reports(), repo.exists("plz-out/log/test_results.xml")], [["TEST-foreign.xml"], false]);
  repo.write("BUILD", rules("false"));
  await run("--failed");
  assert.deepEqual(reports(), ["TEST-bad.xml", "TEST-foreign.xml"]);
  await run("//:good");
  assert.deepEqual(reports(), ["TEST-foreign.xml", "TEST-good.xml"]);
  repo.write("BUILD", rules("touch $OUT"));
  await run("//:good");
  assert.deepEqual(verdicts(readJUnit(repo.read("out/TEST-good.xml"))), ["good passed"]);
});

test("retries need each case to pass once, and repeats need it to pass always", () => {
  const runs = attempts([made("a", "passed"), made("b", "failed")], [made("a", "failed"), made("b", "passed")]);
  assert.deepEqual(verdicts(mergeRetries(runs)), ["a passed", "b passed"]);
  assert.deepEqual(verdicts(mergeRepeats(runs)), ["a failed", "b failed"]);
});

test("a crash is forgiven by a later attempt, but does not forgive an earlier failure", () => {
  const crash = made("t", "error", { synthetic: true });
  assert.deepEqual(verdicts(mergeRetries(attempts([crash], [made("a", "passed")]))), ["a passed"]);
  assert.deepEqual(verdicts(mergeRetries(attempts([made("a", "failed")], [crash]))), ["a failed", "t error"]);
});

test("a passing case does not hide a failing namesake", () => {
  const run = () => [made("a", "passed"), made("a", "failed")];
  assert.deepEqual(verdicts(mergeRetries(attempts(run(), run()))), ["a passed", "a failed"]);
});
