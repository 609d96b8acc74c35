import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { packageIndex, repoWith } from "../packages/rig.ts";
import { output, program, rulesIn, tidy } from "./rig.ts";

const UNIT_TEST = (body) =>
  `import unittest\n${body}\nclass Case(unittest.TestCase):\n    def test_it(self):\n        pass\n`;

test("every kind of import becomes a dependency, or is rightly left out", async (t) => {
  const folders = ["plain", "member", "lazy", "optional", "typed", "by_name", "patched", "ignored", "unused"];
  const repo = tempRepo(t, {
    ...Object.fromEntries(folders.map((name) => [`lib/${name}/mod.py`, ""])),
    "app/near/mod.py": "",
    "app/types.py": "",
    "app/greeting.txt": "hello",
    "app/notes.txt": "",
    "app/core.py": `from __future__ import annotations
import os.path, types, lib.plain.mod as plain
import importlib, pathlib
from typing import TYPE_CHECKING
from lib.member import (  # a comment
    mod,
)
from .near import mod as near
import sys
if TYPE_CHECKING:
    import lib.typed.mod, only_for_mypy
if sys.platform == "win32":
    import win32api
try:
    import lib.optional.mod, not_installed
except ImportError:
    pass
def later():
    import lib.lazy.mod
    import lib.ignored.mod  # tidy: ignore
    "import lib.unused"
importlib.import_module("lib.by_name.mod")
TARGET = "lib.patched.mod.function"
GREETING = (pathlib.Path(__file__).parent / "greeting.txt").read_text()
`,
    "app/main.py": program("from app import core\nprint(core.GREETING)"),
    "app/core_test.py": UNIT_TEST("import app.core"),
  });
  assert.doesNotMatch(await tidy(repo), /warning/);
  const { app, main, core_test } = rulesIn(repo, "app");
  assert.deepEqual(app, {
    rule: "python_library",
    name: "app",
    srcs: ["core.py", "types.py"],
    resources: ["greeting.txt"],
    visibility: ["PUBLIC"],
    deps: [
      "//app/near",
      "//lib/by_name",
      "//lib/lazy",
      "//lib/member",
      "//lib/optional",
      "//lib/patched",
      "//lib/plain",
    ],
  });
  assert.deepEqual(main, { rule: "python_binary", name: "main", main: "main.py", deps: [":app"] });
  assert.deepEqual(core_test, { rule: "python_test", name: "core_test", srcs: ["core_test.py"], deps: [":app"] });
  assert.equal(await output(repo, "//app:main"), "hello");
  succeeded(await repo.plz("test", "//..."));
});

test("comments, other arguments and what is marked `# keep` stay as they are", async (t) => {
  const repo = tempRepo(t, {
    ...Object.fromEntries(["a", "b", "c", "d", "e"].map((name) => [`${name}/mod.py`, ""])),
    "app/one.py": "import a.mod, d.mod",
    "app/two.py": "import e.mod",
    "app/frozen.py": "import a.mod",
    "app/globbed_x.py": "import b.mod",
    "app/BUILD": `# The application.
COMMON = ["//e"]

python_library(
    name = 'app',  # named so
    srcs = ["gone.py", 'one.py'],
    labels = ["mine"],
    deps = COMMON + [
        # About b.
        "//b",
        "//c",  # keep: loaded by name
        "//d:d",  # about d
        ":schema",
        "//deleted",
    ]
)

# keep
python_library(name = "frozen", srcs = ["frozen.py"])

python_library(name = "globbed", srcs = glob(["globbed_*.py"]))

python_test(
    name = "gone_test",
    srcs = ["gone_test.py"],
)

text_file(name = "schema", content = "")
`,
  });
  succeeded(await repo.plz("tidy", "a", "b", "//c/...", "d", "e"));
  assert.match(repo.read("app/BUILD"), /gone_test/);
  await tidy(repo);
  assert.equal(
    repo.read("app/BUILD"),
    `# The application.
COMMON = ["//e"]

python_library(
    name = 'app',  # named so
    srcs = [
        'one.py',
        "two.py",
    ],
    labels = ["mine"],
    deps = COMMON + [
        "//a",
        # About b.
        "//c",  # keep: loaded by name
        "//d:d",  # about d
        ":schema",
    ]
)

# keep
python_library(name = "frozen", srcs = ["frozen.py"])

python_library(name = "globbed", srcs = glob(["globbed_*.py"]), deps = ["//b"])

text_file(name = "schema", content = "")
`,
  );
});

