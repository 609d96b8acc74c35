import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { venvWith } from "../harness/python-tools.ts";
import { downloadingRepo, plzTest, REFERENCE_TOOLS } from "../testing/rig.ts";
import { rulesIn, tidy, withoutConfig } from "./rig.ts";

const PROJECT = '[project]\nname = "shop"\nversion = "1"\n';
const PYTEST = '[Plugin "python"]\nTestRunner = pytest\n';
const CASE = "def test_it():\n    pass\n";
const EXAMPLE = ">>> 1 + 1\n2\n";

const project = (t, files) => downloadingRepo(t, { ".plzconfig": PYTEST, "pyproject.toml": PROJECT, ...files });

/** Asserts that plz passes the cases that a plain run of pytest passes, and gives their number. */
async function comparedWithPytest(repo) {
  const { cases } = await plzTest(repo, 0, "//...");
  const pytest = ["env", "PYTHONPATH=src", `${venvWith(REFERENCE_TOOLS)}/pytest`, "-rp", "-p", "no:cacheprovider"];
  const ids = succeeded(await repo.exec(pytest)).stdout.match(/(?<=^PASSED ).*/gm);
  const dotted = (id) => id.replace(".py::", "::").replace(/\/|::/g, ".");
  assert.deepEqual(cases.map(({ classname, name }) => `${classname}.${name}`).sort(), ids.map(dotted).sort());
  return ids.length;
}

test("doctests run as under pytest, with what their examples import, and their targets follow the files", async (t) => {
  const repo = project(t, {
    "pyproject.toml": `${PROJECT}[tool.pytest]
addopts = ["--doctest-modules", "--doctest-glob", "*.md", "--ignore=src/shop/old.py"]
testpaths = ["src", "docs", "README.rst", "tests"]
`,
    "conftest.py":
      "import pytest\n@pytest.fixture(autouse=True)\ndef ten(doctest_namespace):\n    doctest_namespace['ten'] = 10\n",
    "README.rst": ">>> import shop.tax.rates as rates\n>>> rates.VAT + ten\n30\n",
    "NEWS.md": ">>> outside_testpaths\n",
    "docs/first steps/é.md": ">>> from shop.prices import total\n>>> total(ten)\n10\n",
    "docs/plain.md": "No examples.\n",
    "src/shop/__init__.py": "",
    "src/shop/old.py": '""">>> ignored\n"""\n',
    "src/shop/prices.py": `def total(x):
    """
    >>> from shop.tax import rates
    >>> total(rates.VAT)
    20
    """
    return x

def test_is_no_case():
    assert False
`,
    "src/shop/tax/__init__.py": "",
    "src/shop/tax/rates.py": "VAT = 20\n",
    "tests/test_both.py": `"""\n${EXAMPLE}"""\n${CASE}`,
    "tests/test_only_examples.py": `"""\n${EXAMPLE}"""\n`,
  });
  assert.doesNotMatch(await tidy(repo), /warning/);
  assert.equal(await comparedWithPytest(repo), 6);
  assert.deepEqual((await plzTest(repo, 0, "docs/")).verdicts, ["é.md passed"]);

  repo.remove("README.rst");
  repo.write("src/shop/new.py", `"""\n${EXAMPLE}"""\n`);
  await tidy(repo);
  assert.equal(rulesIn(repo, "").doctests, undefined);
  assert.deepEqual(rulesIn(repo, "src/shop").doctests.doctests, ["__init__.py", "new.py", "prices.py"]);
});

test("a conftest that pytest loads for the whole run serves the tests of other folders too", async (t) => {
  const repo = project(t, {
    "pyproject.toml": `${PROJECT}[tool.pytest]\naddopts = ["--doctest-glob=*.rst", "--colour=red"]\n`,
    "tests/conftest.py": "def pytest_addoption(parser):\n    parser.addoption('--colour')\n",
    "tests/test_near.py": CASE,
    "checks/test_far.py": CASE,
    "docs/guide.rst": EXAMPLE,
  });
  await tidy(repo);
  assert.equal(await comparedWithPytest(repo), 3);
});

