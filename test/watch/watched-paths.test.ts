import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { realFileSystem } from "../../src/fs/file-system.ts";
import { WatchedPaths } from "../../src/watch/watched-paths.ts";
import { tempDir } from "../harness/repo.ts";

test("a second write within one clock tick is a change", (t) => {
  const root = tempDir(t);
  const path = join(root, "main.py");
  // Most of these rounds are quick enough for both writes to get the same times.
  for (let round = 0; round < 50; round++) {
    const paths = new WatchedPaths(root, () => {});
    writeFileSync(path, "old");
    paths.observe(realFileSystem).read(path);
    assert.deepEqual(paths.changes().changes, []);
    writeFileSync(path, "new");
    assert.deepEqual(paths.changes().changes, [{ path, how: "changed", inListing: false }]);
  }
});