test("--check prints a diff that git applies, and changes nothing", async (t) => {
  const repo = tempRepo(t, {
    "lib/new.py": "",
    "old/BUILD": 'python_library(name = "old", srcs = ["gone.py"])\n',
    "app/main.py": "import lib.new, old.gone as x  # tidy: ignore\nimport lib.new",
    "app/BUILD": 'python_binary(\n    name = "app",\n    main = "main.py",\n    deps = ["//old"],\n)\n',
  });
  const { status, stdout, stderr } = await repo.plz("tidy", "--check");
  assert.equal(status, 1);
  assert.match(stderr, /3 BUILD files are out of date\nhint: run `plz tidy`/);
  assert.match(stdout, /^- {4}deps = \["\/\/old"\],\n\+ {4}deps = \["\/\/lib"\],$/m);
  assert.ok(!repo.exists("lib/BUILD"));
  succeeded(await repo.exec(["git", "apply"], { input: stdout }));
  succeeded(await repo.plz("tidy", "--check"));
  assert.ok(!repo.exists("old/BUILD"));
});

test("folders that import each other build, and each program gets the whole cycle", async (t) => {
  const repo = tempRepo(t, {
    "pkg/__init__.py": "from pkg.sub import leaf",
    "pkg/sub/__init__.py": "",
    "pkg/sub/leaf.py": "def where():\n    from other import far\n    return far.back()",
    "other/far.py": "def back():\n    import pkg\n    return pkg.__name__",
    "from_leaf.py": program("from pkg.sub.leaf import where\nprint(where())"),
    "from_far.py": program("from other.far import back\nprint(back())"),
  });
  await tidy(repo);
  assert.deepEqual([await output(repo, "//:from_leaf"), await output(repo, "//:from_far")], ["pkg", "pkg"]);
});

test("distributions are found by name, and by their wheels only when that fails", async (t) => {
  const index = await packageIndex(t);
  const modules = {
    PyYAML: "yaml/__init__.py",
    "py-dates": "dates.py",
    oddly: "unrelated.py",
    "ns-a": "ns/a.py",
    protocol: "ns/protocol/x.py",
    heavy: "heavy/x.py",
  };
  for (const [name, path] of Object.entries(modules)) index.wheel(name, "1.0", { files: { [path]: "" } });
  const repo = repoWith(t, index, {
    "pins.txt": Object.keys(modules)
      .map((name) => `${name}==1.0\n`)
      .join(""),
    "third_party/python/BUILD": 'python_requirements(name = "all_of_them", src = "../../pins.txt")',
    "named.py": program("import yaml\nfrom ns import a\nfrom third_party.python import heavy"),
  });
  const third = (...names) => names.map((name) => `//third_party/python:${name}`);
  await tidy(repo);
  assert.deepEqual(rulesIn(repo, "").named.deps, third("heavy", "ns-a", "pyyaml"));
  assert.deepEqual(index.fetched(), []);

  repo.write("looked_up.py", program("import dates, unrelated, ns.protocol.x\nprint('ok')"));
  await tidy(repo);
  assert.deepEqual(rulesIn(repo, "").looked_up.deps, third("oddly", "protocol", "py-dates"));
  assert.deepEqual(index.fetched(), ["oddly", "protocol", "py-dates"]);
  assert.equal(await output(repo, "//:looked_up"), "ok");
});

