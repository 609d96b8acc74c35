import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { readCoverage } from "../../src/testing/coverage/readers.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { venvWith } from "../harness/python-tools.ts";
import { allPythons } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { downloadingRepo, REFERENCE_TOOLS } from "./rig.ts";

const PRICES = `"""Prices </pre><script>document.title = "ran"</script> & taxes."""
import math


def total(items, discount=0):
    if discount > 100:
        raise ValueError(
            "too much"
        )
    subtotal = sum(
        items
    )
    if discount:
        subtotal -= subtotal * discount / 100
    if __debug__ is None:
        return -1
    return math.ceil(subtotal)


def never():  # pragma: no cover
    return 1
`;

const FILES = {
  "shop/BUILD": `python_library(name = "shop", srcs = ["prices.py", "not used é.py"], deps = [":settings"], strip = True)
python_library(name = "settings", resources = [".coveragerc"])
python_library(name = "helper", srcs = ["helper.py"], test_only = True)
python_test(name = "plain", srcs = ["test_plain.py"], deps = [":shop", ":helper"])
python_test(name = "discount", srcs = ["test_discount.py"], deps = [":shop"], test_runner = "pytest")`,
  "shop/.coveragerc": "[run]\nsource = shop\nbranch = true\n[report]\nexclude_also = if __debug__ is None:\n",
  "shop/prices.py": PRICES,
  "shop/not used é.py":
    '\uFEFF"""Doc."""\r\ndef f(\r\n    a,\r\n):\r\n    if __debug__ is None:\r\n        pass\r\n    return a\r\n',
  "shop/helper.py": "ITEMS = [1, 2]\n",
  "shop/test_plain.py": `import unittest
from shop import helper, prices
class Plain(unittest.TestCase):
    def test(self):
        self.assertEqual(prices.total(helper.ITEMS), 3)
`,
  "shop/test_discount.py": "from shop.prices import total\ndef test_discount():\n    assert total([10], 50) == 5\n",
  "jobs/BUILD": `python_library(name = "work", srcs = ["work.py"])
python_binary(name = "server", main = "server.py")
python_test(name = "test", srcs = ["children.py"], deps = [":work"], data = [":server"], interpreter = "${allPythons()[0].path}")`,
  "jobs/work.py": ["fork", "spawn", "forkserver", "child", "never"]
    .map((name) => `def ${name}():\n    return 1\n`)
    .join(""),
  "jobs/server.py": "import time\nfor _ in range(600):\n    print('up', flush=True); time.sleep(1)\nprint('never')\n",
  "jobs/children.py": `import multiprocessing, subprocess, sys, unittest
from jobs import work
class Children(unittest.TestCase):
    def test(self):
        for method in ["fork", "spawn", "forkserver"]:
            with multiprocessing.get_context(method).Pool(1) as pool:
                pool.apply(getattr(work, method))
        subprocess.run([sys.executable, "-c", "from jobs import work; work.child()"], check=True)
        with subprocess.Popen(["jobs/server.pex"], stdout=subprocess.PIPE) as server:
            server.stdout.readline()
            server.terminate()
        self.assertEqual(server.returncode, -15)
`,
};

const reportOf = (repo) => JSON.parse(repo.read("plz-out/log/coverage.json"));
const linesWith = (letters, letter) => [...letters].flatMap((each, index) => (each === letter ? [index + 1] : []));

