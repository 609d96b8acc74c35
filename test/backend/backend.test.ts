import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { shareDownloads } from "../harness/downloads.ts";
import { succeeded } from "../harness/process.ts";
import { pythonTool, withUv } from "../harness/python-tools.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { commitAll, output, program, pyproject, rulesIn, tidy } from "../tidy/rig.ts";

const SETUPTOOLS = "setuptools==80.9.0";
const system = (backend, ...requires) =>
  `[build-system]\nrequires = ${JSON.stringify(requires)}\nbuild-backend = "${backend}"\n`;
const HATCH = system("hatchling.build", "hatchling==1.27.0");

const cModule = (name, value) => `#include <Python.h>
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "${name}"};
PyMODINIT_FUNC PyInit_${name}(void) {
  PyObject *module = PyModule_Create(&definition);
  PyModule_AddIntConstant(module, "VALUE", ${value});
  return module;
}
`;

const C_PROJECT = {
  "libs/fast/pyproject.toml": pyproject("fast", [], system("setuptools.build_meta", SETUPTOOLS)),
  "libs/fast/setup.py":
    'from setuptools import Extension, setup\nsetup(ext_modules=[Extension("fast._native", ["c code/native.c"])])\n',
  "libs/fast/c code/native.c": cModule("_native", 1),
  "libs/fast/src/fast/__init__.py": "from ._native import VALUE\nWORD = 'first'\n",
  "libs/fast/tests/test_fast.py":
    "import unittest, fast\nclass Case(unittest.TestCase):\n    def test_it(self):\n        self.assertEqual(fast.VALUE, 1)\n",
  "app/main.py": program("import fast\nprint(fast.VALUE, fast.WORD)"),
};

/** `compilations` counts the calls of the C compiler. */
function repoOf(t, files) {
  const repo = shareDownloads(withUv(tempRepo(t, files)));
  const log = join(repo.base, "compiled");
  writeFiles(repo.base, {
    compiled: "",
    cc: `#!/bin/sh\ncase " $* " in *" -c "*) echo >> ${log};; esac\nexec cc "$@"\n`,
  });
  repo.env.CC = join(repo.base, "cc");
  return Object.assign(repo, { compilations: () => readFileSync(log, "utf8").length });
}

const membersOf = async (repo, archive) =>
  succeeded(await repo.exec(archive.endsWith(".whl") ? ["unzip", "-Z1", archive] : ["tar", "tf", archive]))
    .stdout.split("\n")
    .sort();

async function assertSameAsUv(repo, folder, buildWithPlz) {
  const theirs = join(repo.base, "uv-dist");
  const copy = join(repo.base, "copy");
  succeeded(await repo.exec(["cp", "-a", repo.root, copy]));
  succeeded(await repo.exec([pythonTool("uv"), "build", "--python", PYTHON, "-o", theirs, join(copy, folder)]));
  await buildWithPlz();
  const ours = repo.path(`plz-out/gen/${folder}/dist`);
  const names = readdirSync(theirs).filter((name) => name[0] !== ".");
  assert.deepEqual(readdirSync(ours), names);
  for (const name of names)
    assert.deepEqual(await membersOf(repo, join(ours, name)), await membersOf(repo, join(theirs, name)));
  return names;
}

