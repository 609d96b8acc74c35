// A project's pytest settings mean what they mean without plz, and nothing else has a say.
import assert from "node:assert/strict";
import { test } from "node:test";
import { tempRepo } from "../harness/repo.ts";
import { downloadingRepo, plzTest } from "./rig.ts";

const PYTEST = '[Plugin "python"]\nTestRunner = pytest\n';
const PASSING = "def test_fine(): pass\n";

function writePackage(repo, pkg, files, args = "") {
  const others = JSON.stringify(Object.keys(files).filter((path) => !/(^|\/)test_\w+\.py$/.test(path)));
  repo.write(`${pkg}/BUILD`, `python_test(name = "t", srcs = glob(["**/test_*.py"]), resources = ${others}, ${args})`);
  for (const [path, text] of Object.entries(files)) repo.write(`${pkg}/${path}`, text);
}

test("with pytest", async (t) => {
  const repo = downloadingRepo(t, {
    ".plzconfig": PYTEST,
    "third_party/BUILD": `package(default_visibility = ["PUBLIC"])
pip_library(name = "xdist", package_name = "pytest-xdist", version = "3.8.0", deps = [":execnet"])
pip_library(name = "execnet", version = "2.1.1")
pip_library(name = "syrupy", version = "5.0.0")`,
  });

  await t.test("settings and conftests that the test does not declare are out of its reach", async () => {
    const poison = { "conftest.py": "raise SystemExit('undeclared')", "pytest.ini": "[pytest]\naddopts = --absent\n" };
    for (const [name, text] of Object.entries(poison))
      for (const dir of [".", ".."]) repo.write(`${dir}/${name}`, text);
    const temporary = "import os\ndef test_outside(tmp_path): assert not str(tmp_path).startswith(os.getcwd())\n";
    writePackage(repo, "alone", { "test_a.py": temporary });
    await plzTest(repo, 0, "//alone:t");
    await repo.build("//alone:t");
    assert.equal((await repo.exec([repo.path("plz-out/bin/alone/t.pex")], { cwd: "../home" })).status, 0);
    for (const name of Object.keys(poison)) for (const dir of [".", ".."]) repo.remove(`${dir}/${name}`);
  });

  await t.test("a conftest and a module have one path and load once, in a whole pex too", async () => {
    const files = {
      "pytest.ini": "[pytest]\naddopts = -p once.tests.early\n",
      "__init__.py": "",
      "conftest.py": "def pytest_addoption(parser): parser.addoption('--cone')\n",
      "tests/__init__.py": "",
      "tests/early.py": "",
      "tests/test_a.py": `import os
from . import early
def test_one(request):
    assert os.path.dirname(early.__file__) == os.path.dirname(__file__)
    assert request.config.rootpath.name == "once"
    assert request.node.nodeid == "tests/test_a.py::test_one"
`,
    };
    for (const args of ["", "zip_safe = True"]) {
      writePackage(repo, "once", files, args);
      assert.equal((await plzTest(repo, 0, "//once:t")).cases[0].classname, "once.tests.test_a");
    }
    await plzTest(repo, 0, "//once:t", "once/tests/test_a.py::test_one");
  });

  await t.test("no cases is a pass only if a selection left none", async () => {
    const marked = "import pytest\n@pytest.mark.slow\ndef test_slow(): assert False\n";
    writePackage(repo, "marked", {
      "pytest.ini": "[pytest]\naddopts = -m 'not slow'\nmarkers = slow\n",
      "test_a.py": marked,
    });
    writePackage(repo, "ignored", { "conftest.py": "collect_ignore = ['old']\n", "old/test_a.py": "assert False\n" });
    assert.deepEqual((await plzTest(repo, 0, "//marked:t", "//ignored:t")).cases, []);
    writePackage(repo, "empty", { "test_a.py": "def tset_typo(): pass\n" });
    assert.match((await plzTest(repo, 7, "//empty:t")).stderr, /empty\/test_a\.py: pytest found no test to run in it/);
    const elsewhere = "import sys\nif sys.platform == 'win32':\n    def test_console(): assert False\n";
    writePackage(repo, "elsewhere", { "test_a.py": elsewhere });
    assert.match((await plzTest(repo, 0, "-s", "//elsewhere:t")).stderr, /defines its tests under a condition/);
    writePackage(repo, "elsewhere", { "test_a.py": elsewhere.replace("test_console", "helper") });
    await plzTest(repo, 7, "//elsewhere:t");

    const dies = "import os\nif 'PYTEST_XDIST_WORKER' in os.environ: raise KeyError('database')\n";
    const xdist = 'deps = ["//third_party:xdist"]';
    writePackage(repo, "dead", { "conftest.py": dies, "test_a.py": PASSING }, xdist);
    writePackage(repo, "alive", { "test_a.py": PASSING }, xdist);
    writePackage(repo, "other", { "test_a.py": "def test_other(): pass\n" }, xdist);
    await plzTest(repo, 7, "//dead:t", "//alive:t", "--", "-n", "1");
    await plzTest(repo, 0, "//other:t", "//alive:t", "--", "-n", "1", "-k", "fine");
  });

  await t.test("`-n` in the settings starts no workers for each file", async () => {
    const files = {
      "pytest.ini": "[pytest]\naddopts = -n auto\n",
      "test_a.py": "def test(worker_id): assert worker_id == 'master'\n",
    };
    writePackage(repo, "parallel", files, 'deps = ["//third_party:xdist"]');
    await plzTest(repo, 0, "//parallel:t");
  });

  await t.test("doctests run under either runner, and nothing else in their files does", async () => {
    repo.write("docs/lib.py", 'def test_connection():\n    """\n    >>> 1 + 1\n    2\n    """\n    assert False\n');
    repo.write("docs/guide.rst", ">>> 2 * 2\n5\n");
    for (const runner of ["pytest", "unittest"]) {
      repo.write(
        "docs/BUILD",
        `python_test(name = "t", doctests = ["lib.py", "guide.rst"], test_runner = "${runner}")`,
      );
      const { cases } = await plzTest(repo, 7, "//docs:t");
      assert.deepEqual(cases.map(({ outcome }) => outcome).sort(), ["failed", "passed"], runner);
    }
  });

  await t.test("--snapshot-update creates and changes the checkout's snapshots", async () => {
    const snapshot = "snap/__snapshots__/test_a.ambr";
    const rule =
      'python_test(name = "t", srcs = ["test_a.py"], data = glob(["__snapshots__/*"], allow_empty = True), deps = ["//third_party:syrupy"])';
    repo.write("snap/BUILD", rule);
    for (const [value, verb] of [
      ["one", "Created"],
      ["two", "Updated"],
    ]) {
      repo.write("snap/test_a.py", `def test_a(snapshot): assert "${value}" == snapshot\n`);
      await plzTest(repo, 7, "//snap:t");
      assert.match(
        (await plzTest(repo, 0, "//snap:t", "--", "--snapshot-update")).stderr,
        new RegExp(`${verb} ${snapshot}`),
      );
      assert.match(repo.read(snapshot), new RegExp(`'${value}'`));
      await plzTest(repo, 0, "//snap:t");
    }
    repo.write("snap/test_a.py", 'def test_renamed(snapshot): assert "three" == snapshot\n');
    await plzTest(repo, 0, "//snap:t", "--", "--snapshot-update");
    assert.deepEqual(repo.read(snapshot).match(/^# name: .*/gm), ["# name: test_renamed"]);
    repo.write("snap/test_a.py", 'def test_renamed(snapshot): assert "four" == snapshot\n');
    await plzTest(repo, 0, "--shared_session", "//snap:t", "--", "--snapshot-update");
    assert.match(repo.read(snapshot), /'four'/);
  });
});

test("unittest does not pass a file of pytest's functions in silence", async (t) => {
  const repo = tempRepo(t, {
    BUILD: 'python_test(name = "t", srcs = ["t.py"])',
    "t.py": "def test_it(): assert False\n",
  });
  assert.match((await plzTest(repo, 7)).stderr, /unittest found no test to run.*test_runner = "pytest"/);
});

test("--update_files changes only what the test saw, and only when it is asked to", async (t) => {
  const repo = tempRepo(t, {
    "p/BUILD": 'python_test(name = "t", srcs = ["t.py"], data = glob(["d*.txt"]))',
    "p/déclaré 1.txt": "old",
    "p/doomed.txt": "",
    "p/undeclared.txt": "precious",
    "p/t.py": `import os, tempfile, unittest
class T(unittest.TestCase):
    def test(self):
        for path in ["p/déclaré 1.txt", "p/undeclared.txt", os.path.expanduser("~/litter"), tempfile.mkstemp()[1]]:
            open(path, "w").write("new")
        os.remove("p/doomed.txt")
`,
  });
  const contents = () => ["p/déclaré 1.txt", "p/undeclared.txt"].map(repo.read);
  await plzTest(repo, 0);
  assert.deepEqual(contents(), ["old", "precious"]);
  const { stderr } = await plzTest(repo, 0, "--update_files");
  assert.deepEqual(contents(), ["new", "precious"]);
  assert.match(stderr, /`p\/undeclared\.txt` was not updated, as the test did not have the checkout's file/);
  assert.deepEqual(stderr.match(/^(Created|Updated|Removed) .*/gm).sort(), [
    "Removed p/doomed.txt",
    "Updated p/déclaré 1.txt",
  ]);
  assert.ok(!repo.exists("p/doomed.txt"));
});

test("a test that links no pex still has stripped code, packages with no __init__.py, and $TEST", async (t) => {
  const repo = tempRepo(t, {
    "test/BUILD": `python_library(name = "secret", srcs = ["inner/secret.py"], strip = True)
python_library(name = "open", srcs = ["plugins/one.py"])
python_test(name = "t", srcs = ["t.py"], deps = [":open", ":secret"])`,
    "test/inner/secret.py": "X = 1\n",
    "test/plugins/one.py": "",
    "test/t.py": `import os, pkgutil, subprocess, sys, unittest
import test.inner.secret
class T(unittest.TestCase):
    def test(self):
        self.assertEqual([each.name for each in pkgutil.iter_modules(test.__path__)], ["inner", "plugins", "t"])
        subprocess.run([sys.executable, "-c", "import test.inner.secret"], env={}, cwd="/", check=True)
        subprocess.run([os.environ["TEST"], "-c", "import test.plugins.one"], env={**os.environ, "PEX_INTERPRETER": "1"}, check=True)
`,
  });
  await plzTest(repo, 0);
});
