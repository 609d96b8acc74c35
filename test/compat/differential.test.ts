import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { readJUnit } from "../../src/testing/formats/junit-reader.ts";
import { succeeded } from "../harness/process.ts";
import { bothTools, OPT_IN } from "./stock-please.ts";

const CORE = {
  ".plzconfig": "[BuildConfig]\nshop-name = corner\nshelves = 3\n[BuildEnv]\ntill-mode = open\n",
  "defs/BUILD": 'filegroup(name = "defs", srcs = ["shout.build_defs"], visibility = ["PUBLIC"])',
  "defs/shout.build_defs": `def shout(name:str, src:str, labels:list&tags=[]):
    first = build_rule(name = name, tag = "upper", srcs = [src], outs = [f"{name}.up"], cmd = "tr a-z A-Z < $SRC > $OUT")
    return genrule(name = name, srcs = [first], outs = [f"{name}.txt"], cmd = "cat $SRC $SRC > $OUT", labels = labels)
`,
  "language/BUILD": `VALUES = [
    7 / 2, -7 // 2, -7 % 3, [1, "a", [True, None]], {"b": 1, "a": "x"}, {"b": 1, "a": 2}.keys(),
    "a,b,,c".split(","), "%s-%03d" % ("x", 7), "{} {k} {{x}}".format("p", k = "q"), "abc"[1:], "a/b.c".rpartition("."),
    [x * y for x in range(1, 4) for y in [1, 10] if x != 2], sorted(["b", "A", "a"], reverse = True),
    zip([1, 2], ["a", "b"]), json({"k": [1, None, "é"]}), join_path("a", "../b", "/c"), splitext("a.tar.gz"),
    canonicalise(":x"), decompose("//a/b:c"), tag("_a#b", "c"), package_name(), CONFIG.SHOP_NAME, CONFIG.SHELVES + 1,
    glob(["**/*.txt"], exclude = ["skip*"]), semver_check("1.2.3", ">=1.2"), {"a": 1} | {"a": 2, "b": 3},
]
text_file(name = "values", content = "\\n".join([str(value) for value in VALUES]))`,
  "language/a.txt": "",
  "language/skip.txt": "",
  "language/.hidden.txt": "",
  "language/deep/b.txt": "",
  "shop/BUILD": `subinclude("//defs")
shout(name = "sign", src = "sign.in", tags = ["loud"])
filegroup(name = "stock", srcs = ["sign.in", ":sign"], visibility = ["PUBLIC"])
genrule(name = "tool", outs = ["tool.sh"], binary = True, cmd = "printf '#!/bin/sh\\necho tool $1\\n' > $OUT")
genrule(
    name = "environment",
    srcs = {"own": ["sign.in"], "made": [":sign"]},
    outs = {"main": ["env.txt"], "more": ["dir/more.txt"]},
    tools = {"t": [":tool"]},
    env = {"DERIVED": "$PKG/$NAME"},
    cmd = "echo $SRCS $SRCS_OWN $OUTS $OUTS_MORE $PKG_DIR $OS $XARCH $CONFIG $TILL_MODE $DERIVED $(location :sign) $(out_location :sign) > env.txt; $TOOLS_T x > dir/more.txt",
)
genrule(name = "base", outs = ["base"], cmd = "touch $OUT")
genrule(name = "middle", outs = ["middle"], cmd = "touch $OUT", exported_deps = [":base"])
genrule(name = "choice", outs = ["choice"], cmd = "touch $OUT", provides = {"kind": ":middle"})
genrule(name = "staged", outs = ["staged"], deps = [":choice"], requires = ["kind"], cmd = "find shop -type f | sort > $OUT")
genrule(name = "by_hand", outs = ["by_hand"], cmd = "false", labels = ["manual"])
gentest(name = "passes", data = [":stock"], test_cmd = "grep OPEN shop/sign.txt", no_test_output = True)
gentest(name = "reports", test_cmd = "printf '=== RUN   A\\n--- PASS: A (0.00s)\\n=== RUN   B\\n--- FAIL: B (0.00s)\\nFAIL\\n' > $RESULTS_FILE; false")`,
  "shop/sign.in": "open\n",
  "other/BUILD":
    'genrule(name = "peeks", srcs = ["//shop:sign"], outs = ["o"], cmd = "touch $OUT", labels = ["manual"])',
};

