import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import { needs, succeeded } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { membersOf, pexInfo, printed, wheelOf } from "./rig.ts";

const reporting = (expression) => `import json, os, sys\nprint(json.dumps(${expression}))\n`;

test("a pex holds what its dependencies make, of any kind, and not its data", async (t) => {
  const repo = tempRepo(t, {
    "lib/BUILD": `
genrule(name = "made", outs = ["made.py"], cmd = "echo 'MADE = 1' > $OUT")
genrule(name = "tree", outs = ["tree"], cmd = "mkdir -p $OUT/deep && echo 'DEEP = 2' > $OUT/deep/mod.py")
genrule(name = "loose", outs = ["loose.py"], cmd = "echo 'LOOSE = 3' > $OUT")
python_library(
    name = "lib",
    srcs = [":made", ":tree", "both.py"],
    resources = ["été 1.txt", "tool.sh", "assets"],
    deps = [":loose"],
    visibility = ["PUBLIC"],
)
python_library(name = "again", srcs = ["both.py"], visibility = ["PUBLIC"])`,
    "lib/both.py": "",
    "lib/été 1.txt": "summer",
    "lib/tool.sh": "#!/bin/sh\necho tool\n",
    "lib/assets/a/b.css": "",
    "app/BUILD": `
genrule(name = "main", outs = ["main.py"], srcs = ["main.in"], cmd = "cp $SRC $OUT")
python_binary(name = "app", main = ":main", out = "tool", deps = ["//lib", "//lib:again"], data = {"d": ["d.txt"]})
python_binary(name = "user", entry_point = "app.main", deps = [":app"])`,
    "app/d.txt": "",
    "app/main.in": `
import subprocess
from pathlib import Path
from lib import made, loose
from lib.tree.deep import mod
here = Path(made.__file__).parent
${reporting('[made.MADE, mod.DEEP, loose.LOOSE, (here / "été 1.txt").read_text(), subprocess.check_output([here / "tool.sh"], text=True)]')}`,
  });
  for (const target of ["//app", "//app:user"]) {
    assert.deepEqual(await printed(repo.plz("run", target)), [1, 2, 3, "summer", "tool\n"]);
  }
  const members = membersOf(repo.path("plz-out/bin/app/tool"));
  assert.ok(members.includes("lib/assets/a/b.css") && members.includes("lib/loose.pyc"));
  assert.ok(!members.includes("app/d.txt"));
  assert.ok(!membersOf(repo.path("plz-out/bin/app/user.pex")).includes("app/tool"));

  assert.deepEqual((await repo.build("//app")).ran, []);
  repo.write("lib/été 1.txt", "winter");
  assert.deepEqual((await repo.build("//app")).ran, ["//app:app", "//lib:_lib#zip"]);
  assert.equal(statSync(repo.path("plz-out/bin/app/tool")).mode & 0o111, 0o111);
});

test("entry points, injected arguments and variables", async (t) => {
  const awkward = [`it's "so"`, "$HOME $(location :x) `id`", "a\\$b\\", "", "--flag=é", "two\nlines"];
  const repo = tempRepo(t, {
    BUILD: `
python_library(name = "lib", srcs = ["prog.py"])
filegroup(name = "wheel", srcs = ["greet.whl"])
python_binary(name = "module", entry_point = "prog", deps = [":lib"])
python_binary(name = "function", entry_point = "prog:three", deps = [":lib"])
python_binary(name = "script", script = "greet", deps = [":wheel"])
python_binary(name = "python", deps = [":lib"])
python_binary(name = "root", main = "__main__.py")
python_binary(
    name = "injected",
    main = "prog.py",
    inject_args = ${JSON.stringify(awkward)},
    inject_env = {"A": "x=$y z", "B": "default"},
)`,
    "__main__.py": reporting("__name__"),
    "prog.py": `def three():\n    return 3\nif __name__ == "__main__":\n    import json, os, sys
    print(json.dumps([sys.argv[1:], os.getenv("A"), os.getenv("B")]))`,
    "greet.whl": wheelOf(
      t,
      "greet",
      { "greet.py": "def main():\n    print('\"hello\"')\n" },
      { scripts: "greet = greet:main" },
    ),
  });
  await repo.build("//:all");
  const run = (name, args = [], env = {}) => repo.exec([`plz-out/bin/${name}.pex`, ...args], { env });
  assert.deepEqual(await printed(run("module", ["x"])), [["x"], null, null]);
  assert.equal((await run("function")).status, 3);
  assert.equal(await printed(run("script")), "hello");
  assert.equal(await printed(run("python", ["-c", "import prog; print(prog.three())"])), 3);
  assert.equal(await printed(run("root")), "__main__");
  assert.deepEqual(await printed(run("injected", ["x"], { B: "mine" })), [[...awkward, "x"], "x=$y z", "mine"]);
});

