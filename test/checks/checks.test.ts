import assert from "node:assert/strict";
import { test } from "node:test";
import { shareDownloads } from "../harness/downloads.ts";
import { succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { tempRepo } from "../harness/repo.ts";
import { commitAll, pyproject, rulesIn, withoutConfig } from "../tidy/rig.ts";

const workspace = (tools, settings) => ({
  "pyproject.toml": `[tool.uv.workspace]\nmembers = ["libs/*"]\n[tool.uv.sources]\nbase = { workspace = true }\n[tool.uv]\nenvironments = ["python_version >= '3.10'"]\n[dependency-groups]\ndev = ${JSON.stringify(tools)}\n${settings}`,
  "libs/base/pyproject.toml": pyproject("base"),
  "libs/base/src/base/__init__.py": "def size() -> int:\n    return 1\n",
  "libs/base/src/base/py.typed": "",
  "libs/top/pyproject.toml": pyproject("top", ["base", "packaging==25.0"]),
  "libs/top/src/top/__init__.py":
    "from packaging.version import Version\n\nfrom base import size\n\nSIZE: int = size() + Version('1').major\n",
  "libs/other/pyproject.toml": pyproject("other"),
  "libs/other/src/other/__init__.py": "",
});

async function initialised(t, files) {
  const repo = withoutConfig(shareDownloads(withUv(tempRepo(t, files))));
  succeeded(await repo.plz("init"));
  /** The names of the files that have findings. */
  const faultsOf = async (...args) => {
    const { status, stdout, stderr } = await repo.plz(...args);
    const files = [...new Set(stdout.match(/[^\s/]+\/[^/\n]+\.py(?=:\d)/g))].sort();
    assert.equal(status, files.length > 0 ? 7 : 0, stdout + stderr);
    return files;
  };
  return Object.assign(repo, { faultsOf });
}

test("lint runs the locked ruff with the project's settings, on all files or those chosen", async (t) => {
  const settings = '[tool.ruff]\nextend-exclude = ["vendor"]\n[tool.ruff.lint]\nselect = ["T201"]\n';
  const repo = await initialised(t, { ...workspace(["ruff==0.17.8"], settings), "vendor/kept.py": "print(1)\n" });
  assert.match(succeeded(await repo.plz("lint")).stderr, /^PASS \/\/:lint\n/m);
  assert.match(succeeded(await repo.plz("lint")).stderr, /^PASS \/\/:lint \[cached\]\n/m);

  repo.write("libs/other/src/other/old.py", "print(1)\n");
  assert.deepEqual(await repo.faultsOf("lint"), ["other/old.py"]);
  await commitAll(repo);
  assert.match(succeeded(await repo.plz("lint", "--since", "main")).stderr, /Nothing to check/);
  repo.write("scripts/néw one.py", "print(1)\n");
  repo.write("vendor/kept.py", "print(2)\n");
  assert.deepEqual(await repo.faultsOf("lint", "--since", "main"), ["scripts/néw one.py"]);
  assert.deepEqual(await repo.faultsOf("lint", "//libs/other/src/other"), ["other/old.py"]);
  assert.deepEqual(await repo.faultsOf("lint", "//libs/top/...", "vendor/kept.py"), []);
  assert.match((await repo.plz("lint", "//libs/top/...", "vendor/kept.py")).stderr, /\[cached\]/);

  repo.write("pyproject.toml", `${repo.read("pyproject.toml")}# Any change to the settings.\n`);
  assert.deepEqual(await repo.faultsOf("lint", "--since", "main"), ["other/old.py", "scripts/néw one.py"]);
  assert.match(succeeded(await repo.plz("test", "//...")).stderr, /No tests to run/);
  assert.match(
    (await repo.plz("typecheck")).stderr,
    /no `python_typecheck` target\nhint: add mypy or pyright to your lock\n/,
  );
});

const CHECKERS = {
  mypy: ["mypy==2.5.0", "[tool.mypy]\nstrict = true\n"],
  pyright: ["pyright==1.1.406", "[tool.pyright]\n"],
};

for (const [name, [pin, settings]] of Object.entries(CHECKERS)) {
  test(`typecheck runs the locked ${name}, and with --since also on what imports a change`, async (t) => {
    const repo = await initialised(t, workspace([pin], settings));
    assert.deepEqual(await repo.faultsOf("typecheck"), []);
    repo.write("libs/other/src/other/__init__.py", "OLD: int = ''\n");
    await commitAll(repo);
    // The same size, and perhaps the same second, as before.
    repo.write("libs/base/src/base/__init__.py", "def size() -> str:\n    return''\n");
    assert.deepEqual(await repo.faultsOf("typecheck", "--since", "main"), ["top/__init__.py"]);
    assert.deepEqual(await repo.faultsOf("typecheck"), ["other/__init__.py", "top/__init__.py"]);
    assert.deepEqual(await repo.faultsOf("typecheck", "//libs/base/..."), []);
  });
}

test("a project with settings of its own is checked by those, and a check goes with its tool", async (t) => {
  const files = workspace(["mypy==2.5.0"], "");
  files["libs/top/pyproject.toml"] += '[tool.mypy]\nstrict = true\nfiles = ["src", "tests"]\n';
  const untyped = "def test_it(): pass\n";
  const repo = await initialised(t, {
    ...files,
    "libs/top/tests/test_a.py": untyped,
    "libs/base/src/base/loose.py": untyped,
  });
  assert.deepEqual(await repo.faultsOf("typecheck"), ["tests/test_a.py"]);
  assert.deepEqual(rulesIn(repo, "").typecheck.paths, ["libs/base/src", "libs/other/src"]);
  succeeded(await repo.exec(["uv", "remove", "--no-sync", "--dev", "mypy"]));
  await repo.build("//libs/top:project");
  assert.deepEqual([repo.exists("BUILD"), rulesIn(repo, "libs/top").typecheck], [false, undefined]);
});

test("the checks see the module that stands in for a version from git", async (t) => {
  const repo = await initialised(t, {
    "pyproject.toml": `[project]\nname = "shop"\ndynamic = ["version"]\nrequires-python = ">=3.10"
[dependency-groups]\ndev = ["mypy==2.5.0", "ruff==0.17.8"]
[build-system]\nrequires = ["hatchling", "hatch-vcs"]\nbuild-backend = "hatchling.build"
[tool.hatch.version]\nsource = "vcs"\nfallback-version = "1"\n[tool.hatch.build.hooks.vcs]\nversion-file = "src/shop/_version.py"
[tool.ruff.lint]\nselect = ["Q"]\n`,
    "requirements.txt": "mypy==2.5.0\nruff==0.17.8\n",
    "src/shop/__init__.py": "from ._version import version\n\nMAJOR: int = version\n",
  });
  assert.deepEqual(await repo.faultsOf("lint"), []);
  assert.match((await repo.plz("typecheck")).stdout, /__init__.py:3: error: Incompatible types.*\nFound 1 error/);
});

test("a repository's own macro with the name of one of these rules keeps its meaning", async (t) => {
  const build = 'subinclude("//defs", "///python//build_defs:python")\n\npython_lint(name = "lint", word = "mine")\n';
  const repo = tempRepo(t, {
    BUILD: build,
    "defs/BUILD": 'filegroup(name = "defs", srcs = ["lint.build_defs"], visibility = ["PUBLIC"])',
    "defs/lint.build_defs": "def python_lint(name, word):\n    text_file(name = name, content = word)\n",
  });
  succeeded(await repo.plz("tidy"));
  await repo.build("//:lint");
  assert.deepEqual([repo.read("BUILD"), repo.read("plz-out/gen/lint")], [build, "mine"]);
});
