import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const SCRIPTS = {
  says: 'echo "said $*"',
  fails: "echo failing; exit 3",
  alone: "mkdir lock && sleep 0.1 && rmdir lock",
  alone_too: "mkdir lock && sleep 0.1 && rmdir lock",
  waits: "exec >/dev/null 2>&1; read -r word < pipe; echo $word > pipe",
};

const scripts = (t) =>
  tempRepo(t, {
    BUILD: Object.entries(SCRIPTS)
      .map(
        ([name, script]) =>
          `text_file(name = "${name}", binary = True, content = ${JSON.stringify(`#!/bin/sh\n${script}\n`)})\n`,
      )
      .join(""),
  });

test("--output and --quiet choose whose output is shown", async (t) => {
  const repo = scripts(t);
  for (const [command, expected] of [
    ["run sequential --quiet", "//:fails\nfailing\n"],
    ["run sequential --output group_immediate", "//:says\nsaid \n//:fails\nfailing\n"],
    ["run parallel --output quiet", "//:fails\nfailing\n"],
    ["exec sequential --output quiet", "//:fails\nfailing\n"],
  ]) {
    const { status, stdout } = await repo.plz(...command.split(" "), "//:says", "//:fails");
    assert.deepEqual([status, stdout], [3, expected], command);
  }
  assert.match((await repo.plz("run", "parallel", "--output", "loud", "//:says")).stderr, /hint: use `default`/);
});

test("a word that is no label is an argument", async (t) => {
  const { stdout } = succeeded(await scripts(t).plz("run", "parallel", "-a", "1", "//:says", "2", "--", "-3"));
  assert.equal(stdout, "said 1 2 -3\n");
});

test("--num_tasks limits how many run at once", async (t) => {
  const repo = scripts(t);
  succeeded(await repo.plz("run", "parallel", "--num_tasks", "1", "//:alone", "//:alone_too"));
  assert.match((await repo.plz("run", "parallel", "-n", "0", "//:alone")).stderr, /cannot be 0/);
});

test("--detach leaves the programs running", async (t) => {
  const repo = scripts(t);
  succeeded(await repo.exec(["mkfifo", "pipe"]));
  succeeded(await repo.plz("run", "parallel", "--detach", "//:waits"));
  assert.equal(succeeded(await repo.exec(["sh", "-c", "echo alive > pipe; cat pipe"])).stdout, "alive\n");
});
