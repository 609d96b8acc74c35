import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { rule } from "../engine/rig.ts";
import { tempRepo } from "../harness/repo.ts";

test("damaged compiled code costs only time", async (t) => {
  const repo = tempRepo(t, { BUILD: rule("a", "touch $OUT") });
  await repo.build("--noserver");
  const dir = join(userCacheDir(repo.env), "code-v1");
  const [name, ...others] = readdirSync(dir);
  assert.deepEqual(others, []);
  const bytes = readFileSync(join(dir, name));
  writeFileSync(join(dir, name), bytes.fill("x", bytes.length >> 1, (bytes.length >> 1) + 9));
  assert.equal((await repo.build("--noserver")).stdout, "plz-out/gen/a.txt\n");
});
