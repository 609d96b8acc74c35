// Shared sessions, and the advice that leads to them.
import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { test } from "node:test";
import { tempRepo } from "../harness/repo.ts";
import { downloadingRepo, plzTest } from "./rig.ts";

const PYTEST = '[Plugin "python"]\nTestRunner = pytest\n';

/** Writes a package with one target for each file. */
function suite(repo, pkg, files, more = {}) {
  const { "conftest.py": conftest = "", ...tests } = files;
  const rules = Object.keys(tests).map(
    (name) =>
      `python_test(name = "${name}", srcs = ["test_${name}.py"], data = ["conftest.py", "pytest.ini"], ${more[name] ?? ""})`,
  );
  repo.write(`${pkg}/conftest.py`, conftest);
  repo.write(`${pkg}/pytest.ini`, "");
  repo.write(`${pkg}/BUILD`, rules.join("\n"));
  for (const [name, text] of Object.entries(tests)) repo.write(`${pkg}/test_${name}.py`, text);
}

test("with pytest", async (t) => {
  const repo = downloadingRepo(t, { ".plzconfig": PYTEST });
  const log = JSON.stringify(repo.path("../log"));

  await t.test("a file that needs another to be collected is diagnosed, and the remedy works", async () => {
    suite(repo, "needy", {
      first: "import xml.dom.minidom\ndef test_first(): pass\n",
      second: `import xml\ndef test_second():\n    open(${log}, "a").write("x")\n    assert xml.dom.minidom\n`,
      wrong: "def test_wrong(): assert False\n",
    });
    for (const runs of ["xx", "xxx"]) {
      const { stderr } = await plzTest(repo, 7, "//needy/...");
      assert.match(stderr, /\/\/needy:second fails because it runs alone: 1 failed case passes/);
      assert.match(stderr, /hint: .*add `SharedSession = true` under `\[Plugin "python"\]`/);
      assert.doesNotMatch(stderr, /needy:wrong fails because/);
      assert.equal(repo.read("../log"), runs, "it is tried in a session only once");
    }
    await plzTest(repo, 0, "--shared_session", "//needy:second");
    await plzTest(repo, 7, "//needy:second");
    repo.write(".plzconfig", `${PYTEST}SharedSession = true\n`);
    assert.match((await plzTest(repo, 0, "//needy:second")).stderr, /\[cached\]/);
    repo.write(".plzconfig", PYTEST);
  });

  await t.test("a share follows the order of `testpaths`", async () => {
    const source = (name) => `def test_it(): open(${log}, "a").write("${name}")\n`;
    suite(repo, "ordered", { a: source("a"), b: source("b") });
    repo.write("ordered/pytest.ini", "[pytest]\ntestpaths = test_b.py test_a.py\n");
    repo.write("../log", "");
    await plzTest(repo, 0, "--shared_session", "--num_threads=1", "//ordered/...");
    assert.equal(repo.read("../log"), "ba");
    repo.write("../log", "");
  });

  await t.test("slow session fixtures bring a hint, and then run once in each share", async () => {
    const conftest = `import os, pytest, time
@pytest.fixture(scope="session")
def database():
    time.sleep(0.5)
    open(${log}, "a").write(os.environ.get("PYTEST_XDIST_WORKER", "alone") + "\\n")
`;
    const names = ["a", "b", "c", "d", "e", "f"];
    const test = (name) => `import os\ndef test_${name}(database): assert os.environ["NAME"] == "${name}"\n`;
    suite(repo, "slow", { "conftest.py": conftest, ...Object.fromEntries(names.map((name) => [name, test(name)])) });
    assert.match(
      (await plzTest(repo, 0, "//slow/...")).stderr,
      /set-up that each file repeats.* database in 6 targets/,
    );
    const shared = async (...args) => {
      repo.write("../log", "");
      const { stderr } = await plzTest(repo, 0, "--shared_session", "--num_threads", "2", "//slow/...", ...args);
      return { stderr, workers: repo.read("../log").split("\n").filter(Boolean).sort() };
    };
    const first = await shared();
    assert.deepEqual(first.workers, availableParallelism() > 1 ? ["gw0", "gw1"] : ["alone"]);
    assert.doesNotMatch(first.stderr, /hint/);
    repo.write("slow/test_c.py", `${test("c")}# Edited.\n`);
    const second = await shared();
    assert.deepEqual(second.workers, ["alone"]);
    assert.match(second.stderr, /6 test targets \(5 cached\): 6 passed/);
  });

  await t.test("a crash, a hang, a broken file and an empty one each cost only their own target", async () => {
    const passing = "def test_fine(): pass\n";
    const files = {
      a: passing,
      b_crashes: "import os\ndef test_crash(): os.abort()\n",
      c_hangs: "import time\ndef test_hang(): time.sleep(300)\n",
      d_broken: "import absent\n",
      e_exits: "import os\nos._exit(3)\n",
      f_empty: "",
      g_flaky: `import os\ndef test_flaky(): assert os.path.exists(${log} + "2") or open(${log} + "2", "w").close()\n`,
      h: passing,
    };
    const more = Object.fromEntries(Object.keys(files).map((name) => [name, "shared_session = True,"]));
    suite(repo, "rough", files, { ...more, c_hangs: `${more.a} timeout = 1`, g_flaky: `${more.a} flaky = True` });
    const { cases } = await plzTest(repo, 7, "//rough/...");
    assert.deepEqual(
      cases.map(({ name, type, outcome }) => `${name} ${outcome === "error" ? (type ?? outcome) : outcome}`),
      [
        "test_fine passed",
        "b_crashes Signal",
        "c_hangs Timeout",
        "(import) error",
        "e_exits MissingResults",
        "(collection) NoTests",
        "test_flaky passed",
        "test_fine passed",
      ],
    );
  });

  await t.test("selectors and -x work, and the cases run in pytest's order", async () => {
    const noting = (name, rest = "") => `def test_${name}():\n    open(${log}, "a").write("${name}")\n    ${rest}\n`;
    suite(repo, "order", { z: noting("z"), m: noting("m", "assert False"), a: noting("a") });
    const run = async (status, ...args) => {
      repo.write("../log", "");
      const { verdicts } = await plzTest(
        repo,
        status,
        "--shared_session",
        "--num_threads",
        "1",
        "//order/...",
        ...args,
      );
      return [repo.read("../log"), verdicts];
    };
    assert.deepEqual(await run(7, "--", "-x"), ["amz", ["test_a passed", "test_m failed", "test_z passed"]]);
    assert.deepEqual(await run(0, "--", "order/test_z.py::test_z"), ["z", ["test_z passed"]]);
  });
});

