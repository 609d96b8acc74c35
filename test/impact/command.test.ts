import assert from "node:assert/strict";
import { test } from "node:test";
import { needs, succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { downloadingRepo } from "../testing/rig.ts";
import { BY_FILE, configFor, edit, explained, hasMonitoring, impacted, shop } from "./rig.ts";

const TOTAL_CHANGED = "`Basket.total` in `shop/prices.py` changed";

async function recordedShop(t, files = shop()) {
  const repo = tempRepo(t, files);
  assert.deepEqual((await impacted(repo, 0)).ran, { total: "it has no record yet", count: "it has no record yet" });
  return repo;
}

test("an edit reruns the tests that ran it, and the others are reported apart from passes", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = await recordedShop(t);
  edit(repo, "shop/prices.py", "count * RATE", "RATE * count");
  const { ran, spared, stderr, verdicts } = await impacted(repo, 0);
  assert.deepEqual([ran, spared], [{ total: TOTAL_CHANGED }, ["count"]]);
  assert.match(stderr, /^2 test targets \(1 not impacted\): 1 passed, 1 not impacted in /m);
  assert.deepEqual(verdicts, ["test not-impacted", "test passed"]);
  const report = repo.read("plz-out/surefire-reports/shop/TEST-count.xml");
  assert.match(report, /tests="1" failures="0" errors="0" skipped="1"/);
  assert.match(report, /name="cached" value="false"\/>\s*<property name="impacted" value="false"/);

  const again = await impacted(repo, 0, "--detailed");
  assert.match(again.stderr, /^SKIP \/\/shop:count 1 not impacted$/m);
  assert.match(again.stderr, /^2 test targets \(1 cached, 1 not impacted\): 1 passed, 1 not impacted$/m);

  const plain = await explained(repo, 0);
  assert.deepEqual(Object.keys(plain.ran), ["count"], "only the test that really ran has a cached pass");
  assert.match((await impacted(repo, 0)).stderr, /^2 test targets \(2 cached\): 2 passed$/m);
});

test("layout, comments and code that nothing ran rerun nothing", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = await recordedShop(t);
  edit(repo, "shop/prices.py", "return count * RATE", "# Why.\n\n        return (count\n            * RATE)");
  edit(repo, "shop/prices.py", "return 1", "return 2");
  edit(repo, "shop/total_test.py", "class T", "# A comment.\nclass T");
  repo.write("shop/stock.py", `\uFEFF# Größe\n${repo.read("shop/stock.py")}`.replaceAll("\n", "\r\n"));
  assert.deepEqual((await impacted(repo, 0)).spared, ["count", "total"]);
  edit(repo, "shop/prices.py", "* RATE", "* RATE + 1");
  assert.deepEqual((await impacted(repo, 7)).failed, ["total"]);
});

test("any other input reruns a test, and is named", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = await recordedShop(t);
  edit(repo, "shop/prices.py", "RATE = 2", "RATE = 2.0");
  assert.equal((await impacted(repo, 0)).ran.count, "`shop/prices.py` changed outside the bodies of its functions");
  edit(repo, "shop/prices.py", "return 1", "return 2");
  repo.write("shop/count.txt", "4");
  edit(repo, "shop/stock.py", "3", "4");
  assert.deepEqual((await impacted(repo, 0)).ran, { count: "`shop/count.txt` changed" });
  repo.write("shop/more.py", "");
  edit(repo, "shop/BUILD", '"stock.py"', '"stock.py", "more.py"');
  assert.match((await impacted(repo, 0)).ran.total, /`shop\/more\.py` was added/);
});

test("before Python 3.12 the unit is a file's code", async (t) => {
  if (!needs(t, BY_FILE[0], "a Python before 3.12")) return;
  const files = shop(configFor(BY_FILE[0]));
  const repo = await recordedShop(t, {
    ...files,
    "shop/__init__.py": "",
    "shop/total_test.py": files["shop/total_test.py"].replace("import shop", "import shop.prices"),
    "shop/count_test.py": files["shop/count_test.py"].replace(", shop", ", shop.stock"),
  });
  edit(repo, "shop/prices.py", "class", "# A comment.\nclass");
  assert.deepEqual((await impacted(repo, 0)).spared, ["count", "total"]);
  edit(repo, "shop/prices.py", "return 1", "return 2");
  assert.deepEqual((await impacted(repo, 0)).ran, { total: "`unused` in `shop/prices.py` changed" });
});

test("a pass with no record, a failure, `--rerun`, arguments and `plz clean` all make a test run", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = tempRepo(t, shop());
  await explained(repo, 0);
  assert.equal((await impacted(repo, 0)).ran.total, "its last pass was not recorded");
  const ranAfterEdit = async (...args) => {
    repo.write("shop/prices.py", `${repo.read("shop/prices.py")}#\n`);
    return (await impacted(repo, 0, "//shop:total", ...args)).ran.total;
  };
  assert.equal(await ranAfterEdit(), undefined);
  assert.equal(await ranAfterEdit("--rerun"), "--rerun was given");
  assert.equal(await ranAfterEdit("test"), "it was given arguments");
  assert.equal(await ranAfterEdit(), undefined);
  edit(repo, "shop/prices.py", "count * RATE", "0");
  await explained(repo, 7);
  edit(repo, "shop/prices.py", "return 0", "return count * RATE");
  assert.equal(await ranAfterEdit(), "it failed last time");
  succeeded(await repo.plz("clean", "//shop:total"));
  assert.equal(await ranAfterEdit(), "it has no record yet");
});