test("inherit_path, site and zip_safe", async (t) => {
  const repo = tempRepo(t, {
    BUILD: `
python_library(name = "unsafe", zip_safe = False)
python_library(name = "between", deps = [":unsafe"])
[python_binary(name = name, main = "main.py", srcs = ["which.py"], inherit_path = value)
 for name, value in {"alone": None, "prefer": True, "fallback": "fallback"}.items()]
python_binary(name = "site", main = "main.py", srcs = ["which.py"], site = True)
python_binary(name = "follows", main = "main.py", srcs = ["which.py"], deps = [":between"])
python_binary(name = "overrides", main = "main.py", srcs = ["which.py"], deps = [":between"], zip_safe = True)`,
    "main.py": `import which\nfrom importlib.util import find_spec
${reporting('[which.WHO, bool(find_spec("extra")), not sys.flags.no_site, os.path.isfile(__file__)]')}`,
    "which.py": "WHO = 'pex'\n",
    "host/which.py": "WHO = 'host'\n",
    "host/extra.py": "",
  });
  await repo.build("//:all");
  const expected = {
    alone: ["pex", false, false, false],
    prefer: ["host", true, false, false],
    fallback: ["pex", true, false, false],
    site: ["pex", true, true, false],
    follows: ["pex", false, false, true],
    overrides: ["pex", false, false, false],
  };
  for (const [name, facts] of Object.entries(expected)) {
    const result = repo.exec([`plz-out/bin/${name}.pex`], { env: { PYTHONPATH: repo.path("host") } });
    assert.deepEqual(await printed(result), facts, name);
  }
});

test("strip leaves out sources, and ties a pex to its Python", async (t) => {
  const other = allPythons().find(({ path }) => !PYTHON.startsWith(path));
  if (!needs(t, other, "a second Python")) return;
  const repo = tempRepo(t, {
    "p/BUILD": `
python_library(name = "secret", srcs = ["secret.py"], strip = True)
python_library(name = "open", srcs = ["open.py"])
python_binary(name = "part", main = "main.py", deps = [":secret", ":open"])
python_binary(name = "whole", main = "main.py", deps = [":secret", ":open"], strip = True)
python_binary(name = "recompiled", entry_point = "p.open", deps = [":open"], interpreter = "${other.path}")
python_binary(name = "clash", main = "main.py", deps = [":secret"], interpreter = "${other.path}")`,
    "p/secret.py": "KEY = 7\n",
    "p/open.py": reporting('"%d.%d" % sys.version_info[:2]'),
    "p/main.py": "from p.secret import KEY\nprint(KEY)\n",
  });
  const sources = (name) =>
    membersOf(repo.path(`plz-out/bin/p/${name}.pex`)).filter((each) => /^p\/[a-z]+\.py$/.test(each));
  assert.equal(await printed(repo.plz("run", "//p:part")), 7);
  assert.deepEqual(sources("part").sort(), ["p/main.py", "p/open.py"]);
  assert.equal(await printed(repo.plz("run", "//p:whole")), 7);
  assert.deepEqual(sources("whole"), []);

  assert.equal(await printed(repo.plz("run", "//p:recompiled")), other.version);
  assert.deepEqual(pexInfo(repo.path("plz-out/bin/p/recompiled.pex")).bytecode, [
    `cpython-${other.version.replace(".", "")}`,
  ]);
  assert.match(
    (await repo.plz("build", "//p:clash")).stderr,
    /`\/\/p:secret` has only bytecode for cpython-3\d+, and this pex is for/,
  );
});

test("faults name their cause and the next step", async (t) => {
  const faults = {
    syntax: ['python_library(name = "x", srcs = ["bad.py"])', /syntax\/bad\.py:2:\d+: error: .*\n.*def f\(:/],
    two: [
      'python_binary(name = "x", main = "bad.py", script = "s")',
      /give only one of `main`, `entry_point` and `script`/,
    ],
    entry: ['python_binary(name = "x", entry_point = "a/b.py")', /must be written as `package.module`/],
    script: [
      'python_binary(name = "x", script = "gret", deps = ["//:wheel"])',
      /no distribution .* `gret`[\s\S]*did you mean `greet`/,
    ],
    range: [
      'python_binary(name = "x", interpreter_constraints = "3.10+")',
      /`3.10\+` is not an interpreter constraint/,
    ],
    inherit: ['python_binary(name = "x", inherit_path = "yes")', /must be `false`, `fallback` or `prefer`/],
    many: ['python_binary(name = "x", main = "//:both")', /`main` must be one file, but .* is 2 files/],
    absent: ['python_binary(name = "x", interpreter = "python3.99")', /python3\.99/],
    wheels: [
      'python_binary(name = "x", deps = ["//:wheel", "//:newer"])',
      /two different distributions of `greet`[\s\S]*1\.0[\s\S]*2\.0/,
    ],
    reserved: ['python_binary(name = "x", deps = ["//:info"])', /`PEX-INFO`, a name that the pex itself needs/],
  };
  const groups = { wheel: ["greet.whl"], newer: ["newer.whl"], both: ["a.py", "b.py"], info: ["PEX-INFO"] };
  const repo = tempRepo(t, {
    BUILD: `[filegroup(name = n, srcs = s, visibility = ["PUBLIC"]) for n, s in ${JSON.stringify(groups)}.items()]`,
    "a.py": "",
    "b.py": "",
    "PEX-INFO": "",
    "greet.whl": wheelOf(t, "greet", {}, { scripts: "greet = greet:main" }),
    "newer.whl": wheelOf(t, "greet", {}, { version: "2.0" }),
    "syntax/bad.py": "x = 1\ndef f(:\n",
    ...Object.fromEntries(Object.entries(faults).map(([name, [rule]]) => [`${name}/BUILD`, rule])),
  });
  const { status, stderr } = await repo.plz(
    "build",
    "--keep_going",
    ...Object.keys(faults).map((name) => `//${name}:x`),
  );
  assert.notEqual(status, 0);
  for (const [, message] of Object.values(faults)) assert.match(stderr, message);
  assert.doesNotMatch(stderr, /\n\s+at .*plz\.cjs/);
  succeeded(await repo.plz("build", "//:all"));
});
