// `plz test` on shell tests, which know nothing of Python.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { HAS_NAMESPACES, needs } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { plzTest } from "./rig.ts";

const PASS = 'echo "--- PASS: one (0.00s)" > "$RESULTS_FILE"';

/** Each script is a test that counts its runs in `$RUNS`, outside the repository. */
function repoWith(t, scripts, files = {}) {
  const repo = tempRepo(t, files);
  const log = (name) => join(repo.base, `${name}.log`);
  const rules = Object.entries(scripts).map(([name, entry]) => {
    const [script, more = ""] = [entry].flat();
    repo.write(`p/${name}.sh`, `echo >> '${log(name)}'; RUNS=$(wc -l < '${log(name)}')\n${script}\n`);
    return `gentest(name = "${name}", test_cmd = "bash p/${name}.sh", data = ["${name}.sh"], ${more})`;
  });
  repo.write("p/BUILD", `${rules.join("\n")}\n`);
  return { ...repo, runs: (name) => (existsSync(log(name)) ? readFileSync(log(name), "utf8").length : 0) };
}

test("a pass is cached until its data changes, and a failure never is", async (t) => {
  const repo = repoWith(t, { good: PASS, bad: ["exit 3", "no_test_output = True"] });
  await plzTest(repo, 7);
  const second = await plzTest(repo, 7);
  assert.deepEqual([repo.runs("good"), repo.runs("bad")], [1, 2]);
  assert.deepEqual(second.verdicts, ["bad failed", "one passed"]);
  assert.match(second.stderr, /PASS \/\/p:good 1 passed \[cached\]/);
  assert.match(second.stderr, /exited with status 3/);
  assert.ok(repo.exists("plz-out/surefire-reports/p/TEST-good.xml"));

  repo.remove("plz-out");
  assert.deepEqual((await plzTest(repo, 0, "//p:good")).verdicts, ["one passed"]);
  assert.equal(repo.runs("good"), 1);
  repo.write("p/good.sh", `${repo.read("p/good.sh")}\n`);
  await plzTest(repo, 0, "//p:good");
  await plzTest(repo, 0, "//p:good", "--rerun");
  assert.equal(repo.runs("good"), 3);
});

test("arguments arrive intact, and a run with them is neither cached nor answered from the cache", async (t) => {
  const repo = repoWith(t, { t: `printf '[%s]' "$@" "\${TESTS-}"; ${PASS}` });
  await plzTest(repo, 0, "//p:t");
  for (const expected of [2, 3]) {
    const { stderr } = await plzTest(repo, 0, "-s", "//p:t", "a b", "--", "-x", "$(id);'");
    assert.ok(stderr.includes("[a b][-x][$(id);'][a b -x $(id);']"), stderr);
    assert.equal(repo.runs("t"), expected);
  }
  await plzTest(repo, 0, "//p:t");
  assert.equal(repo.runs("t"), 3);
});

test("a test that dies, hangs, or whose results are missing, damaged or contradicted is reported as that", async (t) => {
  const repo = repoWith(t, {
    contradicted: `${PASS}; exit 1`,
    damaged: `echo '<testsuite><testcase' > "$RESULTS_FILE"`,
    dies: "echo last words; kill -SEGV $$",
    hangs: ["sleep 600", "timeout = 1"],
    lies: 'echo "--- FAIL: one (0.00s)" > "$RESULTS_FILE"',
    silent: "true",
  });
  const { cases, stderr } = await plzTest(repo, 7);
  assert.deepEqual(
    cases.filter(({ outcome }) => outcome !== "passed").map(({ name, type }) => [name, type]),
    [
      ["contradicted", "ExitStatus"],
      ["damaged", "BadResults"],
      ["dies", "Signal"],
      ["hangs", "Timeout"],
      ["one", undefined],
      ["silent", "MissingResults"],
    ],
  );
  assert.match(stderr, /last words[\s\S]*killed by SIGSEGV/);
  assert.match(stderr, /wrote no results\n {2}hint: .*`no_test_output = True`/);
  await plzTest(repo, 7, "//p:lies");
  assert.equal(repo.runs("lies"), 2);
  await plzTest(repo, 0, "//p:lies", "--failing_tests_ok");
});

test("a flaky test is retried after a crash and a time-out, up to its limit", async (t) => {
  const repo = repoWith(t, {
    recovers: [`[ $RUNS = 1 ] && kill -KILL $$; [ $RUNS = 2 ] && sleep 600; ${PASS}`, "flaky = True, timeout = 5"],
    hopeless: ["exit 1", "flaky = 2, no_test_output = True"],
  });
  const { verdicts, stderr } = await plzTest(repo, 7);
  assert.deepEqual(verdicts, ["hopeless failed", "one passed"]);
  assert.deepEqual([repo.runs("recovers"), repo.runs("hopeless")], [3, 2]);
  assert.match(stderr, /PASS \/\/p:recovers .*\(2 of 3 runs failed\)/);
  assert.match(repo.read("plz-out/log/test_results.xml"), /<rerunFailure /);
});

