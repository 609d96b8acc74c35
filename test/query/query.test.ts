import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { SAMPLE } from "./sample.ts";

const ask = async (repo, query) => succeeded(await repo.plz("query", ...query.split(" "))).stdout;

async function assertAnswers(repo, answers) {
  for (const [query, lines] of Object.entries(answers)) {
    assert.equal(await ask(repo, query), lines.map((line) => `${line}\n`).join(""), query);
  }
}

test("queries about targets and dependencies print as Please does", async (t) => {
  await assertAnswers(tempRepo(t, SAMPLE), {
    alltargets: ["//app:app", "//app:app_test", "//app:note", "//lib:base", "//lib:tool", "//lib:util"],
    "alltargets --hidden //lib:all": ["//lib:_util#gen", "//lib:base", "//lib:tool", "//lib:util"],
    "filter //app:app_test //app:app --include slow": ["//app:app_test"],
    "deps //app:app_test": ["//app:app", "  //lib:tool", "  //lib:util", "    //lib:base"],
    "deps --level 1 //app:app_test": ["//app:app", "//lib:base"],
    "deps --hidden //lib:util": ["//lib:_util#gen", "  //lib:base"],
    "revdeps //lib:base": ["//app:app_test", "//lib:util"],
    "revdeps --level -1 //lib:base": ["//app:app", "//app:app_test", "//lib:util"],
    "runtimedeps //app:app": ["//lib:tool"],
    "somepath //lib:base //app:app": ["Found path:", "  //app:app", "  //lib:util", "  //lib:base"],
    "print -f srcs -f outs //lib:util": ["a: //lib:_util#gen", "b: parts", "util.out"],
    "print -l team: //lib:base": ["core"],
  });
});

test("queries about files and settings", async (t) => {
  const repo = tempRepo(t, {
    ...SAMPLE,
    ".plzconfig": '[Build]\nTimeout = 5\n[Plugin "python"]\nModuleDir = vendor\n',
  });
  await assertAnswers(repo, {
    "input //app:app_test": ["app/d.txt", "app/main.txt", "lib/base.txt", "lib/parts"],
    "output //app:app //lib:base": ["plz-out/bin/app/app.sh", "plz-out/gen/lib/base.txt"],
    "whatinputs --echo_files app/d.txt lib/parts/one.txt": ["app/d.txt //app:app", "lib/parts/one.txt //lib:util"],
    "whatoutputs plz-out/gen/lib/util.out": ["//lib:util"],
    "config build.timeout plugin.python.moduledir": ["5000000000", "vendor"],
    reporoot: [repo.root],
  });
  assert.deepEqual(JSON.parse(await ask(repo, "config --json")).build.path, ["/usr/local/bin", "/usr/bin", "/bin"]);
  const printed = await ask(repo, "config");
  repo.write(".plzconfig", printed);
  assert.equal(await ask(repo, "config"), printed);
});

