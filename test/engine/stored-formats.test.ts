// Release 106d995 wrote the fixtures. It built `BUILD` twice: with "first" in in.txt, and then with "second".
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { localCacheDir, openCaches } from "../../src/cache/open.ts";
import { loadConfig } from "../../src/config/load.ts";
import { STATE_DIR, State } from "../../src/engine/state/state.ts";
import { sha256 } from "../../src/fs/digest.ts";
import { tempRepo } from "../harness/repo.ts";

const FIXTURES = join(import.meta.dirname, "written-by-106d995");
const BUILD = 'genrule(name = "copy", srcs = ["in.txt"], outs = ["out.txt"], cmd = "cp $SRCS $OUT; echo copied")';
const KEY = "eec78b68f78fc913d4b79da1da858791c53d4720d03f547fbd4b2f6234fb9e39";
const OUTPUT = { kind: "file", path: "out.txt", digest: sha256("second\n"), size: 7, executable: false };
const SOURCE_STAT = { ino: 10191005, size: 7, mtimeMs: 1798149188988.1296, ctimeMs: 1798149188988.1296 };

test("the journals of an earlier release are read, and can be added to", async (t) => {
  const repo = tempRepo(t, { BUILD, "in.txt": "third\n" });
  cpSync(join(FIXTURES, "state"), repo.path(STATE_DIR), { recursive: true });
  const state = new State(repo.root);
  const job = state.job("plz-out/tmp/copy._build");
  assert.deepEqual([job.key, job.entries, state.text(job.stdout)], [KEY, [OUTPUT], "copied\n"]);
  assert.equal(state.digest(repo.path("in.txt"), SOURCE_STAT), OUTPUT.digest);
  assert.match((await repo.build()).stderr, /\/\/:copy ran: `in.txt` changed/);
  assert.match((await repo.build()).stderr, /Nothing to do/);
});

test("a result that an earlier release cached is found", async (t) => {
  const { root, env, path, read } = tempRepo(t);
  const { config } = loadConfig({ root, env, read: () => undefined, profiles: [], overrides: [] });
  const options = { root, env, config, warn: assert.fail };
  cpSync(join(FIXTURES, "cache"), localCacheDir(options), { recursive: true });
  const [cache] = (await openCaches(options)).caches;
  const hit = await cache.find({ key: KEY });
  assert.deepEqual(hit.result, { entries: [OUTPUT], stdout: "copied\n", stderr: "" });
  assert.ok(await hit.fetch(OUTPUT, path("restored")));
  assert.equal(read("restored"), "second\n");
});
