// The Python worker preloads what tests import. Each case here is a way in which that could change a verdict.
import assert from "node:assert/strict";
import { test } from "node:test";
import { allPythons } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { makeWheel } from "../packages/rig.ts";
import { downloadingRepo, plzTest } from "./rig.ts";

/** A module that is slow enough to be worth preloading, and that knows which process imported it. */
const slow = (body = "") => `import os, sys, time\ntime.sleep(0.04)\nIMPORTED_BY = os.getpid()\n${body}\n`;

/**
 * For each case: the module in the wheel, what the test does before it imports that, what must be true in the test,
 * and whether the module may come from a zygote.
 */
const CASES = {
  plain: ["", "", "True", true],
  variable: ["MODE = os.environ.get('MODE')", "os.environ['MODE'] = 'fast'", "module.MODE == 'fast'", false],
  other_variable: ["MODE = os.environ.get('MODE')", "os.environ['OTHER'] = '1'", "module.MODE is None", true],
  patched: ["from socket import socket", "import socket\nsocket.socket = int", "module.socket is int", false],
  stubbed: [
    "try:\n    import optional\nexcept ImportError:\n    optional = None",
    "sys.modules['optional'] = os",
    "module.optional is os",
    false,
  ],
  home: ["HOME = os.path.expanduser('~')", "", "module.HOME == os.environ['TEST_DIR']", false],
  temporary: ["import tempfile\nDIR = tempfile.gettempdir()", "", "module.DIR == os.environ['TEST_DIR']", false],
  folder: ["DIR = os.getcwd()", "", "module.DIR == os.getcwd()", false],
  local_file: ["FOUND = os.path.exists('local_file')", "", "module.FOUND", false],
  standard_library: [
    "import multiprocessing.spawn, sysconfig, tempfile\nsysconfig.get_paths()",
    "",
    `(module.tempfile.gettempdir(), module.multiprocessing.process.ORIGINAL_DIR) == (os.getcwd(),) * 2
        and module.sysconfig.get_path("scripts") == os.path.dirname(sys.executable)
        and os.fsdecode(module.multiprocessing.spawn.get_executable()) == sys.executable`,
    true,
  ],
  executable: ["PYTHON = sys.executable", "", "module.PYTHON == sys.executable", true],
  thread: [
    "import threading\nTHREAD = threading.Thread(target=time.sleep, args=(99,), daemon=True)\nTHREAD.start()",
    "",
    "module.THREAD.is_alive()",
    false,
  ],
  connection: ["import socket\nA, B = socket.socketpair()\nA.send(b'x')", "", "module.B.recv(9, 64) == b'x'", false],
  prints: ["print('banner')", "import io\nsys.stdout = io.StringIO()", "'banner' in sys.stdout.getvalue()", false],
  sets_variable: ["os.environ['SET'] = '1'", "assert 'SET' not in os.environ", "os.environ['SET'] == '1'", true],
  hidden: ["", "WAS_LOADED = 'kit_hidden' in sys.modules", "not WAS_LOADED and 'kit_plain' not in sys.modules", true],
  warns: [
    "import warnings\nwarnings.warn('old', DeprecationWarning)",
    "import warnings\nCAUGHT = warnings.catch_warnings(record=True).__enter__()\nwarnings.simplefilter('always')",
    "[str(each.message) for each in CAUGHT] == ['old']",
    true,
  ],
  optional_own_code: [
    "try:\n    import optional_own_code\n    FOUND = True\nexcept ImportError:\n    FOUND = False",
    "",
    "module.FOUND",
    false,
  ],
};

const testFile = (name, before, condition, log) => `import os, sys, unittest
${before}
import kit_${name} as module
class T(unittest.TestCase):
    def test(self):
        with open(${JSON.stringify(log)}, "a") as log:
            log.write(f"${name} {module.IMPORTED_BY != os.getpid()}\\n")
        self.assertTrue(${condition})
`;

/** Each package has two tests of one file, since only what two targets import is preloaded. */
function addPair(repo, name, source, more = "") {
  const rule = (each) => `python_test(name = "${each}", srcs = ["${each}_test.py"], deps = ["//wheels"], ${more})\n`;
  repo.write(`${name}/BUILD`, rule("a") + rule("b"));
  for (const each of ["a", "b"]) repo.write(`${name}/${each}_test.py`, source);
}

