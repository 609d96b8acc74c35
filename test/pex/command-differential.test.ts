// The same command lines go through the pex tool and `plz pex`, and the two programs must behave alike.
import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { pythonTool } from "../harness/python-tools.ts";
import { makeWheel } from "../packages/rig.ts";
import { REPORT, workplace } from "./command-rig.ts";

const FILES = {
  "src/app/__init__.py": "",
  "src/app/main.py": REPORT,
  "src/app/data.py": "import os; print(open(os.path.join(os.path.dirname(__file__), 'data.txt')).read())",
  "src/app/data.txt": "a resource",
  "src/single.py": "import sys; print(sys.argv[1:]); raise ValueError('on purpose')",
  "script.py": `# /// script\n# requires-python = ">=3.8"\n# dependencies = [\n#   "forked<2",\n# ]\n# ///\n${REPORT}`,
  "requirements.txt": "Web-Kit  # ours\nforked\n",
  "constraints.txt": "forked==1.0\n",
  "arguments.txt": "-P app@src -M single@src -e app.main --venv --sh-boot --include-tools --not-zip-safe".replaceAll(
    " ",
    "\n",
  ),
  "host/lonely.py": "VERSION = 'of the host'",
  "host/only_host.py": "",
};

const LONELY = ["-c", "import lonely, only_host; print(lonely.VERSION)"];
const HOST = { PYTHONPATH: "host" };

/** Each is the flags to build with, and then the runs: arguments, variables and standard input. */
const CASES = {
  "a console script with injected settings": [
    ["tool", "-c", "tool", "--inject-args", "--port 80 'a b' {pex.env.WHO}", "--inject-env", "MODE=fast"],
    [["x"], { WHO: "me" }],
    [[], { MODE: "slow", STATUS: "3" }],
    [["y"], { PEX_MODULE: "tool.cli" }],
    [["y"], { PEX_SCRIPT: "tool" }],
    [["-c", "import sys; print(sys.argv)", "z"], { PEX_INTERPRETER: "1" }],
  ],
  "sources with requirement and constraint files": [
    [
      "-Dsrc",
      "-mapp.main:main",
      "-r",
      "requirements.txt",
      "--constraints",
      "constraints.txt",
      "--inject-python-args=-Xutf8=1",
    ],
    [["--help"]],
    [[], { STATUS: "9" }],
    [[], { PEX_MODULE: "app.data" }],
    [["a"], { PEX_MODULE: "single" }],
  ],
  // The file stands alone, since the pex tool forgets some flags that are given beside one.
  "a package and a module, with flags that are only accepted": [["@arguments.txt"], [["a", "--b"]]],
  "a script with PEP 723 metadata": [["--exe", "script.py", "--exclude", "backport"], [["a"]]],
  "a project's wheel": [["--project", "own-1.0-py3-none-any.whl", "-c", "tool", "--override", "lonely=plugin"], [[]]],
  "no entry point": [
    ["tool"],
    [["-m", "tool.cli", "a"]],
    [["-O", "-m", "tool.cli"]],
    [["-", "a"], {}, "import sys, lonely; print(sys.argv, lonely.VERSION)"],
    [["src/single.py", "a"]],
    [LONELY, HOST],
    [LONELY, { ...HOST, PEX_INHERIT_PATH: "fallback" }],
    [["-c", "import only_host; print(only_host.__name__)"], { PEX_EXTRA_SYS_PATH: "host" }],
  ],
  "the host's packages first": [
    ["lonely", "--inherit-path=prefer"],
    [LONELY, HOST],
  ],
};

const outcome = ({ status, stdout, stderr }) => ({ status, stdout, exception: /^\w+Error: .*/m.exec(stderr)?.[0] });

test("the same command lines give programs that behave alike", async (t) => {
  const here = await workplace(t, FILES);
  makeWheel(here.root, "own", "1.0", { requires: ["tool"] });
  const offline = ["--no-index", "-f", here.index.dir];
  const theirs = (...args) => here.exec([pythonTool("pex"), ...offline, ...args]);
  const ours = (...args) => here.plz("pex", ...offline, ...args);

  for (const [name, [flags, ...runs]] of Object.entries(CASES)) {
    await t.test(name, async () => {
      assert.equal(succeeded(await theirs(...flags, "-o", "theirs.pex")).stdout, "theirs.pex\n");
      assert.equal(succeeded(await ours(...flags, "-o", "ours.pex")).stdout, "ours.pex\n");
      for (const [args, env, input] of runs) {
        const run = async (file) => outcome(await here.exec([here.path(file), ...args], { env, input }));
        const [actual, expected] = await Promise.all([run("ours.pex"), run("theirs.pex")]);
        assert.ok(expected.stdout || expected.exception, "the pex tool's program did nothing");
        assert.deepEqual(actual, expected, JSON.stringify([args, env]));
      }
    });
  }

  await t.test("running at once, and failing to resolve", async () => {
    const atOnce = ["tool", "-c", "tool", "--", "-o", "x"];
    assert.deepEqual(outcome(succeeded(await ours(...atOnce))), outcome(await theirs(...atOnce)));
    for (const build of [ours, theirs]) assert.notEqual((await build("absent", "-o", "none.pex")).status, 0);
    assert.ok(!here.exists("none.pex"));
  });
});