test("a C extension is built once, for tests, programs and the editor's environment", async (t) => {
  const repo = repoOf(t, C_PROJECT);
  assert.doesNotMatch(await tidy(repo), /warning/);
  assert.match(succeeded(await repo.plz("test", "//...")).stderr, /1 passed/);
  assert.equal(await output(repo, "//app:main"), "1 first");
  succeeded(await repo.plz("venv"));
  assert.equal(succeeded(await repo.exec([repo.path("plz-out/venv/bin/python"), "app/main.py"])).stdout, "1 first\n");

  await t.test("an edit to the Python, and a new test, compile nothing", async () => {
    repo.write("libs/fast/src/fast/__init__.py", "from ._native import VALUE\nWORD = 'second'\n");
    repo.write("libs/fast/tests/test_more.py", C_PROJECT["libs/fast/tests/test_fast.py"]);
    await tidy(repo);
    assert.equal(await output(repo, "//app:main"), "1 second");
    repo.remove("plz-out");
    for (const _ of ["evaluated", "from the package cache"]) await repo.build("--noserver", "//app:main");
    assert.equal(await output(repo, "//app:main"), "1 second");
    assert.equal(repo.compilations(), 1);
  });

  await t.test("an edit to the C is seen, though an editable install has left its own module", async () => {
    const [stale] = readdirSync(repo.path("plz-out/gen/libs/fast/src/fast")).filter((name) => name.endsWith(".so"));
    repo.write(`libs/fast/src/fast/${stale}`, readFileSync(repo.path(`plz-out/gen/libs/fast/src/fast/${stale}`)));
    repo.write("libs/fast/c code/native.c", cModule("_native", 2));
    await tidy(repo);
    assert.equal(await output(repo, "//app:main"), "2 second");
  });

  await t.test("the compiler's error names the file", async () => {
    repo.write("libs/fast/c code/native.c", "this is not C");
    const { status, stderr } = await repo.plz("build", "//app:main");
    assert.equal(status, 2);
    assert.match(stderr, /cannot build `libs\/fast`[\s\S]*c code\/native.c:1:/);
    repo.write("libs/fast/c code/native.c", cModule("_native", 2));
  });

  await t.test("a pex for another Python is refused", async () => {
    repo.write(
      "other/BUILD",
      'python_binary(name = "other", python_version = "3.99", deps = ["//libs/fast/src/fast"])',
    );
    assert.match((await repo.plz("build", "//other")).stderr, /_native\.cpython-.*cannot be imported by .*3\.99/);
  });
});

test("the wheel and the source archive have the files that `uv build` gives them", async (t) => {
  const repo = repoOf(t, C_PROJECT);
  const names = await assertSameAsUv(repo, "libs/fast", async () => {
    await tidy(repo);
    await repo.build("//libs/fast:dist");
  });
  assert.equal(names.length, 2);
  assert.deepEqual((await repo.build("//libs/fast:dist")).ran, []);
  repo.write("libs/fast/src/fast/more.py", "");
  assert.deepEqual((await repo.build("//libs/fast:dist")).ran, ["//libs/fast:dist"]);
});

test("a distribution takes its version from git, and holds no BUILD file", async (t) => {
  const settings = '[tool.hatch.version]\nsource = "vcs"\nraw-options = { root = ".." }\n';
  const repo = repoOf(t, {
    ".gitignore": "plz-out\n",
    "outside.txt": "",
    "lib/pyproject.toml": `[project]\nname = "lib"\ndynamic = ["version"]\n${system("hatchling.build", "hatchling==1.27.0", "hatch-vcs==0.5.0")}${settings}`,
    "lib/src/lib/__init__.py": "",
  });
  const git = await commitAll(repo);
  await git("tag", "v1.2.3");
  await assertSameAsUv(repo, "lib", async () => {
    await tidy(repo);
    await repo.build("//lib:dist");
  });
  await commitAll(repo);
  await git("tag", "v2.0");
  await repo.build("//lib:dist");
  assert.deepEqual(readdirSync(repo.path("plz-out/gen/lib/dist")), ["lib-2.0-py2.py3-none-any.whl", "lib-2.0.tar.gz"]);
});

test("a project that is only a Cython module serves another", async (t) => {
  const modules = '[tool.setuptools]\npy-modules = []\next-modules = [{ name = "quick", sources = ["quick.pyx"] }]\n';
  const repo = repoOf(t, {
    "quick/pyproject.toml": pyproject(
      "quick",
      [],
      system("setuptools.build_meta", SETUPTOOLS, "cython==3.1.4") + modules,
    ),
    "quick/quick.pyx": "def twice(int x):\n    return 2 * x\n",
    "app/main.py": program("import quick\nprint(quick.twice(21))"),
  });
  assert.doesNotMatch(await tidy(repo), /warning/);
  assert.equal(await output(repo, "//app:main"), "42");
});

