import assert from "node:assert/strict";
import { chmodSync, readFileSync, statSync } from "node:fs";
import { test } from "node:test";
import { formatBuildFile } from "../../src/format/format.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { LAYOUTS } from "./layouts.ts";

const format = (text) => formatBuildFile({ path: "BUILD", text });

for (const [name, before, after] of LAYOUTS) {
  test(`layout: ${name}`, () => {
    assert.equal(format(before), after);
    assert.equal(format(after), after);
  });
}

test("what could change a target is left alone", () => {
  for (const text of [
    'filegroup(\n    name = "a",\n    srcs = [\n        "z",\n        "//b:b",\n        "z",\n    ],\n)\n',
    'rule(\n    tool = declare("t"),\n    data = declare("d"),\n)\n',
    'x = "\\d \\; \\1"\n\ny = (a,)\n',
  ])
    assert.equal(format(text), text);
});

test("a comment on a rule's first line stays there, where `# keep` marks the rule", () => {
  assert.equal(format('rule( # keep\n name="a")'), 'rule(  # keep\n    name = "a",\n)\n');
});

const UNTIDY = "filegroup(srcs=['é'],name='a')\n";
const TIDY = 'filegroup(\n    name = "a",\n    srcs = ["é"],\n)\n';

test("plz fmt prints, checks and rewrites", async (t) => {
  const repo = tempRepo(t, {
    "my app/BUILD": UNTIDY,
    "ok/BUILD.plz": TIDY,
    "defs/a.build_defs": "x=1",
    "plz-out/BUILD": "y=1",
  });
  assert.equal(succeeded(await repo.plz("format")).stdout, TIDY);
  const quiet = await repo.plz("fmt", "-q");
  assert.deepEqual([quiet.status, quiet.stdout + quiet.stderr], [1, ""]);
  const check = await repo.plz("fmt", "--check");
  assert.equal(check.status, 1);
  assert.match(check.stdout, /^\+ {4}name = "a",$/m);
  assert.match(check.stderr, /1 file is not formatted\nhint: run `plz fmt --write`/);
  assert.equal(repo.read("my app/BUILD"), UNTIDY);
  assert.equal(succeeded(await repo.plz("fmt", "-w")).stderr, "Formatted my app/BUILD\n");
  assert.deepEqual(["my app/BUILD", "defs/a.build_defs"].map(repo.read), [TIDY, "x=1"]);
  succeeded(await repo.plz("fmt", "-q"));
  succeeded(await repo.start(["fmt", "-w", "a.build_defs"], { cwd: "defs" }).done);
  assert.equal(repo.read("defs/a.build_defs"), "x = 1\n");
});

test("a file keeps its encoding, line ends and mode", async (t) => {
  const saved = (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const repo = tempRepo(t, { BUILD: saved(UNTIDY) });
  chmodSync(repo.path("BUILD"), 0o600);
  succeeded(await repo.plz("fmt", "-w"));
  assert.deepEqual([readFileSync(repo.path("BUILD")), statSync(repo.path("BUILD")).mode & 0o777], [saved(TIDY), 0o600]);
  succeeded(await repo.plz("fmt", "--check"));
});

test("a broken file is reported with its place, and the others are still formatted", async (t) => {
  const repo = tempRepo(t, { "a/BUILD": "rule(\n", "b/BUILD": UNTIDY });
  const { status, stderr } = await repo.plz("fmt", "-w");
  assert.equal(status, 1);
  assert.match(stderr, /a\/BUILD:1:5: error: this `\(` is never closed/);
  assert.deepEqual(["a/BUILD", "b/BUILD"].map(repo.read), ["rule(\n", TIDY]);
  assert.match((await repo.plz("fmt", "absent")).stderr, /there is no file `absent`/);
  assert.match((await repo.plz("fmt", "-wq")).stderr, /leave one out/);
});

test("what plz tidy writes is formatted", async (t) => {
  const repo = tempRepo(t, {
    "shop/__init__.py": "",
    "shop/prices.py": "",
    "shop/notes.txt": "",
    "till/main.py": 'import shop.prices, stock.count\nif __name__ == "__main__": pass\n',
    "stock/count.py": "",
    "tests/test_prices.py": "import shop.prices, stock.count\ndef test_it(): pass\n",
  });
  succeeded(await repo.plz("tidy"));
  assert.match(repo.read("till/BUILD"), /python_binary/);
  assert.equal(succeeded(await repo.plz("fmt")).stdout, "");
});
