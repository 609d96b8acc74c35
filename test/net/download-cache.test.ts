import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { clockTickMs, stampOf } from "../../src/fs/stamp.ts";
import { DownloadCache, hashedFile } from "../../src/net/download-cache.ts";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { tempRepo } from "../harness/repo.ts";

function cacheWithWheel(t) {
  const repo = tempRepo(t, { wheel: "one" });
  const records = join(userCacheDir(repo.env), "downloads-v1/answers");
  return {
    cache: new DownloadCache(repo.env),
    wheel: repo.path("wheel"),
    record: () => join(records, readdirSync(records)[0]),
  };
}

test("an added file is dated back, so that a write in the same tick shows", (t) => {
  const { cache, wheel } = cacheWithWheel(t);
  const stored = cache.add(wheel, "a.whl");
  cache.put("request", [stored]);
  assert.deepEqual(stored.stamp, stampOf(statSync(stored.path)));
  assert.ok(statSync(stored.path).mtimeMs < statSync(stored.path).ctimeMs - 20);
  writeFileSync(stored.path, "two");
  assert.equal(cache.get("request"), undefined);
});

test("a file that is used in place gets no stamp while it is young", (t) => {
  const { cache, wheel, record } = cacheWithWheel(t);
  t.mock.timers.enable({ apis: ["Date"], now: statSync(wheel).ctimeMs });
  cache.put("request", [hashedFile(wheel, "a.whl")]);
  assert.equal(cache.get("request").files[0].digest, sha256("one"));
  assert.equal(JSON.parse(readFileSync(record(), "utf8"))[0].stamp, undefined);
});

test("a record with the older kind of stamp is hashed once, and keeps its age", (t) => {
  const { cache, wheel, record } = cacheWithWheel(t);
  const stored = cache.add(wheel, "a.whl");
  cache.put("request", [{ ...stored, stamp: "1,3,5,7" }]);
  utimesSync(record(), 1000, 1000);
  const stat = statSync(stored.path);
  t.mock.timers.enable({ apis: ["Date"], now: stat.ctimeMs + 2 * clockTickMs(stat) });
  assert.deepEqual(cache.get("request").files, [stored]);
  assert.deepEqual(JSON.parse(readFileSync(record(), "utf8")), [stored]);
  assert.equal(statSync(record()).mtimeMs, 1_000_000);

  // A wrong digest beside a matching stamp goes unnoticed only if the file is not read.
  cache.put("request", [{ ...stored, digest: sha256("other") }]);
  assert.equal(cache.get("request").files[0].digest, sha256("other"));
});

test("a cache that was filled through another path gives files under its own", (t) => {
  const repo = tempRepo(t, { wheel: "one" });
  symlinkSync(repo.home, repo.path("mount"));
  const mounted = new DownloadCache({ HOME: repo.path("mount") });
  mounted.put("request", [mounted.add(repo.path("wheel"), "a.whl")]);
  assert.ok(new DownloadCache(repo.env).get("request").files[0].path.startsWith(repo.home));
});