const PYTHON_PLUGIN = {
  ".plzconfig":
    '[Parse]\nPreloadSubincludes = ///python//build_defs:python\n[Plugin "python"]\nTarget = //plugins:python\n',
  "plugins/BUILD": 'plugin_repo(name = "python", revision = "any")',
  "app/BUILD": `python_library(name = "words", srcs = ["words.py"])
python_binary(name = "main", main = "main.py", deps = [":words"])
python_test(name = "test", srcs = ["words_test.py"], deps = [":words"])`,
  "app/words.py": 'WORD = "hello"\n',
  "app/main.py": "from app.words import WORD\nprint(WORD)\n",
  "app/words_test.py": `import unittest
from app.words import WORD
class Words(unittest.TestCase):
    def test_right(self): self.assertEqual(WORD, "hello")
    def test_wrong(self): self.assertEqual(WORD, "bye")
    @unittest.skip("later")
    def test_later(self): pass
`,
};

const lines = (text) => text.split("\n").filter(Boolean).sort();

const reported = (repo) =>
  readJUnit(repo.read("plz-out/log/test_results.xml"))
    .map(({ name, outcome }) => `${name} ${outcome}`)
    .sort();

test("core rules, the language and queries agree with stock Please", OPT_IN, async (t) => {
  const { ours, stock } = bothTools(t, CORE);
  const both = (...args) => Promise.all([ours.plz(...args), stock.plz(...args)]);

  await t.test("outputs", async () => {
    const targets = [
      "//language:values",
      ...["sign", "stock", "environment", "staged"].map((name) => `//shop:${name}`),
    ];
    const [ourPaths, stockPaths] = (await both("build", ...targets)).map((result) => lines(succeeded(result).stdout));
    assert.deepEqual(ourPaths, stockPaths);
    assert.equal(ourPaths.length, 7);
    for (const path of ourPaths) assert.equal(ours.read(path), stock.read(path), path);
  });

  for (const query of [
    "alltargets //shop/...",
    "alltargets --hidden -i loud //shop/...",
    "deps //shop:environment",
    "revdeps //shop:sign",
    "somepath //shop:passes //shop:sign",
    "input //shop:stock",
    "output //shop:environment",
    "whatinputs shop/sign.in",
    "print -f labels //shop:staged",
  ]) {
    await t.test(`query ${query}`, async () => {
      const [mine, theirs] = (await both("query", ...query.split(" "))).map((result) => succeeded(result).stdout);
      assert.notEqual(theirs, "");
      assert.equal(mine, theirs);
    });
  }

  await t.test("exit statuses", async () => {
    for (const [status, command] of [
      [1, "build //shop:absent"],
      [2, "build //shop:by_hand"],
      [2, "build //other:peeks"],
      [0, "run //shop:tool"],
      [0, "test //shop:passes"],
    ] as const) {
      const statuses = (await both(...command.split(" "))).map((result) => result.status);
      assert.deepEqual(statuses, [status, status], command);
    }
  });

  await t.test("test results", async () => {
    for (const { status } of await both("test", "//shop:reports")) assert.equal(status, 7);
    assert.deepEqual(reported(ours), reported(stock));
  });
});

test("this repository is stock Please's `python` plugin, and gives the same pex there", OPT_IN, async (t) => {
  const { ours, stock } = bothTools(t, PYTHON_PLUGIN);
  for (const repo of [ours, stock]) {
    assert.equal(succeeded(await repo.plz("run", "//app:main")).stdout, "hello\n");
    assert.equal((await repo.plz("test", "//app:test")).status, 7);
    assert.deepEqual(reported(repo), ["test_later skipped", "test_right passed", "test_wrong failed"]);
  }
  const [mine, theirs] = [ours, stock].map((repo) => readFileSync(repo.path("plz-out/bin/app/main.pex")));
  assert.ok(mine.equals(theirs), "the two pex files differ");
});