test("--num_runs needs every run to pass", async (t) => {
  const repo = repoWith(t, { once: ["[ $RUNS != 2 ]", "flaky = 5, no_test_output = True"], steady: PASS });
  assert.match((await plzTest(repo, 7, "//p:once", "-n", "3", "--sequentially")).stderr, /1 of 3 runs failed/);
  assert.deepEqual((await plzTest(repo, 0, "//p:steady", "--num_runs=4")).verdicts, ["one passed"]);
  assert.deepEqual([repo.runs("once"), repo.runs("steady")], [3, 4]);
});

test("--failed runs the targets that failed or had errors", async (t) => {
  const repo = repoWith(t, { fine: PASS, errs: `[ $RUNS = 1 ] || ${PASS}` });
  assert.match((await plzTest(repo, 1, "--failed")).stderr, /without --failed first/);
  await plzTest(repo, 7);
  await plzTest(repo, 0, "-f", "--rerun");
  assert.deepEqual([repo.runs("fine"), repo.runs("errs")], [1, 2]);
  assert.match((await plzTest(repo, 0, "-f")).stderr, /No test failed last time/);
});

test("test_outputs are kept, from the cache and from a failure too", async (t) => {
  const repo = repoWith(t, {
    good: [`echo kept > good.txt; ${PASS}`, 'test_outputs = ["good.txt"]'],
    bad: ["echo clue > bad.txt; exit 1", 'test_outputs = ["bad.txt"]'],
  });
  await plzTest(repo, 7);
  assert.equal(repo.read("plz-out/bin/p/bad.txt"), "clue\n");
  repo.remove("plz-out");
  await plzTest(repo, 0, "//p:good");
  assert.deepEqual([repo.read("plz-out/bin/p/good.txt"), repo.runs("good")], ["kept\n", 1]);
});

test("--shell gives the test's directory and environment", async (t) => {
  const repo = repoWith(t, { t: ['echo "hello $WHO"', 'env = {"WHO": "you"}'] });
  const { stdout } = await repo.start(["test", "--shell", "//p:t"], { input: 'ls p; eval "$CMD"' }).done;
  assert.equal(stdout, "t.sh\nhello you\n");
  assert.equal((await plzTest(repo, 0, "--shell=run", "//p:t")).stdout, "hello you\n");
});

test("a build failure exits with 2, and a target that is no test with 1", async (t) => {
  const repo = tempRepo(t, {
    BUILD: `genrule(name = "g", outs = ["g"], cmd = "false")
gentest(name = "t", test_cmd = "true", data = [":g"], no_test_output = True)
gentest(name = "u", test_cmd = "true", no_test_output = True)`,
  });
  const { verdicts, stderr } = await plzTest(repo, 2, "--keep_going");
  assert.deepEqual(verdicts, ["t error", "u passed"]);
  assert.match(stderr, /1 test target did not run, as a build failed/);
  assert.deepEqual((await plzTest(repo, 2, "--failed")).verdicts, ["t error"]);
  assert.match((await plzTest(repo, 1, "//:g")).stderr, /`\/\/:g` is not a test/);
});

test("a sandboxed test cannot reach a server that another can", async (t) => {
  if (!needs(t, HAS_NAMESPACES, "user namespaces")) return;
  const server = createServer((socket) => socket.end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const connect = `exec 3<>/dev/tcp/127.0.0.1/${server.address().port}`;
  const repo = repoWith(t, {
    open: [connect, "no_test_output = True"],
    shut: [connect, "no_test_output = True, sandbox = True"],
  });
  const { verdicts } = await plzTest(repo, 0, "--failing_tests_ok");
  assert.deepEqual(verdicts, ["open passed", "shut failed"]);
  await plzTest(repo, 7, "--shell=run", "//p:shut");
});

test("the XML holds what passes printed only on request, and a long summary leaves out cached passes", async (t) => {
  const repo = tempRepo(t, {
    BUILD: 'for n in range(21):\n    gentest(name = f"t{n}", test_cmd = "echo chatter", no_test_output = True)',
  });
  assert.equal((await plzTest(repo, 0)).stderr.match(/^PASS /gm).length, 21);
  assert.doesNotMatch(repo.read("plz-out/log/test_results.xml"), /chatter/);
  const { stderr } = await plzTest(repo, 0, "-o", "test.storetestoutputonsuccess:true");
  assert.equal(stderr, "21 test targets (21 cached): 21 passed\n");
  assert.match(repo.read("plz-out/log/test_results.xml"), /chatter/);
});