test("a file gets a target if its cases are inherited, imported or generated, and none if it has no case", async (t) => {
  const repo = project(t, {
    "tests/__init__.py": "",
    "tests/base.py": `import unittest
class Checks:
    def test_shared(self):
        pass
class Bare(unittest.TestCase):
    pass
def test_anywhere():
    pass
`,
    "tests/test_inherited.py": "from . import base\nclass Disk(base.Checks, base.Bare):\n    pass\n",
    "tests/test_imported.py": "from tests.base import test_anywhere\n",
    "tests/test_star.py": "from .base import *\n",
    "tests/test_generated.py": "for n in 'ab':\n    globals()['test_' + n] = lambda: None\n",
    "tests/test_guarded.py": "if True:\n    def test_it():\n        pass\n",
    "tests/test_helpers.py": `import pytest
from unittest import TestCase
from .base import Bare
test_data = [1]
@pytest.fixture
def test_client():
    def test_inner():
        pass
class TestBase(Bare):
    pass
class Mixin:
    def test_mixed(self):
        pass
`,
    "tests/test_off.py": `__test__ = False\n${CASE}`,
    "tests/test_text.txt": EXAMPLE,
    "tests/build/test_unsearched.py": CASE,
    "tests/tests.py": CASE,
  });
  assert.doesNotMatch(await tidy(repo), /warning/);
  assert.equal(await comparedWithPytest(repo), 7);
});

const SETTINGS = {
  ".pytest.toml": '[pytest]\npython_files = ["check_*.py"]\npython_functions = ["*_works"]\ntestpaths = ["src/*/in"]\n',
  ".pytest.ini": "[pytest]\npython_files = check_*.py\npython_functions = it\naddopts = --pyargs shop.in\n",
  "setup.cfg": "[tool:pytest]\npython_files = shop/*.py\npython_functions = it\naddopts = --ignore-glob '*/out/*'\n",
};

for (const [name, text] of Object.entries(SETTINGS)) {
  test(`the settings in ${name} choose the files and the cases`, async (t) => {
    const files = ["in", "out"].flatMap((folder) => [
      [`src/shop/${folder}/__init__.py`, ""],
      [`src/shop/${folder}/check_a.py`, "def it_works():\n    pass\n"],
      [`src/shop/${folder}/test_b.py`, CASE],
    ]);
    const repo = project(t, { [name]: text, "src/shop/__init__.py": "", ...Object.fromEntries(files) });
    await tidy(repo);
    assert.equal(await comparedWithPytest(repo), 1);
  });
}

test("a test gets the conftest.py files, plugins and settings above it, and the code that its children import", async (t) => {
  const repo = project(t, {
    "conftest.py": 'pytest_plugins = ("support.sizes",)\n',
    "support/sizes.py": "import pytest\n@pytest.fixture\ndef size():\n    return 1\n",
    "member/pyproject.toml": PROJECT.replace("shop", "member"),
    "member/tests/test_size.py": "def test_size(size):\n    pass\n",
    "checks/pytest.ini": "[pytest]\nxfail_strict = true\n",
    "checks/test_strict.py": "def test_strict(pytestconfig):\n    assert pytestconfig.getini('xfail_strict')\n",
    "src/shop/__init__.py": "",
    "src/shop/cli/__init__.py": "",
    "src/shop/cli/__main__.py": "",
    "tests/test_child.py": `import os, sys\ndef test_child():\n    assert os.system(sys.executable + " -m shop" + ".cli") == 0\n`,
    "tests/test_written.py": `def test_written(tmp_path, monkeypatch):
    (tmp_path / "made.py").write_text("import os\\nfrom shop import cli")
    monkeypatch.syspath_prepend(tmp_path)
    __import__("made")
`,
  });
  await tidy(repo);
  assert.equal((await plzTest(repo, 0, "//...")).cases.length, 4);
});

test("a test that was written by hand gets the settings and the conftest.py that pytest would read", async (t) => {
  const repo = project(t, {
    "pytest.ini": "[pytest]\nxfail_strict = true\n",
    "conftest.py":
      "import pytest\n@pytest.fixture\ndef strict(pytestconfig):\n    return pytestconfig.getini('xfail_strict')\n",
    "t/BUILD": 'python_test(name = "x", srcs = ["test_x.py"])\n',
    "t/test_x.py": "def test_x(strict):\n    assert strict\n",
  });
  await tidy(repo);
  assert.equal(await comparedWithPytest(repo), 1);
});

test("tidy names what pytest collects and plz would not run", async (t) => {
  const repo = project(t, {
    "pytest.ini": "[pytest]\naddopts = --nbval\n",
    "docs/tour.ipynb": "{}",
    "tests/BUILD": 'python_test(name = "slow", srcs = ["test_slow.py"], labels = ["manual"])\n',
    "tests/conftest.py": "def pytest_collect_file(parent):\n    pass\n",
    "tests/test_made.py": "from .conftest import fill\nfill(__name__)\n",
    "tests/test_slow.py": CASE,
    BUILD: 'python_project(name = "project")\n',
  });
  assert.deepEqual((await tidy(repo)).match(/(?<=leaves out ).*/g), [
    "`docs/tour.ipynb`, which pytest collects with `--nbval`",
    "`tests/test_slow.py`, as `//tests:slow` is labelled `manual`",
    "the files that this hook collects",
    "`tests/test_made.py`, in which tidy sees no test case",
  ]);
});

