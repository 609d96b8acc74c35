import assert from "node:assert/strict";
import { statSync, utimesSync } from "node:fs";
import { test } from "node:test";
import { venvRepository } from "../../src/packages/resolve/repositories.ts";
import { tempRepo } from "../harness/repo.ts";

const SITE = "venv/lib/python3/site-packages";

test("a distribution's wheel is reused only while its files are settled and unchanged", async (t) => {
  const repo = tempRepo(t, {
    [`${SITE}/a-1.dist-info/METADATA`]: "Name: a\nVersion: 1\n",
    [`${SITE}/a-1.dist-info/RECORD`]: "a.py,,\na-1.dist-info/METADATA,,\n",
    [`${SITE}/a.py`]: "one",
  });
  const module = repo.path(`${SITE}/a.py`);
  let packed = 0;
  const context = { env: repo.env, scratch: repo.root, progress: () => packed++ };
  const digest = async () => (await venvRepository(repo.path("venv"), undefined, context).candidates[0].wheel()).digest;
  utimesSync(module, 1000, 1000);
  t.mock.timers.enable({ apis: ["Date"], now: statSync(module).ctimeMs });
  const first = await digest();
  assert.deepEqual([await digest(), packed], [first, 2]);
  t.mock.timers.tick(60_000);
  assert.deepEqual([await digest(), await digest(), packed], [first, first, 3]);

  // Only the change time tells of this edit.
  const before = statSync(module).ctimeMs;
  repo.write(`${SITE}/a.py`, "two");
  do utimesSync(module, 1000, 1000);
  while (statSync(module).ctimeMs === before);
  assert.notEqual(await digest(), first);
});
