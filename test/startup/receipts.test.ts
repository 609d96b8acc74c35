import assert from "node:assert/strict";
import {
  chmodSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const RECEIPTS = "plz-out/.receipts-v1";
const JOINED = {
  ".plzconfig": "[Build]\nPassEnv = FLAVOUR\n",
  "p/BUILD":
    'genrule(name = "p", srcs = glob(["in/*"]), outs = ["all"], cmd = "(cat $SRCS; printenv FLAVOUR || echo) > $OUT")\n',
  "p/in/a": "a\n",
};

/** The preloaded script notes whether the main bundle was read. */
function spied(t, files) {
  const repo = tempRepo(t, files);
  const spy = join(repo.base, "spy.cjs");
  writeFileSync(
    spy,
    `const fs = require("node:fs"), read = fs.readFileSync;
     fs.readFileSync = (path, ...rest) => (String(path).endsWith("main.cjs") && fs.writeSync(2, "<main>"), read(path, ...rest));`,
  );
  repo.env.NODE_OPTIONS = `--require ${spy}`;
  const plz = async (args, options) => {
    const { stderr, ...result } = await repo.start(args, options).done;
    return { ...result, stderr: stderr.replace("<main>", ""), fromReceipt: !stderr.includes("<main>") };
  };
  /** Files must be a moment old to be trusted, so a receipt may take more than one idle run. */
  const settle = async (...args) => {
    let before = {};
    for (let tries = 0; tries < 8; tries++) {
      const result = succeeded(await plz(args));
      if (result.fromReceipt) return assert.deepEqual(result, { ...before, fromReceipt: true });
      before = result;
    }
    assert.fail("no receipt was left");
  };
  return { repo, plz, settle };
}

test("a receipt holds until anything that the build looked at changes", async (t) => {
  const { repo, plz, settle } = spied(t, JOINED);
  const keepingTimes = (path, text) => {
    const { atime, mtime } = statSync(repo.path(path));
    chmodSync(repo.path(path), 0o644);
    repo.write(path, text);
    utimesSync(repo.path(path), atime, mtime);
  };
  const swapFolder = () => {
    repo.write("other/c", "c\n");
    renameSync(repo.path("p/in"), repo.path("old"));
    renameSync(repo.path("other"), repo.path("p/in"));
  };
  const changes = [
    [() => keepingTimes("p/in/a", "A\n"), "A\n\n"],
    [() => repo.write("p/in/b", "b\n"), "A\nb\n\n"],
    [() => keepingTimes("plz-out/gen/p/all", "X\nb\n\n"), "A\nb\n\n"],
    [swapFolder, "c\n\n"],
    [() => Object.assign(repo.env, { FLAVOUR: "lime" }), "c\nlime\n"],
    [() => repo.write(".plzconfig.local", "[Build]\nPassEnv\n"), "c\n\n"],
  ];
  for (const [change, expected] of changes) {
    await settle("build", "//p");
    change();
    assert.equal(succeeded(await plz(["build", "//p"])).fromReceipt, false);
    assert.equal(repo.read("plz-out/gen/p/all"), expected);
  }
});

test("a receipt watches both a linked BUILD file and what it leads to", async (t) => {
  const rule = (word) => `genrule(name = "p", outs = ["word"], cmd = "echo ${word} > $OUT")\n`;
  const { repo, plz, settle } = spied(t, { ".plzconfig": "", "p/one": rule("one"), "p/two": rule("two") });
  const link = (name) => {
    symlinkSync(name, repo.path("p/new"));
    renameSync(repo.path("p/new"), repo.path("p/BUILD"));
  };
  link("one");
  for (const [change, expected] of [
    [() => repo.write("p/one", rule("uno")), "uno\n"],
    [() => link("two"), "two\n"],
  ]) {
    await settle("build", "//p");
    change();
    succeeded(await plz(["build", "//p"]));
    assert.equal(repo.read("plz-out/gen/p/word"), expected);
  }
});

test("a damaged receipt or code cache costs only time, and a flag with an effect leaves no receipt", async (t) => {
  const { repo, plz, settle } = spied(t, JOINED);
  await settle("build", "//p");
  for (const dir of [repo.path(RECEIPTS), join(userCacheDir(repo.env), "code-v1")]) {
    const [name, ...others] = readdirSync(dir);
    assert.deepEqual(others, []);
    const bytes = readFileSync(join(dir, name));
    writeFileSync(join(dir, name), bytes.fill("x", bytes.length >> 1, (bytes.length >> 1) + 9));
  }
  const { fromReceipt, stdout } = succeeded(await plz(["build", "//p"]));
  assert.deepEqual({ fromReceipt, stdout }, { fromReceipt: false, stdout: "plz-out/gen/p/all\n" });

  repo.remove(RECEIPTS);
  for (let round = 0; round < 2; round++) succeeded(await plz(["build", "--out_dir", repo.home, "//p"]));
  assert.equal(repo.exists(RECEIPTS), false);
});

test("from a receipt, `run` passes on new arguments and the status, and `test` keeps its report", async (t) => {
  const { repo, plz, settle } = spied(t, {
    BUILD: `filegroup(name = "say", srcs = ["say.sh"], binary = True)
gentest(name = "check", test_cmd = "true", no_test_output = True)`,
    "say.sh": '#!/bin/sh\necho "$@"; exit $((2 - $#))\n',
  });
  await settle("run", "//:say", "first", "--", "secret");
  const { fromReceipt, status, stdout } = await plz(["run", "//:say", "first", "--"]);
  assert.deepEqual({ fromReceipt, status, stdout }, { fromReceipt: true, status: 1, stdout: "first\n" });
  assert.doesNotMatch(repo.read(join(RECEIPTS, readdirSync(repo.path(RECEIPTS))[0])), /secret/);

  await settle("test");
  repo.remove("plz-out/log/test_results.xml");
  succeeded(await plz(["test"]));
  assert.match(repo.read("plz-out/log/test_results.xml"), /<testcase /);
});