test("a folder on the command line means the tests below it, unless it is short for a test", async (t) => {
  const unit = (name) => `import unittest\nclass T(unittest.TestCase):\n    def test_${name}(self):\n        pass\n`;
  const rule = (name, file, more = "") => `python_test(name = "${name}", srcs = ["${file}.py"]${more})\n`;
  const repo = downloadingRepo(t, {
    "tests/BUILD": `python_library(name = "tests")\n${rule("a", "a")}${rule("b", "plain/b")}`,
    "tests/a.py": unit("a"),
    "tests/plain/b.py": unit("b"),
    "app/BUILD": rule("app", "c") + rule("d", "d"),
    "app/c.py": unit("c"),
    "app/d.py": unit("d"),
    "slow/BUILD": rule("e", "e", ', labels = ["manual"]'),
    "slow/e.py": unit("e"),
    "empty/README": "",
  });
  const meanings = [
    [["tests"], "ab"],
    [["."], "abcd"],
    [["./tests/plain/"], "b"],
    [[`${repo.root}/tests`, "app"], "abcd"],
    [["tests/", "app/d.py", "test_a", "test_d"], "ad"],
    [["app/d.py::T::test_d", "tests/plain"], "bd"],
    [["app"], "c"],
    [["//tests:all", "tests"], "ab"],
    [["slow"], "e"],
  ];
  for (const [words, expected] of meanings) {
    const { cases } = await plzTest(repo, 0, ...words);
    assert.equal(
      cases
        .map(({ name }) => name.at(-1))
        .sort()
        .join(""),
      expected,
      words.join(" "),
    );
  }
  assert.match((await plzTest(repo, 1, "empty")).stderr, /there is no test in or below `empty`/);
  assert.match(succeeded(await repo.plz("cover", "tests/")).stderr, /2 test targets: 2 passed/);
});

test("init shares a session where the tests use Django's database or start a server", async (t) => {
  const fixture = (body) =>
    `import pytest\n@pytest.fixture(\n    scope="session",\n)\ndef it():\n\n    ${body}\n\ndef other():\n    Popen([])\n`;
  const suites = [
    [
      "from django.test import (\n    Client,\n    TestCase,\n)\n",
      /since tests\/conftest.py uses Django's test database/,
    ],
    [fixture("yield PostgresContainer()"), /since tests\/conftest.py starts a server/],
    ["from django.test import SimpleTestCase\n", undefined],
    [fixture("return 1"), undefined],
  ];
  for (const [text, reason] of suites) {
    const repo = withoutConfig(project(t, { "pyproject.toml": "", "tests/conftest.py": text }));
    const { stderr } = succeeded(await repo.plz("init"));
    assert.equal(repo.read(".plzconfig").includes("SharedSession = true"), reason !== undefined);
    if (reason) assert.match(stderr, reason);
  }
});

test("pytest, git and setuptools work as before beside plz's files, and `plz clean` leaves none", async (t) => {
  const repo = withoutConfig(
    project(t, {
      "pyproject.toml": `${PROJECT}dependencies = ["six==1.17.0"]
[build-system]
requires = ["setuptools==80.9.0"]
build-backend = "setuptools.build_meta"
[tool.mypy]
`,
      "shop/__init__.py": "",
      "tests/conftest.py": "SIZE = 1\n",
      "tests/test_a.py": CASE,
    }),
  );
  assert.match(succeeded(await repo.plz("init")).stderr, /give mypy `exclude_gitignore = true`/);
  await plzTest(repo, 0, "//...");
  repo.remove(".gitignore");
  for (const tools of [REFERENCE_TOOLS, ["pytest==7.4.4"]])
    assert.match(succeeded(await repo.exec([`${venvWith(tools)}/pytest`])).stdout, /= 1 passed/);
  assert.doesNotMatch(succeeded(await repo.exec(["sh", "-c", "git init -q && git status --short"])).stdout, /plz-out/);
  succeeded(await repo.exec(["uv", "pip", "install", "--no-deps", "--target", ".site", "."]));
  assert.equal(repo.read(".site/shop-1.dist-info/top_level.txt"), "shop\n");
  succeeded(await repo.plz("clean"));
  assert.ok(!repo.exists("plz-out"));
});