function addWheel(repo, files) {
  makeWheel(repo.path("wheels"), "kit", "1", { files });
  repo.write("wheels/BUILD", 'filegroup(name = "wheels", srcs = glob(["*.whl"]), visibility = ["PUBLIC"])');
}

/** Runs the tests, and gives the distinct lines that they logged. */
async function logged(repo, ...args) {
  repo.write("../log", "");
  await plzTest(repo, 0, "--rerun", ...args);
  return [...new Set(repo.read("../log").trim().split("\n"))].sort();
}

for (const { path, version } of [allPythons()[0], allPythons().at(-1)]) {
  test(`a module is preloaded only where that changes nothing (${version})`, async (t) => {
    const repo = tempRepo(t, { ".plzconfig": `[Plugin "python"]\nDefaultInterpreter = ${path}\n` });
    const cases = Object.entries(CASES);
    addWheel(repo, Object.fromEntries(cases.map(([name, [body]]) => [`kit_${name}.py`, slow(body)])));
    for (const [name, [, before, condition]] of cases)
      addPair(repo, name, testFile(name, before, condition, repo.path("../log")));
    const expected = cases.map(([name, [, , , isPreloaded]]) => `${name} ${isPreloaded ? "True" : "False"}`).sort();
    await logged(repo);
    await logged(repo);
    assert.deepEqual(await logged(repo), expected);
    assert.deepEqual(await logged(repo, "--noworkers"), cases.map(([name]) => `${name} False`).sort());
  });
}

test("what a test no longer imports, or imports after a change, is no longer preloaded for it", async (t) => {
  const repo = tempRepo(t);
  const log = repo.path("../log");
  addWheel(repo, { "kit_a.py": slow("MODE = os.environ.get('MODE')"), "kit_b.py": slow("sys.was_marked = True") });
  addPair(repo, "p", testFile("a", "import kit_b", "module.MODE is None", log));
  await logged(repo);
  assert.deepEqual(await logged(repo), ["a True"]);
  addPair(repo, "p", testFile("a", "", "not hasattr(sys, 'was_marked')", log));
  await logged(repo);
  assert.deepEqual(await logged(repo), ["a True"]);
  addPair(repo, "p", testFile("a", "os.environ['MODE'] = 'new'", "module.MODE == 'new'", log));
  assert.deepEqual(await logged(repo), ["a False"]);
});

test("a rule can opt out, and an unsafe module's own imports are still preloaded", async (t) => {
  const repo = tempRepo(t);
  const log = repo.path("../log");
  addWheel(repo, { "kit_inner.py": slow(), "kit_outer.py": slow("import kit_inner\nos.getcwd()") });
  addPair(repo, "out", testFile("inner", "", "True", log), "preload = False");
  await logged(repo);
  assert.deepEqual(await logged(repo), ["inner False"]);
  addPair(
    repo,
    "out",
    testFile("outer", "", "True", log).replace("module.IMPORTED_BY", "module.kit_inner.IMPORTED_BY"),
  );
  await logged(repo);
  await logged(repo);
  assert.deepEqual(await logged(repo), ["outer True"]);
});

test("matplotlib's search for the user's fonts does not keep it from being preloaded", async (t) => {
  const repo = tempRepo(t);
  addWheel(repo, {
    "matplotlib/__init__.py": "",
    "matplotlib/font_manager.py": "import os\nHOME = os.path.expanduser('~')",
    "kit_plot.py": slow("import matplotlib.font_manager"),
  });
  addPair(repo, "p", testFile("plot", "", "True", repo.path("../log")));
  await logged(repo);
  await logged(repo);
  assert.deepEqual(await logged(repo), ["plot True"]);
});

test("first-party code that hides a module of the runner's is run without the worker", async (t) => {
  const repo = tempRepo(t, {
    "json.py": "from json_stand_in import *\nOURS = True\n",
    "json_stand_in.py": "",
    BUILD: 'python_library(name = "json", srcs = glob(["json*.py"]), visibility = ["PUBLIC"])',
    "p/t.py": "import json, unittest\nclass T(unittest.TestCase):\n    def test(self): assert json.OURS\n",
    "p/BUILD": '[python_test(name = name, srcs = ["t.py"], deps = ["//:json"]) for name in ["a", "b"]]',
  });
  assert.deepEqual((await plzTest(repo, 0, "//p/...")).verdicts, ["test passed", "test passed"]);
});

