import assert from "node:assert/strict";
import { test } from "node:test";
import { countOutcomes } from "../../src/testing/results.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { plzTest, rerunArguments } from "./rig.ts";

const MIXED = `import unittest
from shop.prices import total

class Prices(unittest.TestCase):
    def test_total(self):
        self.assertEqual(total([1, 2]), 4)
    def test_total_of_nothing(self):
        self.assertEqual(total([]), 0)
    def test_raises(self):
        print("\\x1b[1m <&> \\x00")
        total(["\\x00 ]]> \\udcff"])
    @unittest.skip("not <today>")
    def test_skipped(self): pass
    @unittest.expectedFailure
    def test_known(self): self.fail()
    def test_each(self):
        for n in [1, 2.5, 3]:
            with self.subTest(n=n):
                self.assertEqual(n, 1)

class Broken(unittest.TestCase):
    @classmethod
    def setUpClass(cls): raise OSError("no database")
    def test_never(self): pass
`;

const shop = (t, more = "") =>
  tempRepo(
    t,
    {
      "shop/BUILD": `python_library(name = "prices", srcs = ["prices.py"])
python_test(name = "test", srcs = ["prices_test.py"], deps = [":prices"], ${more})`,
      "shop/prices.py": "def total(items):\n    return sum(map(int, items))\n",
      "shop/prices_test.py": MIXED,
    },
    { name: "my répo" },
  );

test("counts equal plain unittest's, and a failure says where it is and how to rerun it", async (t) => {
  const repo = shop(t);
  const plain = await repo.exec([PYTHON, "-B", "-m", "unittest", "-v", "shop.prices_test"]);
  const counted = (name) => Number(new RegExp(`(?:\\(|, )${name}=(\\d+)`).exec(plain.stderr.split("FAILED")[1])[1]);
  const { cases, stderr } = await plzTest(repo, 7);
  assert.deepEqual(countOutcomes(cases), {
    passed: plain.stderr.match(/ \.\.\. ok$/gm).length,
    failed: counted("failures"),
    error: counted("errors"),
    skipped: counted("skipped"),
    "expected-failure": counted("expected failures"),
    "not-impacted": 0,
  });
  assert.match(stderr, /^ {2}shop\/prices_test\.py:6: AssertionError: 3 != 4$/m);
  assert.match(stderr, /File "shop\/prices\.py", line 2, in total\n +return sum/);
  assert.doesNotMatch(stderr, /plz-out|\.pex/);

  const rerun = await plzTest(repo, 7, ...rerunArguments(stderr, "Prices.test_total\n"));
  assert.deepEqual(rerun.verdicts, ["test_total failed"]);
  const fixture = await plzTest(repo, 7, ...rerunArguments(stderr, "Broken.setUpClass"));
  assert.deepEqual(fixture.verdicts, ["setUpClass error"]);
  assert.match((await repo.start(["test"], { cwd: "shop" }).done).stderr, /^ {2}prices_test\.py:6: /m);
  assert.match((await plzTest(repo, 7, "//shop:test", "absent")).stderr, /no test case matches `absent`/);

  const byFile = await repo.start(["test", "prices_test.py::Prices::test_total_of_nothing"], { cwd: "shop" }).done;
  assert.match(byFile.stderr, /^PASS \/\/shop:test 1 passed in/);
  assert.deepEqual((await plzTest(repo, 7, "shop/prices_test.py")).cases.length, cases.length);
  assert.match((await plzTest(repo, 1, "shop/prices.py")).stderr, /not among the sources or data of any test/);

  await repo.build("//shop:test");
  const byHand = await repo.exec([repo.path("plz-out/bin/shop/test.pex"), "nothing"], { cwd: ".." });
  assert.deepEqual([byHand.status, byHand.stderr], [0, "Ran 1 test: OK\n"]);
});

test("the oldest and the newest Python give the same outcomes", async (t) => {
  for (const { path } of [allPythons()[0], allPythons().at(-1)]) {
    const { cases } = await plzTest(shop(t, `interpreter = "${path}"`), 7);
    const expected = { passed: 1, failed: 3, error: 2, skipped: 1, "expected-failure": 1, "not-impacted": 0 };
    assert.deepEqual(countOutcomes(cases), expected);
  }
});