test("plz cover on Python", async (t) => {
  const repo = downloadingRepo(t, FILES, { name: "my [répo]" });
  const { stderr } = succeeded(await repo.plz("cover", "//shop/...", "-l"));
  const { files, tests, stats } = reportOf(repo);

  await t.test("lines and the total equal coverage.py's, for a file that no test loads too", async () => {
    const python = join(venvWith(REFERENCE_TOOLS), "python");
    const coverage = (command, ...args) =>
      repo.exec([python, "-B", "-m", "coverage", command, "--rcfile=shop/.coveragerc", ...args]).then(succeeded);
    await coverage("run", "-m", "pytest", "-p", "no:cacheprovider", "shop");
    const plain = JSON.parse((await coverage("json", "-o", "-", "--omit=*/test_*,*/helper.py")).stdout);
    assert.deepEqual(Object.keys(files), Object.keys(plain.files));
    for (const [path, { executed_lines, missing_lines, excluded_lines }] of Object.entries(plain.files)) {
      assert.deepEqual(
        linesWith(files[path], "C"),
        executed_lines.filter((line) => !excluded_lines.includes(line)),
      );
      assert.deepEqual(linesWith(files[path], "U"), missing_lines);
    }
    assert.equal(stats.total_coverage, (100 * plain.totals.covered_lines) / plain.totals.num_statements);
  });

  await t.test("the table, the listing, the JSON and the XML agree", () => {
    assert.match(stderr, /^shop\/prices\.py +8 +1 +88% {2}7\nTotal +10 +3 +70%$/m);
    assert.match(stderr, /^ +6 > {5}if discount > 100:\n +7 ! {9}raise ValueError\($/m);
    assert.deepEqual(linesWith(tests["//shop:plain"]["shop/prices.py"], "U"), [7, 14]);
    assert.deepEqual(stats.coverage_by_directory, { shop: 70 });
    const xml = repo.read("plz-out/log/coverage.xml");
    assert.match(xml, /lines-covered="7" lines-valid="10"/);
    assert.equal(readCoverage(xml, repo.root).get("shop/prices.py"), files["shop/prices.py"].replace(/N+$/, ""));
  });

  await t.test("a browser shows the HTML report, which asks for nothing else", async (t) => {
    const executablePath = which("chromium") ?? which("google-chrome");
    if (!needs(t, executablePath, "Chromium")) return;
    const browser = await chromium.launch({ executablePath, timeout: 0 });
    t.after(() => browser.close());
    const page = await browser.newPage({ offline: true });
    page.setDefaultTimeout(120_000);
    const [address, seen] = [pathToFileURL(repo.path("plz-out/log/coverage.html")).href, []];
    page.on("request", (request) => seen.push(request.url())).on("pageerror", (error) => seen.push(error));
    await page.goto(address);
    const visible = (selector) => page.locator(`${selector}:visible`).allTextContents();
    assert.deepEqual(await visible("h1"), ["Coverage 70%"]);
    await page.getByRole("button", { name: "Lines" }).click();
    assert.deepEqual(await visible("tbody a"), ["shop/prices.py", "shop/not used é.py"]);
    await page.getByRole("searchbox").fill("used");
    await page.locator("tbody a:visible").click();
    assert.deepEqual(await visible("h1"), ["shop/not used é.py 0%"]);
    await page.goto(`${address}#/shop/prices.py`);
    await page.getByRole("link", { name: "7", exact: true }).click();
    assert.deepEqual(await visible(".U"), ["        raise ValueError("]);
    assert.equal((await visible("pre span")).join("\n"), PRICES.trimEnd());
    assert.deepEqual([await page.title(), seen.length], ["Coverage 70%", 1]);
  });

  await t.test("cached passes keep their coverage, and --incremental looks at the changed lines", async () => {
    const git = (...args) => repo.exec(["git", "-c", "user.name=a", "-c", "user.email=a@a", ...args]).then(succeeded);
    repo.write(
      "shop/prices.py",
      PRICES.replace("raise ValueError", "raise KeyError").replace("import math", "import os"),
    );
    await git("init");
    await git("add", "shop/prices.py");
    await git("commit", "-m", "Start");
    repo.write("shop/prices.py", PRICES);
    const { status, stderr } = await repo.plz("cover", "//shop/...", "--since=HEAD", "--fail_under=50");
    assert.equal(status, 7);
    assert.match(stderr, /\(2 cached\)[\s\S]*1 of 4 changed lines covered: 25%[\s\S]*shop\/prices\.py:7 did not run/);
    assert.deepEqual(reportOf(repo).files, files);
    assert.deepEqual(reportOf(repo).stats.incremental, {
      modified_files: 2,
      modified_lines: 4,
      covered_lines: 1,
      percentage: 25,
    });
  });

  await t.test("pools, children and a pex that is sent SIGTERM are measured, on the oldest Python", async () => {
    succeeded(await repo.plz("cover", "//jobs:test"));
    assert.deepEqual(reportOf(repo).files, { "jobs/server.py": "CCCU", "jobs/work.py": "CCCCCCCCCU" });
  });
});

test("any test can report coverage, and the settings choose what counts", async (t) => {
  const reports = {
    go: "mode: set\na/x.go:1.1,2.9 2 1\na/x.go:3.1,3.9 1 0\n",
    gcov: "        -:    0:Source:a/x.c\n        2:    1:a\n        -:    2:b\n    #####:    3:c\n",
    istanbul: '{"./a/x.js": {"statementMap": {"0": {"start": {"line": 2}}}, "s": {"0": 1}}}',
    off: '<coverage><class filename="a/x.ts"><line number="1" hits="1"/></class></coverage>',
    damaged: "<coverage><class",
  };
  const sources = ["x.go", "x.c", "x.js", "x.ts", "x.txt", "x_pb2.py", "made/x.py"];
  const repo = tempRepo(t, {
    ".plzconfig": "[test]\ndisablecoverage = off\n[cover]\nexcludeglob = a/made\n",
    "a/BUILD": `filegroup(name = "code", srcs = ${JSON.stringify(sources)})
for name in ${JSON.stringify(Object.keys(reports))}:
    gentest(name = name, data = [name + ".out"], labels = [name], deps = [":code"],
            test_cmd = 'echo PASS > "$RESULTS_FILE"; [ -z "\${COVERAGE-}" ] || cp $DATA "$COVERAGE_FILE"')`,
    "b/BUILD": 'filegroup(name = "other", srcs = ["y.c"])',
    "b/y.c": "// Comment.\nint y;\n",
    ...Object.fromEntries(sources.map((name) => [`a/${name}`, "a\nb\nc\n"])),
    ...Object.fromEntries(Object.entries(reports).map(([name, text]) => [`a/${name}.out`, text])),
  });
  const { status, stderr } = await repo.plz("cover", "//a:all", "--include_file=*.go", "--coverage_xml_report=");
  assert.equal(status, 7);
  assert.match(stderr, /ERROR \/\/a:damaged\n {2}cannot read `test\.coverage`/);
  assert.match(stderr, /Missed lines\na\/x\.go .*\nTotal/);
  assert.deepEqual(reportOf(repo).files, { "a/x.c": "CNU", "a/x.go": "CCU", "a/x.js": "NCN", "a/x.ts": "UUU" });
  assert.ok(!repo.exists("plz-out/log/coverage.xml"));
  succeeded(await repo.plz("cover", "//a:go", "--include_all_files"));
  assert.equal(reportOf(repo).files["b/y.c"], "NU");
});