test("with NumPy and a pytest plugin", async (t) => {
  const repo = downloadingRepo(t, { ".plzconfig": '[Plugin "python"]\nTestRunner = pytest\n' });
  const plugin = slow("def check(value):\n    assert value == 1");
  makeWheel(repo.path("wheels"), "kit", "1", {
    files: { "kit_plugin.py": plugin, "kit-1.dist-info/entry_points.txt": "[pytest11]\nkit = kit_plugin\n" },
  });
  makeWheel(repo.path("wheels"), "other", "1", { files: { "other_helpers.py": plugin } });
  repo.write(
    "wheels/BUILD",
    `pip_library(name = "numpy", version = "2.2.6")
filegroup(name = "wheels", srcs = glob(["*.whl"]), deps = [":numpy"], visibility = ["PUBLIC"])`,
  );
  const source = (before) => `import os, random, pytest
${before}
import kit_plugin, numpy.random, other_helpers
def test_it():
    with open(${JSON.stringify(repo.path("../log"))}, "a") as log:
        log.write(f"{kit_plugin.IMPORTED_BY != os.getpid()} {random.random()} {numpy.random.rand()}\\n")
    assert (numpy.ones((300, 300)) @ numpy.ones(300)).sum() == 90000
    with pytest.raises(AssertionError, match="assert 5 == 1"):
        kit_plugin.check(5)
    check_more()
`;

  await t.test(
    "each fork has its own random state, a working BLAS, and the plugin's rewritten assertions",
    async () => {
      addPair(repo, "p", source("def check_more(): pass"));
      await logged(repo);
      const lines = (await logged(repo)).map((line) => line.split(" "));
      assert.deepEqual(
        lines.map(([isPreloaded]) => isPreloaded),
        ["True", "True"],
      );
      assert.equal(new Set(lines.flatMap(([, ...numbers]) => numbers)).size, 4);
    },
  );

  await t.test("a module that a test asks pytest to rewrite is rewritten", async () => {
    const more = `pytest.register_assert_rewrite("other_helpers")
def check_more():
    with pytest.raises(AssertionError, match="assert 6 == 1"):
        other_helpers.check(6)`;
    addPair(repo, "p", source(more));
    await logged(repo);
  });

  await t.test("native code sees a variable that was set before it was loaded", async () => {
    const more = `os.environ["OPENBLAS_NUM_THREADS"] = "1"
def check_more():
    assert len(os.listdir("/proc/self/task")) == 1`;
    addPair(repo, "p", source(more));
    await logged(repo);
  });
});

test("pytest 8 takes the options of plugins and conftests in a fork", async (t) => {
  const repo = downloadingRepo(t, {
    ".plzconfig": '[Plugin "python"]\nTestRunner = pytest\n',
    "wheels/BUILD": `pip_library(name = "pytest", version = "8.3.5", deps = [":iniconfig"])
pip_library(name = "iniconfig", version = "2.1.0")
filegroup(name = "wheels", srcs = glob(["*.whl"]), deps = [":pytest"], visibility = ["PUBLIC"])`,
    "p/conftest.py": `def pytest_addoption(parser):
    parser.addoption("--colour", default="red")
    [option] = [each for group in parser._groups for each in group.options if "--maxfail" in each.names()]
    option.attrs()["type"] = lambda text: int(text) + 1
`,
  });
  const plugin = slow("def pytest_addoption(parser):\n    parser.addoption('--size', type=int)");
  makeWheel(repo.path("wheels"), "kit", "1", {
    files: { "kit_plugin.py": plugin, "kit-1.dist-info/entry_points.txt": "[pytest11]\nkit = kit_plugin\n" },
  });
  const source = `import os, pytest, kit_plugin
def test_it(pytestconfig):
    options = map(pytestconfig.getoption, ["colour", "size", "maxfail"])
    with open(${JSON.stringify(repo.path("../log"))}, "a") as log:
        print(pytest.__version__, kit_plugin.IMPORTED_BY != os.getpid(), *options, file=log)
`;
  addPair(repo, "p", source, 'data = ["conftest.py"], flags = "--colour blue --size 3 --maxfail 4"');
  await logged(repo);
  assert.deepEqual(await logged(repo), ["8.3.5 True blue 3 5"]);
  assert.deepEqual(await logged(repo, "--noworkers"), ["8.3.5 False blue 3 5"]);
});