const hook = (value) => `import pathlib, sys
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
class Hook(BuildHookInterface):
    def initialize(self, version, build_data):
        sys.path.append(".")
        pathlib.Path("shop/_made.py").write_text("VALUE = %r" % (${value}))
`;

const HOOKS = {
  reads: 'sum(len(path.read_text()) for path in pathlib.Path("shop").glob("w*"))',
  imports: 'len(__import__("shop." + "words").words.WORD) + 7',
};

for (const [how, value] of Object.entries(HOOKS)) {
  test(`a hook that ${how} a module which nothing names gets the real one`, async (t) => {
    const repo = repoOf(t, {
      "pyproject.toml": pyproject("shop", [], `${HATCH}[tool.hatch.build.hooks.custom]`),
      "hatch_build.py": hook(value),
      "shop/__init__.py": "",
      "shop/words.py": "WORD='a'",
      "shop/__main__.py": "from shop import _made\nprint(_made.VALUE)\n",
    });
    await tidy(repo);
    const first = succeeded(await repo.plz("run", "//shop:main"));
    assert.equal(first.stdout, "8\n");
    assert.match(first.stderr, /^BUILD:\d+:1: warning: the build of `.` reads `shop\/\w+.py`.*`reads = /m);
    repo.write("shop/words.py", "WORD='abc'");
    assert.equal(await output(repo, "//shop:main"), "10");

    repo.write(
      "BUILD",
      repo.read("BUILD").replace('name = "extension",', '$&\n    reads = ["shop/w*", "shop/__init__.py"],'),
    );
    assert.doesNotMatch((await repo.build("//shop:main")).stderr, /warning/);
    repo.write("shop/__main__.py", "from shop import _made\nprint(_made.VALUE + 1)\n");
    assert.ok(!(await repo.build("//shop:main")).ran.includes("//:_extension#compile"));
    assert.equal(await output(repo, "//shop:main"), "11");
  });
}

test("a project that had targets before gets no new ones unless tidy is automatic", async (t) => {
  const repo = repoOf(t, {
    ...C_PROJECT,
    "libs/fast/BUILD": 'python_project(name = "project", visibility = ["PUBLIC"])\n',
    "libs/fast/src/fast/BUILD":
      'python_library(name = "fast", srcs = ["__init__.py"], import_root = "..", visibility = ["PUBLIC"])\n',
  });
  await tidy(repo);
  assert.deepEqual(Object.keys(rulesIn(repo, "libs/fast")), ["project"]);
  succeeded(await repo.plz("tidy", "-o", "tidy.auto:true"));
  assert.deepEqual(Object.keys(rulesIn(repo, "libs/fast")), ["project", "extension"]);
});

test("a project's build follows the settings under `[tool.uv]`", async (t) => {
  const settings = `[tool.uv]
build-constraint-dependencies = ["six==1.16.0"]
extra-build-dependencies.fast = ["six"]
extra-build-variables.fast.ANSWER = "42"
`;
  const repo = repoOf(t, {
    ...C_PROJECT,
    "pyproject.toml": settings,
    "libs/fast/setup.py": `import os, six
from setuptools import Extension, setup
macros = [("ANSWER", os.environ["ANSWER"] + six.__version__.split(".")[1])]
setup(ext_modules=[Extension("fast._native", ["c code/native.c"], define_macros=macros)])
`,
    "libs/fast/c code/native.c": cModule("_native", "ANSWER"),
  });
  await tidy(repo);
  assert.equal(await output(repo, "//app:main"), "4216 first");
  repo.write("pyproject.toml", settings.replace("42", "7"));
  assert.equal(await output(repo, "//app:main"), "716 first");
});
