// Whatever happens to one test or to the worker costs no other test, and leaves no process behind.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { isRunning, until } from "../engine/rig.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { makeWheel } from "../packages/rig.ts";
import { plzTest } from "./rig.ts";

/** Workers last as long as the server, or as the command if there is none. */
async function workersEnded(repo, pids) {
  succeeded(await repo.plz("server", "stop"));
  await until(() => !pids.some(isRunning), "the workers to end");
}

/** A repository with a test for each body, which first notes its own process, its parent and a child. */
function repoOf(t, bodies, more = {}) {
  const repo = tempRepo(t);
  const rules = Object.keys(bodies).map(
    (name) => `python_test(name = "${name}", srcs = ["${name}.py"], ${more[name] ?? ""})`,
  );
  repo.write("p/BUILD", rules.join("\n"));
  for (const [name, body] of Object.entries(bodies)) {
    repo.write(
      `p/${name}.py`,
      `import os, signal, subprocess, sys, time, unittest
BASE = ${JSON.stringify(repo.base)}
def wait_for(name):
    while not os.path.exists(f"{BASE}/{name}"): time.sleep(0.02)
class T(unittest.TestCase):
    def test_${name}(self):
        with open(BASE + "/pids", "a") as file:
            print(os.getpid(), os.getppid(), subprocess.Popen(["sleep", "300"]).pid, file=file)
        with open(BASE + "/${name}", "w") as file: file.write(str(hash("seed")))
        ${body}
`,
    );
  }
  const pids = () => repo.read("../pids").trim().split(/\s+/);
  async function allEnded() {
    await until(() => !pids().some((pid, index) => index % 3 !== 1 && isRunning(pid)), "the tests' processes to end");
    await workersEnded(repo, pids());
  }
  return { repo, allEnded };
}

test("a hang, an early exit and a crash each cost only their own target", async (t) => {
  const bodies = { hangs: "time.sleep(300)", exits: "os._exit(3)", crashes: "os.abort()", passes: "wait_for('hangs')" };
  const { repo, allEnded } = repoOf(t, bodies, { hangs: "timeout = 2" });
  const { cases, stderr } = await plzTest(repo, 7);
  assert.deepEqual(
    cases.map(({ name, type, outcome }) => `${name} ${type ?? outcome}`),
    ["crashes Signal", "exits ExitStatus", "hangs Timeout", "test_passes passed"],
  );
  assert.match(stderr, /exited early, with status 3, during p\.exits\.T\.test_exits/);
  assert.match(stderr, /File ".*p\/hangs\.py", line 10 in test_hangs/);
  const hashes = Object.keys(bodies).map((name) => repo.read(`../${name}`));
  assert.equal(new Set(hashes).size, 1, "they are forks of one worker, with its hash seed");
  await allEnded();
});

test("a killed worker costs no test that is running or waiting", async (t) => {
  const { repo, allEnded } = repoOf(t, {
    a_kills: "wait_for('b_runs'); os.kill(os.getppid(), signal.SIGKILL); open(BASE + '/killed', 'w').close()",
    b_runs: "wait_for('killed')",
    c_waits: "pass",
    d_waits: "pass",
  });
  const { cases } = await plzTest(repo, 0, "--num_threads", "2");
  assert.equal(cases.length, 4);
  await allEnded();
});

test("a test that dies together with the worker fails alone", async (t) => {
  const { repo, allEnded } = repoOf(t, {
    a_dies:
      "wait_for('b_runs'); os.kill(os.getppid(), signal.SIGKILL); open(BASE + '/killed', 'w').close(); os._exit(0)",
    b_runs: "wait_for('killed')",
    c_waits: "pass",
  });
  const { verdicts } = await plzTest(repo, 7, "--num_threads", "2");
  assert.deepEqual(verdicts, ["a_dies error", "test_b_runs passed", "test_c_waits passed"]);
  await allEnded();
});

for (const signal of ["SIGINT", "SIGKILL"]) {
  test(`${signal} to plz ends the tests that a worker runs`, async (t) => {
    const { repo, allEnded } = repoOf(t, { a: "time.sleep(300)", b: "time.sleep(300)" });
    const { child, done } = repo.start(["test"]);
    await until(() => repo.exists("../a") && repo.exists("../b"), "both tests to start");
    child.kill(signal);
    assert.equal((await done).signal, signal);
    await allEnded();
  });
}

test("a fork has the folder, variables, streams and ending that a process of its own would have", async (t) => {
  const body = `import atexit, json, threading
        global LEFT_OPEN
        LEFT_OPEN = open(f"{BASE}/facts-{os.environ['NAME']}", "w")
        variables = {key: value for key, value in os.environ.items() if key not in ("SHLVL", "_", "OLDPWD")}
        facts = [os.getcwd(), variables, sys.argv, sys.path, sys.stdin.read(), os.umask(0), os.getpgrp() == os.getsid(0)]
        atexit.register(lambda: LEFT_OPEN.write(json.dumps([*facts, sorted(late)], indent=1, sort_keys=True)))
        late = []
        threading.Timer(0.05, late.append, ["thread"]).start()
        print("out"); print("err", file=sys.stderr)`;
  const { repo } = repoOf(t, { a: body, b: "pass" }, { a: 'env = {"OWN": "$TMP_DIR/x"}, flags = "--it=\'a b\'"' });
  const factsOf = async (...args) => {
    assert.match((await plzTest(repo, 0, "--rerun", "-s", ...args)).stderr, /^(?=[\s\S]*\nout\n)(?=[\s\S]*\nerr\n)/);
    return JSON.parse(repo.read("../facts-a"));
  };
  const forked = await factsOf();
  assert.deepEqual(forked.at(-1), ["thread"]);
  assert.deepEqual(forked, await factsOf("--noworkers"));
});

