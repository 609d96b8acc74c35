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

const PYTEST_COV = "pytest-cov==7.1.0";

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
  "shop/.coveragerc":
    "[run]\nsource = shop\nomit = */test_*, */helper.py\n[report]\nexclude_also = if __debug__ is None:\n",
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
  "jobs/work.py": ["fork", "spawn", "forkserver", "child", "lost", "never"]
    .map((name) => `def ${name}():\n    return 1\n`)
    .join(""),
  "jobs/server.py": "import time\nfor _ in range(600):\n    print('up', flush=True); time.sleep(1)\nprint('never')\n",
  "jobs/children.py": `import multiprocessing, os, subprocess, sys, tempfile, unittest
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

    def test_nothing_shows(self):
        self.assertEqual([name for name in os.listdir() if "coverage" in name], [])
        self.assertNotIn("COVERAGE_FILE", os.environ)
        os.chdir(tempfile.mkdtemp())
        os.rmdir(os.getcwd())
        code = "import os, sys; sys.path.append('x'); exec(compile('pass', 'y.py', 'exec')); from jobs import work; work.lost(); print(os.stat('.').st_ino)"
        child = subprocess.run([sys.executable, "-X", "dev", "-W", "error", "-c", code], capture_output=True)
        self.assertEqual((child.stderr, int(child.stdout or 0)), (b"", os.stat(".").st_ino))
`,
};

const reportOf = (repo) => JSON.parse(repo.read("plz-out/log/coverage.json"));
const linesWith = (letters, letter) => [...letters].flatMap((each, index) => (each === letter ? [index + 1] : []));

async function browserPage(t) {
  const executablePath = which("chromium") ?? which("google-chrome");
  if (!needs(t, executablePath, "Chromium")) return undefined;
  const browser = await chromium.launch({ executablePath, timeout: 0 });
  t.after(() => browser.close());
  const page = await browser.newPage({ offline: true });
  page.setDefaultTimeout(120_000);
  return page;
}

