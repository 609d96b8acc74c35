// The arguments and settings of `python_test`, in their current and older forms.
import assert from "node:assert/strict";
import { test } from "node:test";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { plzTest } from "./rig.ts";

const [{ path: OLDEST, version: OLDEST_VERSION }] = allPythons();

/** For each target: its arguments, and what must be true inside it. */
const CASES = {
  resources: ['resources = ["in.txt"]', '(Path(__file__).parent / "in.txt").read_text() == "text"'],
  unpacked: ["zip_safe = False", "Path(__file__).is_file()"],
  zipped: ['zip_safe = True, deps = [":unsafe"]', "not Path(__file__).exists()"],
  inherited: ['deps = [":unsafe"]', "Path(__file__).is_file()"],
  site: ["site = True", "not sys.flags.no_site"],
  plain: ['worker = "", size = "small", tags = ["a"]', "sys.flags.no_site"],
  module_dir: ['module_dir = "p.vendor", deps = [":vendored"]', '__import__("vendored").NAME'],
  runtime: [
    `runtime_interpreters = ["/absent/python", "${OLDEST}"], runtime_interpreter_args = ["-b"]`,
    `sys.version.startswith("${OLDEST_VERSION}.") and sys.flags.bytes_warning`,
  ],
  label: ['runtime_interpreters = [":python"]', 'os.environ["WRAPPED"]'],
  shebang: [`shebang = "${PYTHON} -b"`, "sys.flags.bytes_warning"],
  located: ['data = [":made"], flags = "--in=$(location :made)"', 'Path(sys.argv[1][5:]).read_text() == "made\\n"'],
  script: ['deps = [":project"]', 'os.popen("greet").read() == "hello\\n"'],
  passed: ['pass_env = ["LANG"]', 'os.environ["LANG"] == "C.UTF-8"'],
  binary: ['deps = [":program"]', '__import__("p.program").program.NAME == "p.program"'],
};

const asserting = (condition) => `import os, sys, unittest
from pathlib import Path
class T(unittest.TestCase):
    def test(self):
        self.assertTrue(${condition})
`;

test("each argument has its effect", async (t) => {
  const cases = Object.entries(CASES);
  const repo = tempRepo(t, {
    "p/BUILD": `python_library(name = "unsafe", zip_safe = False)
python_library(name = "vendored", srcs = ["vendor/vendored.py"])
python_binary(name = "program", main = "program.py")
python_library(name = "greeting", srcs = ["greeting.py"])
python_project(name = "project", deps = [":greeting"])
filegroup(name = "python", srcs = ["python.sh"], binary = True)
genrule(name = "made", outs = ["made.txt"], cmd = "echo made > $OUT")
genrule(name = "source", srcs = ["plain_test.py"], outs = ["made_test.py"], cmd = "cp $SRC $OUT")
python_test(name = "generated", srcs = [":source"])
${cases.map(([name, [args]]) => `python_test(name = "${name}", srcs = ["${name}_test.py"], ${args})`).join("\n")}`,
    "p/pyproject.toml": '[project]\nname = "p"\nversion = "1"\nscripts = {greet = "p.greeting:main"}\n',
    "p/greeting.py": "def main(): print('hello')\n",
    "p/in.txt": "text",
    "p/vendor/vendored.py": "NAME = __name__\n",
    "p/program.py": "NAME = __name__\n",
    "p/python.sh": `#!/bin/sh\nWRAPPED=1 exec '${PYTHON}' "$@"\n`,
    ...Object.fromEntries(cases.map(([name, [, condition]]) => [`p/${name}_test.py`, asserting(condition)])),
  });
  assert.deepEqual((await plzTest(repo, 0)).verdicts, Array(cases.length + 1).fill("test passed"));
});

test("the runner and what it needs can be set in each of Please's ways", async (t) => {
  const repo = tempRepo(t, {
    "r/BUILD": 'python_library(name = "r", srcs = ["runner.py"], visibility = ["PUBLIC"])',
    "r/runner.py": 'import os\ndef run(*_):\n    open(os.environ["RESULTS_FILE"], "w").write("--- PASS: own")\n',
    "p/t.py": "",
  });
  for (const [config, preamble] of [
    ['[Plugin "python"]\nTestRunner = r.runner.run\nTestrunnerDeps = //r', ""],
    ["[python]\ntestrunner = r.runner.run\ntestrunnerbootstrap = //r", ""],
    ["", 'package(python = {"test_runner": "r.runner.run", "testrunner_deps": "//r"})'],
    ["", 'package(python_test_runner = "r.runner.run", python_test_runner_bootstrap = "//r")'],
  ]) {
    repo.write(".plzconfig", config);
    repo.write("p/BUILD", `${preamble}\npython_test(name = "t", srcs = ["t.py"])`);
    assert.deepEqual((await plzTest(repo, 0, "//p:t")).verdicts, ["own passed"], config + preamble);
  }
  repo.write(".plzconfig", "[bazel]\ncompatibility = true");
  repo.write(
    "p/BUILD",
    'subinclude("///python//build_defs:python")\npy_library(name = "l")\npy_test(name = "t", srcs = ["t.py"], deps = [":l"])',
  );
  await plzTest(repo, 0, "//p:t");
  repo.write("p/BUILD", 'python_test(name = "t", srcs = ["t.py"], test_runner = "nose")');
  assert.match((await plzTest(repo, 1, "//p:t")).stderr, /^p\/BUILD:1:\d+: error: the test runner `nose` is not/);
});
