// Repositories that are not tidy: other build tools, locks that fail, optional test needs and the wrong Python.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { shareDownloads } from "../harness/downloads.ts";
import { needs, succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { allPythons } from "../harness/pythons.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { packageIndex, projectFiles, repoWith } from "../packages/rig.ts";
import { output, program, pyproject, rulesIn, withoutConfig } from "../tidy/rig.ts";

async function newcomer(t, files, wheels = []) {
  const index = await packageIndex(t);
  for (const name of wheels) index.wheel(name, "1.0");
  const repo = withoutConfig(repoWith(t, index, files));
  repo.env.UV_DEFAULT_INDEX = index.simple;
  return Object.assign(repo, { index, init: async (...args) => succeeded(await repo.plz("init", ...args)).stderr });
}

const OTHER_TOOLS = {
  Pants: [
    "PLZBUILD",
    { "pants.toml": "", "app/BUILD": "python_sources()\npex_binary(name='x', entry_point='main.py')\n" },
  ],
  Bazel: [
    "BUILD.plz",
    { "MODULE.bazel": "", "app/BUILD.bazel": 'load("@rules_python//python:defs.bzl", "py_binary")\n' },
  ],
  "a note": ["BUILD.plz", { "app/BUILD": "To build this, run make.\n" }],
};

for (const [tool, [name, files]] of Object.entries(OTHER_TOOLS)) {
  test(`init lives beside the BUILD files of ${tool}`, async (t) => {
    const repo = withoutConfig(
      tempRepo(t, { ...files, "requirements.txt": "", "app/main.py": program("print('hi')") }),
    );
    assert.ok(succeeded(await repo.plz("init")).stderr.includes(`plz's BUILD files are named ${name}, since`));
    assert.equal(await output(repo, "//app:main"), "hi");
    assert.ok(repo.exists(`app/${name}`) && repo.exists("app/BUILD") === "app/BUILD" in files);
    for (const [path, text] of Object.entries(files)) assert.equal(repo.read(path), text);
    assert.match(succeeded(await repo.plz("init")).stderr, /^Nothing to do/);
  });
}

test("when `uv lock` fails over a group for docs, what the tests need is locked", async (t) => {
  const groups = '[dependency-groups]\ndocs = ["no-such-theme"]\ntest = ["checker"]';
  const files = {
    "pyproject.toml": pyproject("shop", ["top"], groups),
    "app.py": program("import top\nprint(top.VERSION)"),
  };
  const repo = await newcomer(t, files, ["top", "checker"]);
  assert.match(
    await repo.init(),
    /`uv lock` failed, so only what the code and its tests need is locked[\s\S]*no-such-theme/,
  );
  assert.match(repo.read("requirements.lock"), /\nchecker==1.0\ntop==1.0\n$/);
  assert.equal(await output(repo, "//:app"), "1.0");

  for (const name of ["top", "checker"]) repo.index.wheel(name, "2.0");
  assert.match(await repo.init(), /^Nothing to do/);
  repo.write("pyproject.toml", pyproject("shop", ["top>=2"], groups));
  assert.match(await repo.init(), /Updated requirements.lock/);
  assert.match(repo.read("requirements.lock"), /\nchecker==1.0\ntop==2.0\n$/);
});

test("a requirement with a source of its own is never taken from the index instead", async (t) => {
  const rest = '[dependency-groups]\ndocs = ["no-such-theme"]\n[tool.uv.sources]\ntop = { path = "../top" }';
  const repo = await newcomer(t, { "pyproject.toml": pyproject("shop", ["top"], rest) }, ["top"]);
  writeFiles(`${repo.base}/top`, projectFiles("top", "1.0"));
  assert.match((await repo.plz("init")).stderr, /`uv lock` failed[\s\S]*only uv can lock `top`/);
  assert.ok(!repo.exists("requirements.lock") && !repo.exists(".plzconfig"));
});

test("the tests get the extras that their own set-up installs or that they import, and the rest are named", async (t) => {
  const extras = ["by-tox", "by-ci", "imported", "spare", "docs"];
  const lists = extras.map((name) => `${name} = ["${name}-lib"]`).join("\n");
  const workflow =
    "jobs:\n  test:\n    steps:\n      - run: pip install .[by-ci] && pytest\n  other:\n    steps:\n      - run: pip install .[spare]\n";
  const repo = await newcomer(
    t,
    {
      "pyproject.toml": pyproject("shop", [], `[project.optional-dependencies]\n${lists}`),
      "tox.ini": "[testenv]\ndeps = checker\nextras =\n    by-tox\n",
      ".github/workflows/ci.yml": workflow,
      "tests/test_a.py": "import pytest\npytest.importorskip('imported_lib')\ndef test_it(): pass\n",
    },
    ["checker", ...extras.map((name) => `${name}-lib`)],
  );
  const locked = () => repo.read("requirements.lock").match(/^[\w-]+(?=-lib==)/gm);
  assert.match(await repo.init(), /^Left out the extra `spare`, .*`plz init --extra spare` adds one$/m);
  assert.deepEqual(locked(), ["by-ci", "by-tox", "imported"]);

  repo.index.wheel("by-ci-lib", "2.0");
  assert.match(
    (await repo.plz("init", "--extra", "spar")).stderr,
    /no project here has the extra `spar`\nhint: did you mean `spare`/,
  );
  assert.doesNotMatch(await repo.init("--extra", "spare"), /Left out/);
  assert.match(repo.read("requirements.lock"), /^by-ci-lib==1.0$/m, "the other versions stay");
  const deps = rulesIn(repo, "").pytest_setup.deps.map((label) => label.replace(/.*:/, ""));
  assert.deepEqual(deps, ["project", "by-ci-lib", "by-tox-lib", "checker", "spare-lib"]);
});

test("a lock that init makes keeps the extras that a requirement asks for", async (t) => {
  const repo = await newcomer(t, { "requirements.txt": "top[fast]\n", "app.py": program("import top") }, ["quick"]);
  repo.index.wheel("top", "1.0", { requires: ["quick; extra == 'fast'"] });
  await repo.init();
  repo.write("other/BUILD", 'python_binary(name = "x", deps = ["//third_party/python:top"])');
  await repo.build("//other:x");
  assert.deepEqual(repo.namesIn("other/x"), ["quick", "top"]);
});

test("a test finds the project's top files that it names, and its temporary files lie outside the import path", async (t) => {
  const files = {
    "requirements.txt": "",
    "pytest.ini": "",
    "README.md": "",
    "tests/test_a.py": `import os, tempfile
def test_it():
    assert "readme.md" in map(str.lower, os.listdir())
    assert not tempfile.gettempdir().startswith(os.getcwd())
    print("made", tempfile.mkdtemp())
`,
  };
  const repo = withoutConfig(shareDownloads(withUv(tempRepo(t, files))));
  succeeded(await repo.plz("init"));
  const [, made] = /made (\S+)/.exec(succeeded(await repo.plz("test", "-s", "//...", "--", "-s")).stderr);
  assert.ok(!existsSync(made));
});

test("a guessed extra that cannot be resolved is left out, and named", async (t) => {
  const files = {
    "pyproject.toml": pyproject("shop", ["top"], '[project.optional-dependencies]\ngpu = ["no-such-driver"]'),
    Makefile: "test:\n\tuv run --all-extras pytest\n",
    "app.py": "",
  };
  const repo = await newcomer(t, files, ["top"]);
  assert.match(await repo.init(), /Left out no-such-driver, which cannot/);
  assert.doesNotMatch(repo.read(".plzconfig"), /TestExtras/);
});

test("a second init corrects a local setting that names the wrong Python, and keeps the rest of the file", async (t) => {
  const [oldest, ...others] = allPythons();
  if (!needs(t, others.length > 0, "two versions of Python under pyenv")) return;
  const repo = withoutConfig(
    tempRepo(t, {
      "pyproject.toml": `[tool.poetry]\nname = "x"\nversion = "1"\n[tool.poetry.dependencies]\npython = ">=${others[0].version}"\n`,
      "app.py": program(`import sys\nprint(sys.version_info[:2] > (${oldest.version.replace(".", ",")}))`),
    }),
  );
  succeeded(await repo.plz("init"));
  for (const wrong of [oldest.path, "/no/such/python"]) {
    repo.write(
      ".plzconfig.local",
      `; mine\r\n[plugin "python"]\r\ndefaultinterpreter = ${wrong}\r\n[Build]\r\nNonce = 1\r\n`,
    );
    assert.ok(succeeded(await repo.plz("init")).stderr.includes(`since \`${wrong}\` is missing or does not suit`));
    assert.match(
      repo.read(".plzconfig.local"),
      /^; mine\r\n\[plugin "python"\]\r\nDefaultInterpreter = .*\r\n\[Build\]\r\nNonce = 1\r\n$/,
    );
    assert.equal(await output(repo, "//:app"), "True");
  }
});

test("a pinned release of Python that is missing is named", async (t) => {
  const pin = `${allPythons().at(-1).version}.99`;
  const withRange = (range) =>
    withoutConfig(
      tempRepo(t, {
        ".python-version": pin,
        "setup.cfg": `[metadata]\nname = a\n[options]\npython_requires = ${range}\n`,
      }),
    );
  const refused = await withRange(`==${pin}`).plz("init");
  assert.ok(refused.status !== 0 && refused.stderr.includes(`uv python install ${pin}`), refused.stderr);
  assert.ok(
    succeeded(await withRange(">=3.8").plz("init")).stderr.includes(`since ${pin} of .python-version is missing`),
  );
});

test("a locked project beside the repository reaches the pex, and is built again only when it changes", async (t) => {
  const sources = '[tool.uv.sources]\nside = { path = "../side" }';
  const repo = await newcomer(t, {
    "pyproject.toml": pyproject("app", ["side"], sources),
    "main.py": program("import side\nprint(side.WORD)"),
  });
  const writeSide = (word) =>
    writeFiles(`${repo.base}/side`, projectFiles("side", "1.0", { files: { "side/__init__.py": `WORD = "${word}"` } }));
  writeSide("first");
  assert.doesNotMatch(await repo.init(), /warning/);
  assert.equal(await output(repo, "//:main"), "first");
  await repo.build("//...");
  writeSide("second");
  assert.equal(await output(repo, "//:main"), "second");
  assert.deepEqual(repo.builds(), ["side", "side"]);
});

test("one import of a sibling does not rename a package's modules", async (t) => {
  for (const init of [{ "libs/api/stubs/__init__.py": "" }, {}]) {
    const repo = tempRepo(t, {
      ...init,
      "libs/api/pyproject.toml": pyproject("stubs"),
      "libs/api/stubs/a_pb2.py": "X = 1\n",
      "libs/api/stubs/a_pb2_grpc.py": "import a_pb2\n",
      "web/main.py": program("from stubs import a_pb2\nprint(a_pb2.X)"),
    });
    assert.match(
      succeeded(await repo.plz("tidy")).stderr,
      /a_pb2_grpc.py:1:8: warning: `a_pb2` imports by this name only if/,
    );
    assert.equal(await output(repo, "//web:main"), "1");
  }
});