test("plz cover on Python", async (t) => {
  const repo = downloadingRepo(t, FILES, { name: "my [répo]" });
  const { stderr } = succeeded(await repo.plz("cover", "//shop/...", "-l"));
  const { files, tests, stats } = reportOf(repo);

  await t.test("lines and the total equal coverage.py's, for a file that no test loads too", async () => {
    const python = join(venvWith(REFERENCE_TOOLS), "python");
    const coverage = (command, ...args) =>
      repo.exec([python, "-B", "-m", "coverage", command, "--rcfile=shop/.coveragerc", ...args]).then(succeeded);
    await coverage("run", "-m", "pytest", "-p", "no:cacheprovider", "shop");
    const plain = JSON.parse((await coverage("json", "-o", "-")).stdout);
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
    assert.equal(
      readCoverage(xml, repo.root).files.get("shop/prices.py").letters,
      files["shop/prices.py"].replace(/N+$/, ""),
    );
  });

  await t.test("a browser shows the HTML report, which asks for nothing else", async (t) => {
    const page = await browserPage(t);
    if (!page) return;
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

  await t.test(
    "pools, children and a pex that is sent SIGTERM are measured undisturbed, on the oldest Python",
    async () => {
      succeeded(await repo.plz("cover", "//jobs:test"));
      assert.deepEqual(reportOf(repo).files, { "jobs/server.py": "CCCU", "jobs/work.py": "CCCCCCCCCCCU" });
    },
  );
});

const KILN = `def fire(heat, log=None):
    if heat > 9:
        heat = 9
    for _ in range(heat):
        if heat == 7:  # always
            pass
    if log:
        log(heat)


def cool(heat):
    if heat:
        heat -= 1
    while heat > 100:
        heat -= 1
    if heat is NotImplemented:
        return 1
    return heat
`;

const KILN_SETTINGS = `[coverage:run]
omit = src/kiln/legacy.py
[coverage:report]
omit = */tests/test_hot.py
exclude_also = if heat is NotImplemented:
partial_branches = always$
precision = 2
skip_covered = true
fail_under = 99
`;

const PROJECT = {
  "pyproject.toml": `[project]
name = "kiln"
version = "1"
requires-python = ">=3.10"
[dependency-groups]
dev = ${JSON.stringify([...REFERENCE_TOOLS, PYTEST_COV])}
[tool.pytest.ini_options]
pythonpath = ["src"]
filterwarnings = ["error"]
addopts = "--cov=kiln --cov=tests/ --cov-branch --cov-report=html --no-cov-on-fail"
`,
  "tox.ini": KILN_SETTINGS,
  "src/kiln/__init__.py": "",
  "src/kiln/oven.py": KILN,
  "src/kiln/unused.py": "def f(x):\n    if x:\n        return 1\n    return 2\n",
  "src/kiln/legacy.py": "OLD = 1\n",
  "src/other.py": "OTHER = 1\n",
  "tests/test_hot.py": "import other\nfrom kiln.oven import fire\ndef test_hot():\n    fire(10, print)\n",
  "tests/test_cold.py": "from kiln.oven import cool, fire\ndef test_cold():\n    fire(1, print)\n    cool(1)\n",
};

test("a project's coverage settings and pytest-cov's options mean what they do without plz", async (t) => {
  const repo = downloadingRepo(t, PROJECT);
  repo.remove(".plzconfig");
  const python = join(venvWith([...REFERENCE_TOOLS, PYTEST_COV]), "python");
  const reference = [
    "-B",
    "-m",
    "pytest",
    "-p",
    "no:cacheprovider",
    "--cov-report=json:plain.json",
    "--cov-fail-under=0",
  ];
  succeeded(await repo.exec([python, ...reference]));
  const plain = JSON.parse(repo.read("plain.json"));
  for (const path of ["plain.json", "htmlcov", ".coverage"]) repo.remove(path);
  succeeded(await repo.plz("init"));

  const assertSameAsPlain = () => {
    const { files, branches, stats } = reportOf(repo);
    const counted = Object.entries(plain.files).filter(([, { summary }]) => summary.num_statements > 0);
    assert.deepEqual(
      Object.keys(files),
      counted.map(([path]) => path),
    );
    for (const [path, { missing_lines, missing_branches }] of counted) {
      const arcs = Object.entries(branches[path]).flatMap(([line, { missed }]) =>
        missed.map((end) => [Number(line), end]),
      );
      assert.deepEqual([linesWith(files[path], "U"), arcs], [missing_lines, missing_branches]);
    }
    const { percent_covered, num_branches, num_partial_branches } = plain.totals;
    assert.deepEqual(
      [stats.total_coverage, stats.branches, stats.partial_branches],
      [percent_covered, num_branches, num_partial_branches],
    );
  };

  await t.test("plz test measures nothing unless --cov is given, and applies no threshold", async () => {
    const output = async (...args) => succeeded(await repo.plz("test", "//...", "-s", ...args)).stderr;
    assert.doesNotMatch(await output(), /Coverage HTML/);
    assert.match(await output("--", "--cov"), /Coverage HTML/);
  });

  await t.test("every report shows branches, and the threshold is for the total", async (t) => {
    const { status, stderr } = await repo.plz("cover", "//...", "-l");
    assert.equal(status, 7, stderr);
    assertSameAsPlain();
    assert.match(stderr, /^File +Lines +Missed +Branches +Partial +Cover +Missed lines$/m);
    assert.match(stderr, /^src\/kiln\/oven\.py +14 +2 +10 +2 +83\.33% {2}6, 7->exit, 12->14, 15$/m);
    assert.match(stderr, /^Total +22 +6 +12 +2 +70\.59%\n`skip_covered` hides 1 file /m);
    assert.match(stderr, /^ +7 ~ {5}if log: {2}\(never went to exit\)$/m);
    assert.match(stderr, /^error: coverage is 70\.59%, and `fail_under` in `tox\.ini` asks for 99%$/m);
    const xml = repo.read("plz-out/log/coverage.xml");
    assert.match(xml, /branch-rate="0\.6667" .* branches-covered="8" branches-valid="12"/);
    assert.match(xml, /number="7" hits="1" branch="true" condition-coverage="50% \(1\/2\)" missing-branches="exit"/);

    const page = await browserPage(t);
    if (!page) return;
    await page.goto(pathToFileURL(repo.path("plz-out/log/coverage.html")).href);
    await page.getByRole("link", { name: "oven.py" }).click();
    await page.getByRole("link", { name: "12->14" }).click();
    assert.deepEqual(await page.locator("h1:visible, .partial:target").allTextContents(), [
      "src/kiln/oven.py 83.33%",
      "    if heat:",
    ]);
  });

  await t.test("the flag wins, and the figures are the same without workers and in a shared session", async () => {
    for (const flag of ["--noworkers", "--shared_session"]) {
      succeeded(await repo.plz("cover", "//...", "--rerun", "--fail_under=70.5", flag));
      assertSameAsPlain();
    }
  });

  await t.test("--incremental counts the branches of the changed lines", async () => {
    const git = (...args) => repo.exec(["git", "-c", "user.name=a", "-c", "user.email=a@a", ...args]).then(succeeded);
    repo.write("src/kiln/oven.py", KILN.replace("if log:", "if not log:"));
    await git("init");
    await git("add", "src", "tests");
    await git("commit", "-m", "Start");
    repo.write("src/kiln/oven.py", KILN);
    const { status, stderr } = await repo.plz("cover", "//...", "--since=HEAD", "--fail_under=67");
    assert.equal(status, 7);
    assert.match(stderr, /1 of 1 changed line and 1 of their 2 branches covered: 66\.67%\n.*oven\.py:7->exit was not/);
  });

  await t.test("--cov-config names the settings, and --cov-fail-under is rounded as coverage.py rounds", async () => {
    const options = "--cov-config=ci/cover.ini --cov-fail-under=70.59 --cov=kiln";
    repo.write("pyproject.toml", PROJECT["pyproject.toml"].replace("--cov=kiln", options));
    repo.write("ci/cover.ini", `\uFEFF${KILN_SETTINGS.replaceAll("\n", "\r\n")}`);
    repo.write("tox.ini", "");
    succeeded(await repo.plz("tidy"));
    succeeded(await repo.plz("cover", "//..."));
    assertSameAsPlain();
    repo.write("ci/cover.ini", "[run]\nbranch = perhaps\n");
    assert.match((await repo.plz("cover", "//...")).stderr, /cannot use the settings in `ci\/cover\.ini`: .*perhaps/);
  });
});

test("each project's settings hold for its own files, in a whole pex and when tests start coverage.py", async (t) => {
  const code = "def f(x):\n    if x:\n        x = 0\n    return x\n";
  const repo = downloadingRepo(t, {
    "a/BUILD": `python_library(name = "a", srcs = ["code.py", "old.py"], resources = [".coveragerc"])
python_test(name = "test", srcs = ["check.py"], deps = [":a"], zip_safe = True)`,
    "a/.coveragerc": "[run]\nbranch = true\n[report]\nomit = old.py\nfail_under = 90\n",
    "a/check.py": "import unittest\nfrom a.code import f\nclass T(unittest.TestCase):\n    def test(self): f(1)\n",
    "b/BUILD": `python_library(name = "b", srcs = ["code.py", "old.py"])
python_test(name = "test", srcs = ["check.py"], deps = [":b"])`,
    "b/check.py": `import coverage, unittest
own = coverage.Coverage()
own.start()
from b.code import f
class T(unittest.TestCase):
    def test(self):
        f(0)
        own.save()
        self.assertTrue(own.get_data().data_filename().endswith("/.coverage"))
        f(1)
`,
    "c/BUILD": 'python_library(name = "c", srcs = ["old.py"])',
    ...Object.fromEntries(["a/code", "a/old", "b/code", "b/old", "c/old"].map((name) => [`${name}.py`, code])),
  });
  const { status, stderr } = await repo.plz("cover", "//...");
  assert.equal(status, 7);
  assert.match(stderr, /2 passed.*error: coverage of `a` is 83%, and `fail_under` in `a\/\.coveragerc` asks for 90%/s);
  assert.deepEqual(reportOf(repo).files, {
    "a/code.py": "CCCC",
    "b/code.py": "CCCC",
    "b/old.py": "UUUU",
    "c/old.py": "UUUU",
  });
  repo.write("a/.coveragerc", "[run]\nsource = misspelt\n[report]\nfail_under = 90\n");
  assert.match((await repo.plz("cover", "//a:all")).stderr, /error: the coverage settings choose no file/);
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
  succeeded(await repo.plz("cover", "//a:go", "--coverage_xml_report=elsewhere.xml"));
  assert.ok(!repo.exists("plz-out/log/coverage.xml"));
});