test("what tidy cannot settle is reported with its place, and nothing is taken away for it", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[Tidy]\nExclude = **/scratch\n",
    "app/scratch/junk.py": "import junk",
    "app/__init__.py": "import os\n\nimport nowhere\nfrom app.helpre import x\nfrom private import secret",
    "app/helper.py": "",
    "draft/half.py": "def f(:\n",
    "draft/BUILD": 'python_library(name = "draft", srcs = ["half.py"], deps = ["//app"])\n',
    "private/secret.py": "",
    "private/BUILD": 'python_library(name = "private", srcs = ["secret.py"])\n',
  });
  const printed = await tidy(repo);
  assert.match(
    printed,
    /^app\/__init__.py:3:8: warning: nothing provides `nowhere`\nimport nowhere\n {7}\^{7}\nhint: /m,
  );
  assert.match(
    printed,
    /^app\/__init__.py:4:6: warning: nothing provides `app.helpre`\n.*\n.*\nhint: did you mean `helper`/m,
  );
  assert.match(printed, /^draft\/half.py:1:\d+: warning: this does not read as Python/m);
  assert.match(
    printed,
    /^private\/BUILD:1:1: warning: `\/\/app:app` needs `\/\/private:private`, which is not visible/m,
  );
  assert.deepEqual(rulesIn(repo, "draft").draft.deps, ["//app"]);
  assert.ok(!repo.exists("app/scratch/BUILD"));

  repo.write("private/BUILD", "python_library(name = ");
  repo.write("new.py", "");
  const broken = await repo.plz("tidy");
  assert.deepEqual([broken.status, /^private\/BUILD:1:/.test(broken.stderr), repo.exists("BUILD")], [1, true, false]);
});

test("a Please repository keeps its macros, generated code and package boundaries", async (t) => {
  const before = `subinclude("///python//build_defs:python")

def wrapped(name):
    python_library(name = name, srcs = [f"{name}.py"], visibility = ["PUBLIC"])

wrapped("by_macro")

genrule(name = "gen", outs = ["made.py"], cmd = "echo 'import lib.by_macro' > $OUT")

python_library(name = "made", srcs = [":gen"], visibility = ["PUBLIC"], deps = [":by_macro"])

python_library(name = "nested", srcs = ["deep/a.py"], visibility = ["PUBLIC"])
`;
  const repo = tempRepo(t, {
    "lib/BUILD": before,
    "lib/by_macro.py": "",
    "lib/deep/a.py": "",
    "lib/deep/b.py": "",
    "lib/Dockerfile": "",
    "tool/run.py": program("import lib.made, lib.deep.b, sibling\nprint(sibling.X)"),
    "tool/sibling.py": "X = 7",
  });
  await tidy(repo);
  assert.equal(repo.read("lib/BUILD"), before.replace('["deep/a.py"]', '["deep/a.py", "deep/b.py"]'));
  assert.match(repo.read("tool/BUILD"), /^subinclude\("\/\/\/python\/\/build_defs:python"\)\n\npython_library/);
  assert.equal(await output(repo, "//tool:run"), "7");
});

test("files keep their encoding and line ends, and odd names survive", async (t) => {
  const windows = (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const rule = (rest) => `# é\npython_library(\n    name = "app",\n    srcs = ["a.py"],\n${rest})\n`;
  const repo = tempRepo(t, {
    "app/BUILD": windows(rule("")),
    "app/a.py": Buffer.from("# coding: latin-1\r\nNAME = 'é'\r\nimport build.b\r\n", "latin1"),
    "build/b.py": "\uFEFFimport json",
    'my scripts/say "é".py': program("import build.b\nprint('said')"),
    "top.py": "",
  });
  await tidy(repo);
  assert.deepEqual(readFileSync(repo.path("app/BUILD")), windows(rule('    deps = ["//build"],\n')));
  assert.equal(await output(repo, "//my scripts:say__é"), "said");
  // `BUILD` and `build` are one name on macOS.
  assert.ok(repo.exists("BUILD.plz"));
});

test("the syntax of Python 3.13 to 3.15 is read without a warning", async (t) => {
  const repo = tempRepo(t, {
    "app/new.py": `lazy import first.a
type Pair[T = int] = tuple[T, T]
class Box[
    T: list[int] = list[int],
]:
    def show[U = str](self, width=3):
        return t"{self!r:>{width}}", Rt"\\d"
if True:
    lazy from second import b
`,
    "first/a.py": "",
    "second/b.py": "",
  });
  assert.doesNotMatch(await tidy(repo), /warning/);
  assert.deepEqual(rulesIn(repo, "app").app.deps, ["//first", "//second"]);
});
