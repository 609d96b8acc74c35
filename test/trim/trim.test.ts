import assert from "node:assert/strict";
import { test } from "node:test";
import { filesBelow } from "../../src/fs/read-write.ts";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { SHOP } from "./sample.ts";

const listed = async (repo, ...flags) => succeeded(await repo.plz("gc", ...flags)).stdout.match(/\S+/g) ?? [];

test("plz gc lists what no binary needs, and removes it only when told to", async (t) => {
  const repo = tempRepo(t, SHOP);
  const [targets, sources] = [["//lib:old", "//lib:old_test"], ["lib/old.txt"]];
  assert.deepEqual(await listed(repo, "--dry_run"), [...targets, ...sources]);
  assert.deepEqual(await listed(repo, "-n", "--targets_only"), targets);
  assert.deepEqual(await listed(repo, "-n", "--srcs_only"), sources);
  for (const flags of [["--conservative"], ["//app/..."], ["-o", "gc.keep://lib:old"], ["-o", "gc.keeplabel:legacy"]])
    assert.deepEqual(await listed(repo, "-n", ...flags), [], flags.join(" "));
  assert.match((await repo.plz("gc", "-n", "//lib:odl")).stderr, /did you mean/);
  const unasked = await repo.plz("gc");
  assert.equal(unasked.status, 1);
  assert.match(unasked.stderr, /nothing was removed.*\nhint: add `--no_prompt`/);
  assert.equal(repo.read("lib/BUILD"), SHOP["lib/BUILD"]);

  succeeded(await repo.exec(["sh", "-c", "git init -q && git add lib"]));
  succeeded(await repo.plz("gc", "--no_prompt", "--git"));
  assert.doesNotMatch(repo.read("lib/BUILD"), /old/i);
  assert.deepEqual(["lib/old.txt", "lib/shared.txt"].map(repo.exists), [false, true]);
  assert.doesNotMatch(succeeded(await repo.exec(["git", "ls-files"])).stdout, /old/);
  succeeded(await repo.plz("test", "//..."));
  assert.deepEqual(await listed(repo, "-n"), []);
});

test("plz gc asks on a terminal", async (t) => {
  const repo = tempRepo(t, SHOP);
  for (const [answer, isKept] of [
    ["", true],
    ["y", false],
  ]) {
    const command = `'${process.execPath}' '${PLZ_SCRIPT}' gc`;
    const { stdout } = await repo.exec(["sh", "-c", `echo ${answer} | script -qec "${command}" /dev/null`]);
    assert.match(stdout, /Remove these\?/);
    assert.equal(repo.exists("lib/old.txt"), isKept);
  }
});

test("plz gc keeps what it cannot remove or is told to keep, with all that it needs", async (t) => {
  const group = (name, more = "") => `filegroup(name = "${name}", srcs = ["${name}.txt"]${more})\n`;
  const repo = tempRepo(t, {
    ".plzconfig": "[BuildConfig]\nlogo = //:named\n",
    BUILD: [
      ...["looped_dep", "named", "unused"].map((name) => group(name)),
      `for name in ["looped"]:\n    filegroup(name = name, deps = [":looped_dep"])\n`,
      `# keep\n${group("marked")}`,
      group("labelled", ', labels = ["gc_keep"]'),
      group("sibling", ', labels = ["gc_sibling:named"]'),
      'filegroup(name = "folder", srcs = ["assets"])\n',
    ].join(""),
    "unused.txt": "",
    "assets/logo": "",
  });
  assert.deepEqual(await listed(repo, "-n"), ["//:folder", "//:unused", "unused.txt"]);
});

test("plz gc refuses to guess what an unknown rule needs", async (t) => {
  const repo = tempRepo(t, { ...SHOP, "go/BUILD": 'go_binary(name = "main", deps = ["//lib:old"])' });
  const { status, stderr } = await repo.plz("gc", "-y");
  assert.deepEqual([status, repo.exists("lib/old.txt")], [1, true]);
  assert.match(stderr, /go_binary/);
});

test("an export builds by itself, and holds nothing else", async (t) => {
  const repo = tempRepo(t, { ...SHOP, ".plzconfig.local": "", ".plzconfig.ci": "", "other/BUILD": "" });
  const files = (dir) => [...filesBelow(`${repo.base}/${dir}`).keys()].sort();
  succeeded(await repo.plz("export", "-o", "../small", "//app:till"));
  const needed =
    ".plzconfig .plzconfig.ci app/BUILD app/till.sh defs/BUILD defs/copy.build_defs lib/BUILD lib/prices.txt lib/shared.txt";
  assert.deepEqual(files("small"), needed.split(" "));
  assert.equal(succeeded(await repo.start(["run", "//app:till"], { cwd: "../small" }).done).stdout, "open\n");
  assert.doesNotMatch(repo.read("../small/lib/BUILD"), /old|test/i);

  succeeded(await repo.plz("export", "--notrim", "--output", "../whole", "//app:till"));
  assert.equal(repo.read("../whole/lib/BUILD"), SHOP["lib/BUILD"]);
  succeeded(await repo.start(["test", "//..."], { cwd: "../whole" }).done);

  succeeded(await repo.plz("export", "outputs", "-o", "../dist", "//app:till", "//lib:prices"));
  assert.deepEqual(files("dist"), ["prices.out", "till"]);
  assert.match((await repo.plz("export", "//app:till")).stderr, /hint: add `--output DIR`/);
  assert.match((await repo.plz("export", "-o", ".", "//app:till")).stderr, /`\.` is this repository/);
});

test("an export takes along subrepos, and a Python program's modules", async (t) => {
  const repo = tempRepo(t, {
    "vendor/BUILD": 'subrepo(name = "words", path = "vendor/words")\n',
    "vendor/words/.plzconfig": "",
    "vendor/words/BUILD": 'text_file(name = "hello", content = "hello", visibility = ["PUBLIC"])\n',
    "app/BUILD": `subinclude("///python//build_defs:python")
python_library(name = "lib", srcs = ["lib.py"])
python_library(name = "unused", srcs = ["unused.py"])
python_binary(name = "main", main = "main.py", deps = [":lib"], data = ["///vendor/words//:hello"])\n`,
    "app/lib.py": "WORD = 'hi'\n",
    "app/unused.py": "",
    "app/main.py": "from app.lib import WORD\nprint(WORD)\n",
  });
  succeeded(await repo.plz("export", "-o", "../small", "//app:main"));
  assert.equal(succeeded(await repo.start(["run", "//app:main"], { cwd: "../small" }).done).stdout, "hi\n");
  assert.equal(repo.exists("../small/app/unused.py"), false);
});
