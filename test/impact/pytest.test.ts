import assert from "node:assert/strict";
import { test } from "node:test";
import { downloadingRepo } from "../testing/rig.ts";
import { configFor, edit, hasMonitoring, impacted } from "./rig.ts";

const functions = ["first", "second", "third", "cached", "close", "unused"];

const project = () => ({
  ".plzconfig": configFor(undefined, "TestRunner = pytest"),
  "p/BUILD": `python_library(name = "lib", srcs = ["__init__.py", "lib.py", "conftest.py"])
[python_test(name = name, srcs = [f"test_{name}.py"], deps = [":lib"]) for name in ["a", "b", "c"]]`,
  "p/__init__.py": "",
  "p/lib.py": `import functools\n${functions.map((name) => `@functools.cache\ndef ${name}():\n    return "${name}"\n`).join("")}`,
  "p/conftest.py": `import pytest
from p import lib

@pytest.fixture(scope="session")
def database():
    yield
    assert lib.close() == "close"

@pytest.fixture
def spare():
    return "spare"
`,
  "p/test_a.py": 'from p import lib\ndef test(database):\n    assert lib.first() and lib.cached() == "cached"\n',
  "p/test_b.py": 'from p import lib\ndef test():\n    assert lib.second() and lib.cached() == "cached"\n',
  "p/test_c.py": "from p import lib\ndef test():\n    assert lib.third()\n",
});

async function ranAfterEditing(repo, name, ...flags) {
  edit(repo, "p/lib.py", `return "${name}"`, `return "${name}" + ""`);
  return Object.keys((await impacted(repo, 0, ...flags)).ran).sort();
}

test("under pytest, neither rewriting a file nor collecting its fixtures counts as running them", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = downloadingRepo(t, project());
  await impacted(repo, 0);
  edit(repo, "p/conftest.py", 'return "spare"', "return 0");
  edit(repo, "p/test_a.py", "def test", "# A comment.\ndef test");
  assert.deepEqual(await ranAfterEditing(repo, "unused"), []);
  assert.deepEqual(await ranAfterEditing(repo, "close"), ["a"]);
  assert.deepEqual(await ranAfterEditing(repo, "cached"), ["a", "b"]);
});

test("the line that pytest quotes for a warning is no use of the file, but a test's own look at it is", async (t) => {
  if (!hasMonitoring(t)) return;
  const warns = "import inspect\nfrom p import lib\ndef test_warning():\n    lib.old()\n";
  const repo = downloadingRepo(t, {
    ...project(),
    "p/lib.py": 'import warnings\ndef old():\n    warnings.warn("old")\n',
    "p/test_a.py": warns,
    "p/test_b.py": `${warns}def test_source():\n    assert inspect.getsource(lib)\n`,
    "p/test_c.py": "def test():\n    pass\n",
  });
  assert.match((await impacted(repo, 0, "--show_all_output")).stderr, /UserWarning: old\n +warnings\.warn\("old"\)/);
  edit(repo, "p/lib.py", "def old", "# A comment.\ndef old");
  assert.deepEqual((await impacted(repo, 0)).ran, { b: "`p/lib.py`, which it read as text, changed" });
});

test("in a shared session, a target depends on the cases before it and on the session's end", async (t) => {
  if (!hasMonitoring(t)) return;
  const repo = downloadingRepo(t, project());
  const flags = ["--shared_session", "--num_threads", "1"];
  for (const [name, expected] of Object.entries({
    unused: [],
    third: ["c"],
    second: ["b", "c"],
    cached: ["a", "b", "c"],
    close: ["a", "b", "c"],
  })) {
    await impacted(repo, 0, "--rerun", ...flags);
    assert.deepEqual(await ranAfterEditing(repo, name, ...flags), expected, name);
  }
});