test("with unittest, each target has its own results, and sessions with other names stay apart", async (t) => {
  const sees = (other, expected) =>
    `import sys, unittest\nclass T(unittest.TestCase):\n    def test(self): self.assertIs("p.${other}" in sys.modules, ${expected})\n`;
  const repo = tempRepo(t, {
    "p/BUILD": `[python_test(name = name, srcs = [name + ".py"], shared_session = True) for name in ["a", "b", "bad"]]
python_test(name = "apart", srcs = ["apart.py"], shared_session = "other")`,
    "p/a.py": sees("b", "True"),
    "p/b.py": sees("apart", "False"),
    "p/apart.py": sees("a", "False"),
    "p/bad.py": `${sees("a", "True")}    @classmethod\n    def setUpClass(cls): raise OSError("no database")\n`,
  });
  const { stderr } = await plzTest(repo, 7);
  assert.deepEqual(stderr.match(/^(PASS|FAIL) \/\/p:\w+(?= \d)/gm), [
    "PASS //p:a",
    "PASS //p:apart",
    "PASS //p:b",
    "FAIL //p:bad",
  ]);
  await plzTest(repo, 0, "--num_runs", "2", "//p:a");
});

test("Django's runner gives each target an empty database, in a fork and in a session", async (t) => {
  const names = ["a", "b", "c"];
  const rule = (
    name,
  ) => `python_test(name = "${name}", srcs = ["test_${name}.py"], deps = [":shop"], test_runner = "django",
    env = {"DJANGO_SETTINGS_MODULE": "shop.settings"})`;
  const repo = downloadingRepo(t, {
    "shop/BUILD": `pip_library(name = "django", version = "4.2.16", deps = [":asgiref", ":sqlparse"])
pip_library(name = "asgiref", version = "3.7.2", deps = [":typing_extensions"])
pip_library(name = "typing_extensions", version = "4.12.2")
pip_library(name = "sqlparse", version = "0.5.1")
python_library(name = "shop", srcs = ["__init__.py", "models.py", "settings.py"], deps = [":django"])
${names.map(rule).join("\n")}`,
    "shop/__init__.py": "",
    "shop/models.py":
      "from django.db import models\nclass Order(models.Model):\n    id = models.AutoField(primary_key=True)\n",
    "shop/settings.py":
      'INSTALLED_APPS = ["shop"]\nDATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3"}}\n',
  });
  for (const name of names) {
    repo.write(
      `shop/test_${name}.py`,
      `from django.test import ${name === "a" ? "TransactionTestCase" : "TestCase"} as Base
from shop.models import Order
class T(Base):
    def test_${name}(self):
        Order.objects.create()
        self.assertEqual(Order.objects.count(), ${name === "c" ? 2 : 1})
`,
    );
  }
  for (const flags of [[], [], ["--noworkers"], ["--shared_session"], ["--shared_session", "--num_threads=1"]]) {
    const { verdicts } = await plzTest(repo, 7, "--rerun", ...flags);
    assert.deepEqual(verdicts, ["test_a passed", "test_b passed", "test_c failed"], flags.join(" "));
  }
});
