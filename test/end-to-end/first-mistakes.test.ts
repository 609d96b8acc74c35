// What someone who comes from uv and pytest does next, in a workspace that `plz init` has set up.
import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { downloadingRepo, plzTest } from "../testing/rig.ts";
import { commitAll, output, pyproject, rulesIn, tidy } from "../tidy/rig.ts";

const PACKAGED = '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n';
const PRICES_TEST = "libs/prices/tests/test_prices.py";

async function workspace(t, more = {}) {
  const repo = downloadingRepo(t, {
    ".plzconfig": '[Tidy]\nAuto = true\n[Plugin "python"]\nTestRunner = pytest\n',
    ".gitignore": "plz-out\n",
    "libs/prices/pyproject.toml": pyproject("prices", [], PACKAGED),
    "libs/prices/src/prices/__init__.py": "TOTAL = 4\n",
    [PRICES_TEST]: "import prices\ndef test_total():\n    print('the total is', prices.TOTAL)\n",
    "apps/till/pyproject.toml": pyproject("till", [], '[project.scripts]\ntill = "till:main"'),
    "apps/till/src/till/__init__.py": "import prices\ndef main():\n    print(prices.TOTAL)\n",
    "apps/till/tests/test_till.py": "import till\ndef test_main():\n    till.main()\n",
    ...more,
  });
  await tidy(repo);
  return repo;
}

test("a project that is moved or copied takes its import roots along", async (t) => {
  const repo = await workspace(t);
  const git = await commitAll(repo);
  await git("mv", "libs/prices", "libs/money");
  await plzTest(repo, 0, "//...");
  assert.equal(await output(repo, "//apps/till"), "4");

  succeeded(await repo.exec(["cp", "-r", "apps/till", "apps/kiosk"]));
  repo.write("apps/kiosk/pyproject.toml", repo.read("apps/kiosk/pyproject.toml").replace('"till"', '"kiosk"'));
  repo.write("apps/kiosk/src/till/__init__.py", "def main():\n    print('kiosk')\n");
  await tidy(repo);
  assert.equal(rulesIn(repo, "apps/kiosk/tests").test_till.import_root, "//apps/kiosk");
  assert.deepEqual([await output(repo, "//apps/kiosk:till"), await output(repo, "//apps/till")], ["kiosk", "4"]);
});

test("a root that lies elsewhere on purpose stays", async (t) => {
  const repo = await workspace(t, {
    "tools/helper.py": "",
    "api/BUILD": 'genrule(name = "made", outs = ["made/client.py"], cmd = "touch $OUT")\n',
  });
  for (const root of ["//tools", "//api/made"]) {
    repo.write(
      "libs/prices/tests/BUILD",
      repo.read("libs/prices/tests/BUILD").replace(/(?<=import_root = ").*(?=")/, root),
    );
    await tidy(repo);
    assert.equal(rulesIn(repo, "libs/prices/tests").test_prices.import_root, root);
  }
});

test("the hints for a missing file lead to a passing test, and to formatted BUILD files", async (t) => {
  const repo = await workspace(t, {
    "extra/rates.csv": "",
    "libs/prices/tests/data/a.txt": "",
    [PRICES_TEST]: "def test_open():\n    open('/'.join(['EXTRA'.lower(), 'RATES.CSV'.lower()]))\n",
  });
  assert.match((await plzTest(repo, 7, PRICES_TEST)).stderr, /hint: list `extra\/rates.csv` in a public `filegroup`/);
  const original = repo.read("libs/prices/tests/BUILD");
  for (const entry of ["extra/rates.csv", "//extra/rates.csv"]) {
    repo.write(
      "libs/prices/tests/BUILD",
      original.replace('data = [":tests"]', `data = [\n        "${entry}",\n        ":tests",\n    ]`),
    );
    await plzTest(repo, 0, PRICES_TEST);
    assert.deepEqual(rulesIn(repo, "libs/prices/tests").test_prices.data, [":tests", "//:rates_csv_files"]);
  }
  succeeded(await repo.plz("fmt", "--check"));

  repo.write(PRICES_TEST, "def test_open():\n    open('tests/data/a.txt')\n");
  assert.match((await plzTest(repo, 7, PRICES_TEST)).stderr, /hint: .* root, not of `libs\/prices`; .*`__file__`/);
});

test("plz gc leaves what is packaged, a project's settings and all data", async (t) => {
  const repo = await workspace(t, {
    "libs/new/pyproject.toml": pyproject("new", [], PACKAGED),
    "libs/new/src/new/__init__.py": "",
    "libs/new/tests/test_new.py": "import new\ndef test_it(): pass\n",
    "libs/old/pyproject.toml": pyproject("old"),
    "libs/old/pytest.ini": "[pytest]\n",
    "libs/old/src/old/__init__.py": "",
    "libs/old/tests/test_old.py": "import old\ndef test_it(): open('samples/a.csv')\n",
    "libs/old/tests/data/b.txt": "",
    "libs/old/tests/test_data.py": "def test_it(): pass\n",
    "samples/a.csv": "",
  });
  const { stdout, stderr } = succeeded(await repo.plz("gc", "--dry_run", "--srcs_only"));
  assert.deepEqual(stdout.match(/\S+/g), ["libs/old/src/old/__init__.py", "libs/old/tests/test_old.py"]);
  assert.match(stderr, /`--conservative`/);
});

test("`-s` shows what a passing case has printed under pytest, which the report leaves out", async (t) => {
  const repo = await workspace(t);
  const shown = /Output of \/\/libs\/prices\/tests:test_prices \S*test_total:\nthe total is 4\n/;
  assert.doesNotMatch((await plzTest(repo, 0, PRICES_TEST)).stderr, /the total is/);
  for (const flags of [[], ["--rerun"]])
    assert.match((await plzTest(repo, 0, "-s", ...flags, PRICES_TEST)).stderr, shown);
  assert.doesNotMatch(repo.read("plz-out/log/test_results.xml"), /the total is/);
  repo.write(PRICES_TEST, "def test_loud():\n    print('x' * 3_000_000)\n");
  const { stderr } = await plzTest(repo, 0, "-s", PRICES_TEST);
  assert.ok(stderr.length < 1_100_000 && stderr.includes("[The rest is left out."));
});

test("a habit from another tool gets the command that works", async (t) => {
  const repo = await workspace(t);
  for (const [args, hint] of [
    [["test", "//apps/till"], "run `plz test //apps/till/...`"],
    [["run", "till"], "write `//apps/till:till`"],
    [["test", "apps/till/tests/test_til.py"], "did you mean `apps/till/tests/test_till.py`?"],
    [["test", `//${PRICES_TEST}`], "write a file without the `//`"],
    [["fmt", PRICES_TEST], "format Python with"],
    [["add", "rich"], "run `uv add`"],
  ]) {
    const { status, stderr } = await repo.plz(...args);
    assert.deepEqual([status, stderr.includes(`hint: ${hint}`)], [1, true], stderr);
  }
});