test("`multiprocessing` has its sockets however long a test's directory is", async (t) => {
  const body = "import multiprocessing; self.assertEqual(list(multiprocessing.Manager().list([1])), [1])";
  const { repo } = repoOf(t, { [`a${"_long".repeat(12)}`]: body, [`b${"_long".repeat(12)}`]: body });
  for (const flags of [[], ["--rerun"], ["--rerun", "--noworkers"]]) await plzTest(repo, 0, ...flags);
});

test("a flaky test is tried again, and what one test does to its files does not reach the next", async (t) => {
  const vandal = `text = open("p/data.txt").read()
        open("p/data.txt", "w").write(text.upper()); os.mkdir("p/litter"); os.chmod("p/__init__.py", 0o700)
        assert text == "fresh"`;
  const flaky = "assert os.path.exists(BASE + '/again') or open(BASE + '/again', 'w').close()";
  const shared = 'data = ["data.txt", "__init__.py"]';
  const { repo } = repoOf(t, { a: vandal, b: vandal, c: flaky }, { a: shared, b: shared, c: "flaky = True" });
  repo.write("p/data.txt", "fresh");
  repo.write("p/__init__.py", "");
  assert.match((await plzTest(repo, 0, "--num_threads", "1")).stderr, /1 flaky/);
  await plzTest(repo, 0, "--rerun", "--num_threads", "1");
  assert.equal(repo.read("p/data.txt"), "fresh");
});

test("a test run writes no wheel and no pex, and an edit stores little", async (t) => {
  const uses = 'deps = [":big", ":lib"]';
  const { repo } = repoOf(t, { a: "import big, p.lib", b: "import big, p.lib" }, { a: uses, b: uses });
  makeWheel(repo.path("p"), "big", "1", { files: { "big.py": "", blob: randomBytes(3 << 20).toString("base64") } });
  const libraries = 'filegroup(name = "big", srcs = glob(["*.whl"]))\npython_library(name = "lib", srcs = ["lib.py"])';
  repo.write("p/BUILD", `${repo.read("p/BUILD")}\n${libraries}`);
  const largeFiles = () =>
    [repo.path("plz-out"), `${repo.home}/.cache/plzpex/actions-v1`]
      .flatMap((dir) => readdirSync(dir, { recursive: true, withFileTypes: true }))
      .filter((each) => each.isFile() && readFileSync(`${each.parentPath}/${each.name}`).length > 2 << 20)
      .map(({ name }) => name);
  for (const value of [1, 2]) {
    repo.write("p/lib.py", `X = ${value}\n`);
    await plzTest(repo, 0);
    assert.deepEqual(largeFiles(), ["big-1-py3-none-any.whl"]);
  }
  repo.remove("plz-out");
  assert.match((await plzTest(repo, 0)).stderr, /2 cached/);
  assert.ok(!repo.exists("plz-out/bin/p/a.pex"));
  repo.write("p/a.py", "import big, p.lib\n");
  await repo.build("//p:a");
  assert.equal((await repo.exec([repo.path("plz-out/bin/p/a.pex")], { cwd: ".." })).status, 0);
});

test("any rule can name a worker, which may answer without starting a process", async (t) => {
  const repo = tempRepo(t, {
    "worker.py": `#!/usr/bin/env python3
import json, os, sys
for line in sys.stdin if sys.argv[1:] == ["--serve"] else ():
    request = json.loads(line)
    if request["env"]["NAME"] == "declined":
        print(json.dumps({"id": request["id"], "declined": "no"}), flush=True)
        continue
    with open(request["arguments"][1], "w") as out:
        out.write(f"worker {os.getpid()}")
    print(json.dumps({"id": request["id"], "status": 0}), flush=True)
if sys.argv[1] != "--serve":
    open(sys.argv[1], "w").write("alone")
`,
    BUILD: `filegroup(name = "tool", srcs = ["worker.py"], binary = True)
[build_rule(name = name, outs = [name], tools = [":tool"], cmd = '"$TOOL" "$OUT"', worker = '"$TOOL" --serve')
 for name in ["a", "b", "declined"]]`,
  });
  const outputs = () => ["a", "b", "declined"].map((name) => repo.read(`plz-out/gen/${name}`));
  await repo.build();
  const [a, b, declined] = outputs();
  assert.match(a, /^worker \d+$/);
  assert.deepEqual([b, declined], [a, "alone"]);
  await workersEnded(repo, [a.split(" ")[1]]);
  await repo.build("--rebuild", "--noworkers");
  assert.deepEqual(outputs(), ["alone", "alone", "alone"]);
});

test("a process that dies with its worker before it has begun the command is no failure", async (t) => {
  const repo = tempRepo(t, {
    "worker.py": `#!/usr/bin/env python3
import json, os, signal, sys
if sys.argv[1] != "--serve":
    open(sys.argv[1], "w").write("alone")
elif os.fork() == 0:
    print(json.dumps({"id": json.loads(input())["id"], "pid": os.getpid()}), flush=True)
    os.killpg(0, signal.SIGKILL)
else:
    signal.pause()
`,
    BUILD: `filegroup(name = "tool", srcs = ["worker.py"], binary = True)
build_rule(name = "a", outs = ["a"], tools = [":tool"], cmd = '"$TOOL" "$OUT"', worker = '"$TOOL" --serve')`,
  });
  await repo.build();
  assert.equal(repo.read("plz-out/gen/a"), "alone");
});