test("a printed target can be read as a BUILD file", async (t) => {
  const repo = tempRepo(t, SAMPLE);
  const [printed, json] = [await ask(repo, "print //app:app"), await ask(repo, "print --json //app:app")];
  assert.match(printed, /^# \/\/app:app:\nbuild_rule\(\n {4}name = 'app',\n/);
  assert.equal(JSON.parse(json)["//app:app"].build_timeout, "10m0s");
  repo.write("app/BUILD", printed);
  assert.equal(await ask(repo, "print --json //app:app"), json);
});

test("the graph as JSON, a tree, DOT and Mermaid", async (t) => {
  const repo = tempRepo(t, SAMPLE);
  const { packages } = JSON.parse(await ask(repo, "graph //app:app"));
  const { hash, ...app } = packages.app.targets.app;
  assert.notEqual(hash, packages.lib.targets.util.hash);
  assert.deepEqual(app, {
    inputs: ["app/main.txt", "plz-out/gen/lib/util.out"],
    outs: ["app/app.sh"],
    srcs: ["app/main.txt"],
    deps: ["//lib:tool", "//lib:util"],
    data: ["plz-out/bin/app/app.sh", "plz-out/bin/lib/tool.sh", "app/d.txt"],
    labels: ["bin"],
    command: "echo 'hi' > $OUT",
    binary: true,
  });
  assert.deepEqual(packages.lib.targets.util.srcs, { a: ["lib/gen.txt"], b: ["lib/parts"] });
  await assertAnswers(repo, {
    "graph --format tree": [
      "//app:app_test",
      "├── //app:app",
      "│   ├── //lib:tool",
      "│   └── //lib:util",
      "│       └── //lib:base",
      "└── //lib:base",
      "//app:note",
    ],
    "graph -f mermaid --hidden //lib:util": [
      "flowchart LR",
      '  n0["//lib:util"]',
      '  n1["//lib:_util#35;gen"]',
      '  n2["//lib:base"]',
      "  n0 --> n1",
      "  n1 --> n2",
    ],
  });
  const arrows = (await ask(repo, "graph -f dot //app:app")).match(/".*" -> ".*"/g);
  assert.deepEqual(arrows, [
    '"//app:app" -> "//lib:tool"',
    '"//app:app" -> "//lib:util"',
    '"//lib:util" -> "//lib:base"',
  ]);
});

test("a query that fails exits with 1 and says what to do", async (t) => {
  const repo = tempRepo(t, SAMPLE);
  const failures = {
    "somepath //app:note //lib:base": /No dependency path between \/\/app:note and \/\/lib:base/,
    "whatinputs app/mian.txt": /no target uses `app\/mian.txt`\nhint: did you mean `app\/main.txt`/,
    "print -f scrs //app:app": /did you mean `srcs`/,
    "graph -f svg": /give one of json, tree, dot, mermaid/,
    "deps //app:ap": /did you mean `.*:app`/,
    revdep: /did you mean `plz query revdeps`/,
  };
  for (const [query, pattern] of Object.entries(failures)) {
    const { status, stdout, stderr } = await repo.plz("query", ...query.split(" "));
    assert.equal(status, 1, query);
    assert.match(stdout + stderr, pattern);
  }
});

test("changes compares with an earlier revision and leaves the working tree alone", async (t) => {
  const repo = tempRepo(t, {
    ...SAMPLE,
    ".gitignore": "plz-out\n",
    "defs/BUILD": 'filegroup(name = "defs", srcs = ["greet.build_defs"], visibility = ["PUBLIC"])',
    "defs/greet.build_defs": 'def greet(name):\n    text_file(name = name, content = "hello")\n',
    "words/BUILD": 'subinclude("//defs")\ngreet("greeting")\ntext_file(name = "other", content = "")\n',
  });
  const git = async (...args) =>
    succeeded(await repo.exec(["git", "-c", "user.name=t", "-c", "user.email=t@t", ...args])).stdout;
  await git("init", "-q", "-b", "main");
  await git("add", ".");
  await git("commit", "-qm", "first");
  await assertAnswers(repo, { "changes --since main": [] });

  await git("checkout", "-qb", "work");
  repo.write("defs/greet.build_defs", repo.read("defs/greet.build_defs").replace("hello", "goodbye"));
  await git("commit", "-qam", "second");
  repo.write("app/BUILD", `# A comment changes no target.\n${repo.read("app/BUILD")}`);
  repo.write("lib/parts/two.txt", "untracked");
  const state = async () => [await git("status", "--porcelain", "--branch"), await git("reflog")];
  const before = await state();
  await assertAnswers(repo, {
    "changes --since main": ["//defs:defs", "//lib:util", "//words:greeting"],
    "changes --since HEAD --level -1": ["//app:app", "//app:app_test", "//lib:util"],
    "changes --in HEAD": ["//defs:defs", "//words:greeting", "//words:other"],
    "changes --level 1 --include slow lib/base.txt": ["//app:app_test"],
  });
  assert.deepEqual(await state(), before);
  assert.match((await repo.plz("query", "changes")).stderr, /hint: name the revision to compare with/);
});