test("a damaged or missing record costs a run at most", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = await recordedShop(t);
  const record = "plz-out/tmp/shop/total._test/record-v1";
  repo.write(record, repo.read(record).slice(0, -20));
  edit(repo, "shop/prices.py", "return 1", "return 2");
  assert.deepEqual((await impacted(repo, 0, "-o", "cache.dir:")).ran, { total: "it has no record yet" });
  repo.remove("plz-out");
  edit(repo, "shop/prices.py", "return 2", "return 3");
  assert.deepEqual((await impacted(repo, 0)).spared, ["count", "total"], "this machine's cache has them too");
});

test("the setting turns it on, `--noimpacted` turns it off, and both flags together are an error", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = await recordedShop(t, shop(configFor(undefined, "[Test]\nImpacted = true")));
  edit(repo, "shop/prices.py", "return 1", "return 2");
  assert.deepEqual((await explained(repo, 0)).spared, ["count", "total"]);
  assert.deepEqual(Object.keys((await explained(repo, 0, "--noimpacted")).ran).sort(), ["count", "total"]);
  assert.match((await impacted(repo, 1, "--noimpacted")).stderr, /are both given/);
});

test("a test with outputs of its own, or of another rule, is never spared", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = tempRepo(t, shop());
  edit(repo, "shop/BUILD", '"total",', '"total", test_outputs = ["log"],');
  repo.write(
    "shop/BUILD",
    `${repo.read("shop/BUILD")}\ngentest(name = "other", data = ["prices.py"], test_cmd = "true", no_test_output = True)`,
  );
  await impacted(repo, 0);
  edit(repo, "shop/prices.py", "return 1", "return 2");
  const { ran, spared } = await impacted(repo, 0);
  assert.deepEqual([Object.keys(ran).sort(), spared], [["other", "total"], ["count"]]);
});

test("`plz query whatran` lists the tests that ran a function", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = tempRepo(t, shop());
  const query = (...words) => repo.plz("query", "whatran", ...words);
  assert.match((await query("total")).stderr, /no test has been recorded.*\nhint: run `plz test --impacted`/);
  await impacted(repo, 0);
  assert.doesNotMatch((await query("total")).stderr, /no complete record/);
  const spellings = [
    "shop/prices.py::Basket.total",
    "shop/prices.py::Basket::total",
    "shop.prices.Basket.total",
    "total",
  ];
  for (const word of spellings) assert.equal(succeeded(await query(word)).stdout, "//shop:total\n");
  assert.equal(succeeded(await query("shop/stock.py")).stdout, "//shop:count\n//shop:total\n");
  assert.equal(succeeded(await query("unused")).stdout, "");
  assert.match((await query("shop/stock.py::cuont")).stderr, /no recorded test ran .*\nhint: did you mean `count`/);
  assert.match((await query("shop/none.py::count")).stderr, /there is no file `shop\/none\.py`/);
});

test("`plz cover --impacted` gives the report that `plz cover` does", async (t) => {
  if (!hasMonitoring(t)) return;
  const files = shop();
  const repo = downloadingRepo(t, {
    ...files,
    "shop/__init__.py": "from . import prices\n",
    "shop/count_test.py": files["shop/count_test.py"].replace(", shop", ", shop.stock"),
  });
  const cover = async (...flags) => {
    const { stderr } = succeeded(await repo.plz("cover", ...flags));
    return { summary: /^2 test targets.*?:/m.exec(stderr)[0], report: repo.read("plz-out/log/coverage.json") };
  };
  await cover("--impacted");
  for (const [path, summary] of [
    ["shop/stock.py", "2 test targets (1 not impacted):"],
    ["shop/prices.py", "2 test targets:"],
  ]) {
    repo.write(path, `# It moves every line.\n${repo.read(path)}`);
    assert.deepEqual(await cover("--impacted"), { summary, report: (await cover()).report });
  }
});

test("`plz watch` runs the last failures first, and then only the impacted tests", async (t) => {
  if (!hasMonitoring(t)) return;
  const files = shop();
  const repo = tempRepo(t, {
    ...files,
    "shop/BUILD": `${files["shop/BUILD"]}\npython_test(name = "slow", srcs = ["slow_test.py"], deps = [":shop"])`,
    "shop/slow_test.py": `${files["shop/total_test.py"].replace(", 4)", ", shop.prices.Basket().total(2))")}        __import__("time").sleep(1)\n`,
  });
  const { child, done, printed, seen } = repo.start(["watch", "--explain", "--num_threads", "1"]);
  t.after(() => child.kill() && done);
  await printed(/3 test targets: 3 passed.*\nWatching/);
  edit(repo, "shop/prices.py", "count * RATE", "0");
  await printed(/\(1 not impacted\): 1 passed, 1 failed, 1 not impacted.*\nWatching/);
  const before = seen.stderr.length;
  edit(repo, "shop/prices.py", "return 0", "return RATE * count");
  await printed(/\(1 not impacted\): 2 passed, 1 not impacted/);
  assert.deepEqual(seen.stderr.slice(before).match(/\w+ tested: .*/g), [
    "total tested: it failed last time",
    `slow tested: ${TOTAL_CHANGED}`,
  ]);
});
