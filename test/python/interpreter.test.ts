import assert from "node:assert/strict";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { probeInterpreter } from "../../src/python/interpreter.ts";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";

test("an interpreter is cached only once its file has settled", async (t) => {
  const { env } = tempRepo(t, {});
  const records = join(userCacheDir(env), "interpreters-v1");
  t.mock.timers.enable({ apis: ["Date"], now: statSync(PYTHON).ctimeMs });
  const young = await probeInterpreter(PYTHON, env);
  assert.equal(existsSync(records), false);
  t.mock.timers.tick(5000);
  assert.deepEqual(await probeInterpreter(PYTHON, env), young);
  assert.equal(readdirSync(records).length, 1);
});
