import assert from "node:assert/strict";
import { lstatSync } from "node:fs";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const FILES = {
  "api/BUILD": `genrule(name = "stubs", outs = ["stubs.py", "mine.py"], cmd = "for out in $OUTS; do echo 'MADE = 1' > $out; done", labels = ["codegen"])
genrule(name = "other", outs = ["other"], cmd = "touch $OUT")\n`,
  "api/mine.py": "MINE = 1\n",
  ".gitignore": "plz-out\n",
};

test("plz generate links generated sources beside the written ones, and has git ignore them", async (t) => {
  const repo = tempRepo(t, FILES);
  succeeded(await repo.exec(["sh", "-c", "git init -q && git add ."]));
  for (const _ of [1, 2]) {
    const { stdout, stderr } = succeeded(await repo.plz("generate", "--update_gitignore", ".gitignore"));
    assert.equal(stdout, "api/stubs.py\n");
    assert.match(stderr, /warning: `api\/mine.py` is not a link, so it was left as it is/);
    assert.deepEqual(["api/stubs.py", "api/mine.py"].map(repo.read), ["MADE = 1\n", "MINE = 1\n"]);
    assert.match(repo.read(".gitignore"), /^plz-out\n\n# Entries below.*\n\/api\/stubs.py\n$/);
  }
  assert.equal(repo.exists("api/other"), false);
  succeeded(await repo.plz("tidy"));
  assert.equal(repo.read("api/BUILD").match(/"stubs.py"/g).length, 1);
});

test("the settings choose copies, and the nearest .gitignore", async (t) => {
  const settings = "[Build]\nLinkGeneratedSources = hard\nUpdateGitignore = true\n";
  const repo = tempRepo(t, { ...FILES, ".plzconfig": settings, "api/.gitignore": "" });
  repo.remove("api/mine.py");
  succeeded(await repo.plz("generate", "//api:all"));
  assert.ok(lstatSync(repo.path("api/stubs.py")).isFile());
  assert.match(repo.read("api/.gitignore"), /\n\/mine.py\n\/stubs.py\n$/);
});

test("--out_dir has each output at the top, and below its package as Please has", async (t) => {
  const repo = tempRepo(t, FILES);
  succeeded(await repo.plz("build", "--out_dir", "dist", "//api:other"));
  assert.deepEqual(["dist/other", "dist/api/other"].map(repo.exists), [true, true]);
});