test("an import error, 256 failures, a hang and an early exit each show as themselves", async (t) => {
  const body = (lines) => `import os, time, unittest\nclass T(unittest.TestCase):\n    def test(self):\n${lines}\n`;
  const repo = tempRepo(t, {
    "t/BUILD": `for name in ["exits", "fixture", "hangs", "imports", "many", "reads", "stops"]:
    python_test(name = name, srcs = [name + ".py"], timeout = 10 if name == "hangs" else 0)`,
    "t/exits.py": body("        self.fail('kept')\n    def test_quit(self):\n        os._exit(0)"),
    "t/fixture.py": body("        pass\n    @classmethod\n    def tearDownClass(cls): os._exit(0)"),
    "t/hangs.py": body("        time.sleep(600)"),
    "t/imports.py": "import os\nimport absent_module\n",
    "t/reads.py": body("        open('t/BUILD')"),
    "t/stops.py": body("        breakpoint()\n        pass"),
    "t/many.py": body("        for n in range(256):\n            with self.subTest(n): self.fail()"),
  });
  const { stderr } = await plzTest(repo, 7);
  assert.match(stderr, /t\/imports\.py:2: ModuleNotFoundError: No module named 'absent_module'/);
  assert.match(stderr, /t\/exits\.py:4: AssertionError: kept/);
  assert.match(
    stderr,
    /exited early, with status 0, during t\.exits\.T\.test_quit\n {2}rerun: .* t\.exits\.T\.test_quit\n/,
  );
  assert.match(stderr, /FAIL \/\/t:fixture 1 passed, 1 error .*\n {2}the test exited early, with status 0\n/);
  assert.match(stderr, /t\/hangs\.py", line 4 in test[\s\S]*time limit of 10 s, during t\.hangs\.T\.test\n/);
  for (const hint of ["`deps` has `absent_module`", "list `BUILD` in `data`", "which `--debug` gives it"]) {
    assert.ok(stderr.includes(hint), hint);
  }
  assert.match(stderr, /FAIL \/\/t:many 256 failed .*\n( {2}t\/many\.py:5: test \[\d\]\n){5} {2}and 251 more\n/);
  await repo.build("//t:many");
  assert.equal((await repo.exec([repo.path("plz-out/bin/t/many.pex")])).status, 1);
});

test("data, env, flags and resources reach the test, whatever its path", async (t) => {
  const repo = tempRepo(t, {
    "test/v1.2/BUILD": `DATA = {"in": ["in.txt"]}
python_test(name = "t", srcs = ["a b_test.py"], data = DATA, env = {"WHO": "me"}, flags = "--own='a b'")
assert DATA.keys() == ["in"]`,
    "test/v1.2/in.txt": "text",
    "test/v1.2/a b_test.py": `import os, pathlib, sys, unittest
class T(unittest.TestCase):
    def test(self):
        self.assertEqual(pathlib.Path(os.environ["DATA_IN"]).read_text(), "text")
        self.assertEqual([os.environ["WHO"], *sys.argv[1:]], ["me", "--own=a b"])
`,
  });
  assert.deepEqual((await plzTest(repo, 0)).verdicts, ["test passed"]);
});

test("a custom runner gets the sources and the arguments, and its result is the status", async (t) => {
  const repo = tempRepo(t, {
    "c/BUILD": `python_library(name = "runner", srcs = ["runner.py"])
python_test(name = "t", srcs = ["a.py"], deps = [":runner"], test_runner = "c.runner.run")
python_test(name = "typo", srcs = ["a.py"], deps = [":runner"], test_runner = "c.runner.rnu")`,
    "c/a.py": "",
    "c/runner.py": `import os
def run(sources, arguments):
    with open(os.environ["RESULTS_FILE"], "w") as results:
        results.write("--- PASS: %s (0.00s)" % "+".join(sources + arguments))
    return 256 if "fail" in arguments else 0
`,
  });
  assert.deepEqual((await plzTest(repo, 0, "//c:t", "x")).verdicts, ["c/a.py+x passed"]);
  await plzTest(repo, 7, "//c:t", "fail");
  assert.match((await plzTest(repo, 7, "//c:typo")).stderr, /`c\.runner` has no function `rnu`/);
});

test("--debug stops in the failing test's own frame", async (t) => {
  const input = 'p "stopped in " + self.id()\nc\n';
  const { stdout, status } = await shop(t).start(["test", "-d", "//shop:test", "*test_total"], { input }).done;
  assert.equal(status, 7);
  assert.match(stdout, /> .*prices_test\.py\(6\)test_total\(\)[\s\S]*stopped in shop\.prices_test\.Prices\.test_total/);
});
