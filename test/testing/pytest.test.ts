// One repository serves every case, so that each wheel is downloaded once.
import assert from "node:assert/strict";
import { readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { countOutcomes } from "../../src/testing/results.ts";
import { venvWith } from "../harness/python-tools.ts";
import { allPythons } from "../harness/pythons.ts";
import { downloadingRepo, plzTest, REFERENCE_TOOLS, rerunArguments } from "./rig.ts";

const FILES = {
  ".plzconfig": "[python]\ntestrunner = pytest\n",
  "third_party/python/BUILD": `package(default_visibility = ["PUBLIC"])
pip_library(name = "pytest", version = "7.4.4")
pip_library(name = "pytest-xdist", version = "3.6.1", deps = [":execnet"])
pip_library(name = "execnet", version = "2.1.1")`,
  "shop/BUILD": `python_library(name = "support", srcs = ["conftest.py", "prices.py"], visibility = ["PUBLIC"])
python_test(name = "mixed", srcs = ["test_mixed.py"], deps = [":support"])
python_test(name = "parallel", srcs = ["test_mixed.py"], deps = [":support", "//third_party/python:pytest-xdist"], flags = "-n 2")
python_test(name = "broken", srcs = ["test_broken.py"])
python_test(name = "dies", srcs = ["test_dies.py"])
python_test(name = "pinned", srcs = ["test_version.py"], deps = ["//third_party/python:pytest"])
python_test(name = "old", srcs = ["test_version.py"], interpreter = "${allPythons()[0].path}")`,
  "shop/prices.py": "TAX = 2\n",
  "shop/conftest.py": `import pytest
def pytest_addoption(parser):
    parser.addoption("--currency", default="GBP")
@pytest.fixture
def currency(request):
    return request.config.getoption("currency")
@pytest.fixture
def leaky():
    yield
    raise OSError("still open")
`,
  "shop/test_mixed.py": `import pytest
@pytest.mark.parametrize("text", ["a", "b c::d", "b"])
def test_short(text):
    print("trying", text)
    assert len(text) == 1
def test_currency(currency):
    assert currency == "EUR"
def test_leak(leaky): pass
def test_no_fixture(absent): pass
@pytest.mark.skip(reason="later")
def test_skipped(): pass
@pytest.mark.xfail
def test_known(): assert False
def test_parts(subtests):
    for n in range(3):
        with subtests.test(n=n):
            assert n == 0
`,
  "shop/test_dies.py": "import os\ndef test_first(): pass\ndef test_second(): os.abort()\n",
  "kit/BUILD": `python_library(name = "kit", srcs = ["src/kit/__init__.py", "src/kit/box.py"], resources = ["pyproject.toml"], import_root = "src")
python_test(name = "test", srcs = ["src/kit/tests/test_box.py"], deps = [":kit"])`,
  "kit/pyproject.toml": '[tool.pytest.ini_options]\npython_functions = "check_*"\n',
  "kit/src/kit/__init__.py": "",
  "kit/src/kit/box.py": "",
  "kit/src/kit/tests/test_box.py": "import kit.box\nfrom .. import box\ndef check_same():\n    assert box is kit.box\n",
  "shop/test_broken.py": "import absent_module\n",
  "shop/test_version.py": "import pytest\ndef test_version():\n    print('pytest', pytest.__version__)\n",
  "shop/deep/BUILD": `python_library(name = "helper", srcs = ["helper.py"])
python_test(name = "deep", srcs = ["test_deep.py"], data = ["in.txt"], deps = [":helper", "//shop:support"])`,
  "shop/deep/helper.py": "ONE = 1\n",
  "shop/deep/in.txt": "3",
  "shop/deep/test_deep.py": `import pathlib
import shop.prices
from .helper import ONE
def test_deep(currency):
    assert ONE + shop.prices.TAX == int((pathlib.Path(__file__).parent / "in.txt").read_text())
`,
  "story/BUILD": `python_test(name = "story", srcs = glob(["features/*"]), test_runner = "behave", flags = "-D limit=2")`,
  "story/features/count.feature":
    "Feature: Counting\n  Scenario: Few (two)\n    Given 2 items\n  Scenario: Many\n    Given 3 items\n",
  "story/features/steps/count.py": `from behave import given
@given("{count:d} items")
def items(context, count):
    assert count <= int(context.config.userdata["limit"]), "too many"
`,
};

test("runners with dependencies", async (t) => {
  const repo = downloadingRepo(t, FILES);
  const mixed = await plzTest(repo, 7, "//shop:mixed");

  await t.test("counts equal plain pytest's, under a plugin that runs workers too", async () => {
    const pytest = join(venvWith(REFERENCE_TOOLS), "pytest");
    const { stdout } = await repo.exec([pytest, "-p", "no:cacheprovider", "shop/test_mixed.py"]);
    const counted = (word) => Number(new RegExp(`(\\d+) ${word}`).exec(stdout.trim().split("\n").at(-1))[1]);
    const expected = {
      passed: counted("passed"),
      failed: counted("failed"),
      error: counted("error"),
      skipped: counted("skipped"),
      "expected-failure": counted("xfailed"),
      "not-impacted": 0,
    };
    assert.deepEqual(countOutcomes(mixed.cases), expected);
    assert.deepEqual(countOutcomes((await plzTest(repo, 7, "//shop:parallel")).cases), expected);
  });

  await t.test("a failure shows its rewritten assertion, its place, its output and how to rerun it", async () => {
    assert.match(mixed.stderr, /^ {2}shop\/test_mixed\.py:5: AssertionError: assert 6 == 1$/m);
    assert.equal(mixed.stderr.match(/^ +trying b c::d$/gm).length, 1);
    const rerun = await plzTest(repo, 7, ...rerunArguments(mixed.stderr, "test_short[b c::d]"));
    assert.deepEqual(rerun.verdicts, ["test_short[b c::d] failed"]);
  });

  await t.test("options keep their values, and each other word selects tests", async () => {
    const { verdicts } = await plzTest(
      repo,
      0,
      "//shop:mixed",
      "//shop/deep",
      "--",
      "--currency",
      "EUR",
      "currency",
      "known",
    );
    assert.deepEqual(verdicts, ["test_currency passed", "test_known expected-failure"]);
  });

  await t.test("a test reaches libraries by relative import, a parent's conftest.py, and data beside it", async () => {
    assert.deepEqual((await plzTest(repo, 0, "//shop/deep")).verdicts, ["test_deep passed"]);
  });

  await t.test("a test under an import root has its package's name, and its project's settings", async () => {
    assert.deepEqual((await plzTest(repo, 0, "//kit:test")).verdicts, ["check_same passed"]);
  });

  await t.test("a crash keeps the earlier results, and names the case", async () => {
    const { verdicts, stderr } = await plzTest(repo, 7, "//shop:dies");
    assert.deepEqual(verdicts, ["test_first passed", "dies error"]);
    assert.match(stderr, /killed by SIGABRT, during shop\.test_dies\.test_second\n/);
  });

  await t.test("an import error shows as itself", async () => {
    const { stderr } = await plzTest(repo, 7, "//shop:broken");
    assert.match(stderr, /shop\/test_broken\.py:1: ModuleNotFoundError: No module named 'absent_module'/);
  });

  await t.test("tests share unpacked wheels", () => {
    const home = readdirSync(repo.path("plz-out/tmp/shop/broken._test/run_1"), { recursive: true });
    assert.ok(home.includes("shop/test_broken.py"));
    assert.ok(!home.some((path) => /\.(pex|whl)$/.test(path)));
    assert.equal(
      realpathSync(repo.path("plz-out/tmp/shop/broken._test/run_1/.plz/venv/lib")),
      realpathSync(repo.path("plz-out/tmp/shop/dies._test/run_1/.plz/venv/lib")),
    );
  });

  await t.test(
    "the repository's own pin replaces the bundled pytest, which otherwise fits the interpreter",
    async () => {
      assert.match((await plzTest(repo, 0, "-s", "//shop:pinned", "--", "-s")).stderr, /pytest 7\.4\.4/);
      assert.deepEqual((await plzTest(repo, 0, "//shop:old")).verdicts, ["test_version passed"]);
    },
  );

  await t.test("TestrunnerDeps replaces the runner's dependencies, and Please's own labels work", async () => {
    const using = (label) => ["-o", `plugin.python.testrunnerdeps:${label}`, "//shop/deep"];
    await plzTest(repo, 0, ...using("///python//third_party/python:pytest_bootstrap"));
    const { stderr } = await plzTest(repo, 7, ...using("//third_party/python:execnet"));
    assert.match(stderr, /the test runner `pytest` is not in this pex/);
  });

  await t.test("behave reports each scenario, and reruns one", async () => {
    const { verdicts, stderr } = await plzTest(repo, 7, "//story");
    assert.deepEqual(verdicts, ["Few (two) passed", "Many failed"]);
    assert.match(stderr, /story\/features\/count\.feature:5: .*too many/);
    assert.deepEqual((await plzTest(repo, 7, ...rerunArguments(stderr, "Many"))).verdicts, ["Many failed"]);
    assert.deepEqual((await plzTest(repo, 0, "//story", "Few (two)")).verdicts, ["Few (two) passed"]);
  });
});
