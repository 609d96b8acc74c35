import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { succeeded } from "../harness/process.ts";
import { downloadingRepo } from "./rig.ts";

const EXAMPLE = join(INSTALL_ROOT, "examples", "getting-started");

const WAYS = {
  preloaded: () => {},
  subincluded(repo) {
    repo.write(".plzconfig", repo.read(".plzconfig").replace(/^PreloadSubincludes.*$/m, ""));
    for (const path of ["src/BUILD", "src/greetings/BUILD", "third_party/python/BUILD"]) {
      repo.write(path, `subinclude("///python//build_defs:python")\n${repo.read(path)}`);
    }
  },
  "built in"(repo) {
    repo.write(".plzconfig", "[please]\nversion = 16.0.0\n[python]\nmoduledir = third_party.python\n");
    repo.remove("plugins");
  },
};

for (const [way, adapt] of Object.entries(WAYS)) {
  test(`the getting-started example runs and passes its test with the rules ${way}`, async (t) => {
    const repo = downloadingRepo(t);
    cpSync(EXAMPLE, repo.root, { recursive: true, filter: (path) => basename(path) !== "plz-out" });
    adapt(repo);
    assert.equal(succeeded(await repo.plz("run", "//src:main")).stdout, "Welcome, world. You are our 1st guest.\n");
    assert.match(succeeded(await repo.plz("test")).stderr, /PASS \/\/src\/greetings:greetings_test 1 passed/);
  });
}
