import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { assertFails, isRunning, rule, until } from "./rig.ts";

/** Starts a child that ignores SIGTERM, and perhaps one in a group of its own, and then waits for ever. */
function stubborn(t, more = "", { newGroup = true } = {}) {
  const repo = tempRepo(t);
  const note = `echo $! >> ${repo.base}/starting`;
  const command = [
    `(trap '' TERM; exec sleep 300) & ${note}`,
    ...(newGroup ? [`set -m; sleep 300 & ${note}`] : []),
    `echo $$ >> ${repo.base}/starting; mv ${repo.base}/starting ${repo.base}/pids; wait`,
  ];
  repo.write("BUILD", rule("slow", command.join("; "), more));
  const started = () => until(() => repo.exists("../pids"), "the action to start");
  const allEnded = () => until(() => !repo.read("../pids").trim().split("\n").some(isRunning), "its processes to end");
  return { repo, started, allEnded };
}

for (const signal of ["SIGINT", "SIGTERM", "SIGKILL"]) {
  test(`${signal} leaves no process and no lock`, async (t) => {
    const { repo, started, allEnded } = stubborn(t, "", { newGroup: signal !== "SIGKILL" });
    const { child, done } = repo.start(["build"]);
    await started();
    child.kill(signal);
    assert.equal((await done).signal, signal);
    await allEnded();
    repo.write("BUILD", rule("slow", "touch $OUT"));
    assert.deepEqual((await repo.build()).ran, ["//:slow"]);
  });
}

test("a time-out leaves no process", async (t) => {
  const { repo, allEnded } = stubborn(t, "timeout = 3");
  assertFails(await repo.plz("build"), 2, /timed out after 3 s/, /raise the rule's `timeout`/);
  await allEnded();
});

test("one failure stops the other actions", async (t) => {
  const { repo, allEnded } = stubborn(t);
  repo.write("other/BUILD", rule("fails", `until [ -e ${repo.base}/pids ]; do sleep 0.05; done; false`));
  assertFails(await repo.plz("build"), 2, /`\/\/other:fails` failed/);
  await allEnded();
});

test("what a successful action leaves in the background neither delays the build nor outlives it", async (t) => {
  const repo = tempRepo(t, { BUILD: rule("leaves", "sleep 300 & echo $! > $OUT") });
  await repo.build();
  await until(() => !isRunning(repo.read("plz-out/gen/leaves.txt").trim()), "it to end");
});

test("actions run at the same time, up to the number of threads", async (t) => {
  const repo = tempRepo(t);
  const meet = (name, other) =>
    rule(name, `touch ${repo.base}/${name} $OUT; until [ -e ${repo.base}/${other} ]; do sleep 0.05; done`);
  const alone = (name) => rule(name, `mkdir ${repo.base}/turn && sleep 0.1 && rmdir ${repo.base}/turn && touch $OUT`);
  repo.write("together/BUILD", meet("a", "b") + meet("b", "a"));
  repo.write("apart/BUILD", ["a", "b", "c"].map(alone).join(""));
  assert.equal((await repo.build("-n", "2", "//together/...")).ran.length, 2);
  assert.equal((await repo.build("-n", "1", "//apart/...")).ran.length, 3);
});

test("ten builds at once after a clean run each action once", async (t) => {
  const repo = tempRepo(t);
  const counted = (name, more = "") => rule(name, `echo ${name} >> ${repo.base}/runs; echo ${name} > $OUT`, more);
  repo.write("BUILD", counted("a") + counted("b", 'deps = [":a"]'));
  await repo.build();
  succeeded(await repo.plz("clean"));
  for (const result of await Promise.all(Array.from({ length: 10 }, () => repo.plz("build")))) succeeded(result);
  assert.equal(repo.read("../runs"), "a\nb\na\nb\n");
  assert.equal(repo.read("plz-out/gen/b.txt"), "b\n");
});
