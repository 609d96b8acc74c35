import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";
import { packageIndex, repoWith } from "../packages/rig.ts";
import { startWatch } from "../watch/rig.ts";
import { commitAll, output, program, pyproject, rulesIn, withoutConfig } from "./rig.ts";

const AUTO = { ".plzconfig": "[Tidy]\nAuto = true\n" };
const CODE = { "app/main.py": program("print('one')"), "words/__init__.py": "WORD = 'two'\n" };
const tidyLines = ({ stderr }) => stderr.match(/^Tidy .*/gm) ?? [];

for (const server of ["on", "off"]) {
  test(`a new file, import and lock entry are taken up by the next command, with the server ${server}`, async (t) => {
    const index = await packageIndex(t);
    index.wheel("under", "2.0");
    const repo = withoutConfig(repoWith(t, index, { ...CODE, "pyproject.toml": pyproject("shop") }));
    Object.assign(repo.env, { PLZ_SERVER: server, UV_DEFAULT_INDEX: index.simple });
    succeeded(await repo.plz("init"));
    const run = async () => succeeded(await repo.plz("run", "//app:main"));
    assert.deepEqual(tidyLines(await run()), []);

    repo.write("app/main.py", program("import words\nprint(words.WORD)"));
    const imported = await run();
    assert.deepEqual([imported.stdout, tidyLines(imported)], ["two\n", ["Tidy updated app/BUILD"]]);

    repo.write("words/more/three.py", "");
    assert.deepEqual(tidyLines(await run()), ["Tidy created words/more/BUILD"]);

    repo.write("app/main.py", program("import under\nprint(under.VERSION)"));
    assert.match((await repo.plz("build", "//app:main")).stderr, /nothing provides `under`/);
    repo.write("words/four.py", "");
    assert.doesNotMatch((await repo.plz("build", "//app:main")).stderr, /nothing provides/, "it is said once");
    await repo.uv(["add", "--no-sync", "under"]);
    assert.equal((await run()).stdout, "2.0\n");

    repo.remove("words/more/three.py");
    assert.deepEqual(tidyLines(await run()), ["Tidy removed words/more/BUILD"]);
    succeeded(await repo.plz("tidy", "--check"));
  });
}

test("under CI nothing is changed, and the command fails with the diff", async (t) => {
  const repo = tempRepo(t, { ...AUTO, ...CODE });
  const inCI = () => repo.start(["build", "//..."], { env: { CI: "true" } }).done;
  await repo.build("//...");
  succeeded(await inCI());
  const before = repo.read("app/BUILD");
  repo.write("app/main.py", program("import words"));
  for (const attempt of [await inCI(), await inCI()]) {
    assert.equal(attempt.status, 1);
    assert.match(
      attempt.stderr,
      /1 BUILD file is out of date[\s\S]*\+\s+deps = \["\/\/words"\][\s\S]*hint: run `plz tidy`/,
    );
  }
  assert.equal(repo.read("app/BUILD"), before);
});

test("without the setting nothing is written, and a broken BUILD file stops only what needs it", async (t) => {
  const repo = tempRepo(t, { ...CODE, BUILD: 'genrule(name = "x", outs = ["x"], cmd = "touch $OUT")\n' });
  await repo.build("//:x");
  assert.ok(!repo.exists("app/BUILD"));
  repo.write(".plzconfig", AUTO[".plzconfig"]);
  repo.write("other/BUILD", "python_library(");
  assert.match((await repo.build("//:x")).stderr, /other\/BUILD.*the BUILD files were not updated/);
  repo.remove("other");
  assert.equal(await output(repo, "//app:main"), "one");
});

test("a change to what git ignores, and a damaged record, are noticed", async (t) => {
  const repo = tempRepo(t, { ...AUTO, ...CODE, ".gitignore": "plz-out\nhidden.py\n", "words/hidden.py": "" });
  await commitAll(repo);
  await repo.build("//...");
  repo.write(".gitignore", "plz-out\n");
  await repo.build("//...");
  assert.deepEqual(rulesIn(repo, "words").words.srcs, ["__init__.py", "hidden.py"]);
  repo.write("plz-out/.tidy-v1", "{");
  repo.write("app/main.py", program("import words\nprint(words.WORD)"));
  assert.equal(await output(repo, "//app:main"), "two");
});

test("watch takes up a test in a new folder, in one round", { timeout: 120_000 }, async (t) => {
  const testCase = "import unittest\nclass Case(unittest.TestCase):\n    def test_it(self):\n        import words\n";
  const repo = tempRepo(t, { ...AUTO, ...CODE, "tests/test_a.py": testCase });
  const watch = startWatch(t, repo, "//...");
  assert.match(await watch.round(), /1 test target: 1 passed/);
  repo.write("more/test_b.py", testCase);
  const text = await watch.round();
  assert.match(text, /Tidy created more\/BUILD[\s\S]*2 test targets/);
  assert.doesNotMatch(text, /BUILD changed/);
  await watch.stop();
});

test("after any edits, a command leaves the BUILD files as `plz tidy` would", async (t) => {
  const random = seeded(17);
  const repo = tempRepo(t, { ...AUTO, "pyproject.toml": pyproject("shop"), "shop/__init__.py": "", "notes.txt": "" });
  const paths = ["shop/a.py", "shop/sub/b.py", "tool.py", "tests/test_c.py", "tests/helper.py"];
  const lines = [
    ...["import shop.a", "from shop.sub import b", "import tool", "x = 1", "# comment", "open('notes.txt')"],
    "if __name__ == '__main__': pass",
    "import unittest\nclass Case(unittest.TestCase):\n    def test_it(self): pass",
  ];
  for (let step = 0; step < 12; step++) {
    const path = random.pick(paths);
    if (repo.exists(path) && step % 5 === 4) repo.remove(path);
    else repo.write(path, `${random.pick(lines)}\n${random.pick(lines)}\n`);
    await repo.build("//:project");
    const { stdout } = await repo.plz("tidy", "--check");
    assert.equal(stdout, "", `step ${step}`);
  }
});
