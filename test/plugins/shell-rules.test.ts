import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run, succeeded } from "../harness/process.ts";
import { tempDir, tempRepo } from "../harness/repo.ts";

const SHELL = 'subinclude("///shell//build_defs:shell")\n';
const FILES = {
  ".plzconfig": '[Plugin "shell"]\nTarget = //plugins:shell\n',
  "plugins/BUILD": 'plugin_repo(name = "shell", revision = "v0.2.0")',
  "lib/BUILD": `${SHELL}
sh_library(name = "words", src = "it's words.sh")
sh_library(name = "greet", src = "greet.sh", deps = [":words"], visibility = ["PUBLIC"])`,
  "lib/it's words.sh": "word=hello\n",
  "lib/greet.sh": '. "$top/lib/it\'s words.sh"\ngreet() { echo "$word $1"; }',
};

test("an sh_binary carries its dependencies, and keeps its input, line numbers and status", async (t) => {
  const repo = tempRepo(t, {
    ...FILES,
    "app/BUILD": `${SHELL}
genrule(name = "bytes", outs = ["bytes"], cmd = "head -c 70000 /dev/zero > $OUT")
sh_binary(name = "app", main = "main.sh", deps = ["//lib:greet", ":bytes"])
sh_binary(name = "plain", srcs = ["plain.sh"], out = "plain")`,
    "app/main.sh": `#!/bin/bash
set -euo pipefail
top=$(dirname "$0")
. "$top/lib/greet.sh"
greet "$1 $(cat) $LINENO $(($(wc -c < "$top/app/bytes")))"
(exit 3)`,
    "app/plain.sh": "#!/bin/sh\necho plain\n",
  });
  await repo.build("//app");
  const copy = join(tempDir(t), "my app");
  copyFileSync(repo.path("plz-out/bin/app/app.sh"), copy);
  for (const result of await Promise.all([1, 2, 3, 4].map(() => run([copy, "you"], { input: "there" })))) {
    assert.deepEqual([result.status, result.stdout, result.stderr], [3, "hello you there 5 70000\n", ""]);
  }
  assert.equal(succeeded(await repo.plz("run", "//app:plain")).stdout, "plain\n");
});

test("sh_cmd expands variables while building, unless told not to", async (t) => {
  const repo = tempRepo(t, {
    ...FILES,
    "app/BUILD": `${SHELL}
text_file(name = "note", content = "noted ")
sh_cmd(name = "early", srcs = [":note"], cmd = ["cat $(out_location :note)", "echo $NAME"])
sh_cmd(name = "late", cmd = {"opt": 'echo "$1"', "dbg": "false"}, expand_env_vars = False)`,
  });
  assert.equal(succeeded(await repo.plz("run", "//app:early")).stdout, "noted early\n");
  assert.equal(succeeded(await repo.plz("run", "//app:late", "a b")).stdout, "a b\n");
});

test("an sh_test sees its data, dependencies and flags, and fails by its status", async (t) => {
  const repo = tempRepo(t, {
    ...FILES,
    "app/BUILD": `${SHELL}
[sh_test(name = who, src = "check.sh", data = ["expected"], deps = ["//lib:greet"], flags = who) for who in ["you", "me"]]`,
    "app/expected": "hello you",
    "app/check.sh": '#!/bin/sh\ntop=.\n. lib/greet.sh\n[ "$(greet "$1")" = "$(cat "$DATA")" ]\n',
  });
  succeeded(await repo.plz("test", "//app:you"));
  assert.equal((await repo.plz("test", "//app:me")).status, 7);
});
