import assert from "node:assert/strict";
import { dirname } from "node:path";
import { test } from "node:test";
import { shareDownloads } from "../harness/downloads.ts";
import { needs, succeeded } from "../harness/process.ts";
import { pythonTool, withUv } from "../harness/python-tools.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { packageIndex, repoWith } from "../packages/rig.ts";
import { output, program, rulesIn, tidy, withoutConfig } from "../tidy/rig.ts";

const member = (name, dependencies, rest = "") => `[project]
name = "${name}"
version = "1.4.2"
requires-python = ">=3.9"
dependencies = ${JSON.stringify(dependencies)}
${rest}
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
`;

const WORKSPACE = {
  "pyproject.toml": `[tool.uv.workspace]
members = ["apps/*", "libs/*"]

[tool.uv.sources]
shop-format = { workspace = true }

[dependency-groups]
dev = ["pytest==8.3.5"]

[tool.pytest.ini_options]
addopts = "--strict-markers"
markers = ["quick"]
`,
  "libs/format/pyproject.toml": member("shop-format", ["markupsafe==3.0.2"]),
  "libs/format/src/shop_format/__init__.py": "from .html import page\n",
  "libs/format/src/shop_format/html/__init__.py": `from importlib.resources import files
from markupsafe import _speedups, escape

def page(text):
    return (files("shop_format") / "templates/page.html").read_text().format(escape(text))
`,
  "libs/format/src/shop_format/templates/page.html": "<p>{}</p>",
  "libs/format/tests/conftest.py": "import pytest\n\n@pytest.fixture\ndef text():\n    return 'a<b'\n",
  "libs/format/tests/golden/page.html": "<p>a&lt;b</p>",
  "libs/format/tests/test_page.py": `from pathlib import Path
import pytest
from shop_format import page

@pytest.mark.quick
def test_page(text):
    assert page(text) == (Path(__file__).parent / "golden/page.html").read_text()
`,
  "apps/web/pyproject.toml": member(
    "web",
    ["shop-format", "pyyaml==6.0.2", "six==1.17.0"],
    '[project.scripts]\nweb = "web.cli:main"\n',
  ),
  "apps/web/src/web/__init__.py": "",
  "apps/web/src/web/cli.py": `import importlib.metadata, sys
import yaml
from shop_format import page

def main():
    print(page(yaml.safe_load(sys.argv[1])["title"]), importlib.metadata.version("web"))
`,
  "apps/web/tests/__init__.py": "",
  "apps/web/tests/samples.py": "ARGUMENT = 'title: x'\n",
  "apps/web/tests/test_cli.py": `import subprocess, sys
from web.cli import main
from tests.samples import ARGUMENT

def test_main(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["web", ARGUMENT])
    main()
    assert capsys.readouterr().out == "<p>x</p> 1.4.2\\n"
`,
  "apps/report/pyproject.toml": member("report", ["shop-format"]),
  "apps/report/report/__init__.py": "",
  "apps/report/report/__main__.py": "from .summary import summary\nprint(summary())\n",
  "apps/report/report/summary.py": "from shop_format import page\n\ndef summary():\n    return page('&')\n",
  "apps/report/report/test_summary.py":
    "from .summary import summary\n\ndef test_summary():\n    assert summary() == '<p>&amp;</p>'\n",
};

test("a uv workspace builds, passes its tests and runs after `plz init`", async (t) => {
  const repo = withoutConfig(shareDownloads(withUv(tempRepo(t, WORKSPACE))));
  succeeded(await repo.exec([pythonTool("uv"), "lock", "--python", PYTHON]));
  const { stderr } = succeeded(await repo.plz("init"));
  assert.doesNotMatch(stderr, /warning/);
  assert.match(stderr, /plz run \/\/apps\/web:web/);
  assert.match(succeeded(await repo.plz("test", "//...")).stderr, /3 test targets: 3 passed/);
  assert.equal(await output(repo, "//apps/web", "title: <x>"), "<p>&lt;x&gt;</p> 1.4.2");
  assert.equal(await output(repo, "//apps/report/report:main"), "<p>&amp;</p>");
  succeeded(await repo.plz("tidy", "--check"));

  const distributions = async (pex) => {
    const { stdout } = succeeded(await repo.exec(["unzip", "-p", `plz-out/bin/${pex}.pex`, "PEX-INFO"]));
    return Object.keys(JSON.parse(stdout).distributions)
      .map((file) => file.split("-")[0].toLowerCase())
      .sort();
  };
  assert.deepEqual(await distributions("apps/web/web"), ["markupsafe", "pyyaml", "shop_format", "six", "web"]);
  assert.deepEqual(await distributions("apps/report/report/main"), ["markupsafe", "report", "shop_format"]);

  repo.write("apps/web/pyproject.toml", repo.read("apps/web/pyproject.toml").replace("1.4.2", "2.0"));
  assert.equal(await output(repo, "//apps/web", "title: x"), "<p>x</p> 2.0");
  assert.match(succeeded(await repo.plz("init")).stderr, /^Nothing to do/);
});

for (const client of ["uv", "pip"]) {
  test(`unpinned requirements are locked with ${client}, and a complete list is used as it is`, async (t) => {
    const index = await packageIndex(t);
    index.wheel("top", "1.0", { requires: ["under"] });
    index.wheel("under", "2.0");
    const files = { "app.py": program("import top, under\nprint(under.VERSION)") };
    const loose = withoutConfig(repoWith(t, index, { ...files, "requirements.txt": "top\n" }, { client }));
    succeeded(await loose.plz("init"));
    assert.match(loose.read("requirements.lock"), /\ntop==1.0\nunder==2.0\n$/);
    assert.equal(await output(loose, "//:app"), "2.0");

    const frozen = withoutConfig(
      repoWith(t, index, { ...files, "requirements.txt": "top==1.0\nunder==2.0\n" }, { client }),
    );
    succeeded(await frozen.plz("init"));
    assert.equal(rulesIn(frozen, "third_party/python").requirements.src, "../../requirements.txt");
  });
}

test("a dynamic version comes from the sources, or from git with the module that the back end would write", async (t) => {
  const dynamic = (name, rest) =>
    `[project]\nname = "${name}"\ndynamic = ["version"]\nscripts = { ${name} = "${name}:main" }\n${rest}`;
  const main = "\nfrom importlib.metadata import version\ndef main():\n    print(version(__name__), __version__)\n";
  const repo = tempRepo(t, {
    "a/pyproject.toml": dynamic("a", '[tool.hatch.version]\npath = "src/a/__init__.py"\n'),
    "a/src/a/__init__.py": `__version__ = "0.3"${main}`,
    "b/pyproject.toml": dynamic("b", '[tool.setuptools_scm]\nversion_file = "b/_version.py"\n'),
    "b/b/__init__.py": `from ._version import __version__${main}`,
  });
  const git = async (...args) =>
    succeeded(await repo.exec(["git", "-c", "user.name=t", "-c", "user.email=t@t", ...args]));
  await git("init", "-q");
  await git("commit", "-qm", "first", "--allow-empty");
  await git("tag", "v5.6.7");
  assert.doesNotMatch(await tidy(repo), /warning/);
  assert.deepEqual([await output(repo, "//a"), await output(repo, "//b")], ["0.3 0.3", "5.6.7 5.6.7"]);
  repo.write("a/src/a/__init__.py", `__version__ = "0.4"${main}`);
  await tidy(repo);
  assert.equal(await output(repo, "//a"), "0.4 0.4");
});

test("the Python that .python-version names is used, even if it is not on PATH", async (t) => {
  const [oldest, ...others] = allPythons();
  if (!needs(t, others.length > 0, "two versions of Python under pyenv")) return;
  const repo = withoutConfig(
    tempRepo(t, {
      ".python-version": `${oldest.version}\n`,
      "requirements.txt": "",
      "app.py": program("import sys\nprint(*sys.version_info[:2], sep='.')"),
    }),
  );
  Object.assign(repo.env, {
    PATH: `${dirname(PYTHON)}:/usr/bin:/bin`,
    PYENV_ROOT: oldest.path.replace(/\/versions\/.*/, ""),
  });
  succeeded(await repo.plz("init"));
  assert.ok(repo.read(".plzconfig").includes(`DefaultInterpreter = python${oldest.version}\n`));
  assert.equal(await output(repo, "//:app"), oldest.version);

  const impossible = withoutConfig(
    tempRepo(t, { "pyproject.toml": '[project]\nname = "x"\nrequires-python = ">=3.99"\n' }),
  );
  assert.match((await impossible.plz("init")).stderr, /needs Python >=3.99.*\nhint: install one/);
  assert.ok(!impossible.exists(".plzconfig"));
});

test("init overwrites nothing, and refuses to start a repository inside another", async (t) => {
  const build = 'python_library(name = "mine", srcs = ["a.py"])\n';
  const repo = withoutConfig(
    tempRepo(t, {
      ".gitignore": "*.log\r\nplz-out",
      "requirements.txt": "",
      BUILD: build,
      "a.py": "",
      "b.py": "",
      "sub/x": "",
    }),
  );
  assert.match((await repo.plz("build")).stderr, /hint: run `plz init`/);
  assert.match(succeeded(await repo.plz("init")).stderr, /left as they are; `plz tidy` would update them/);
  assert.equal(repo.read("BUILD"), build);
  assert.equal(repo.read(".gitignore"), "*.log\r\nplz-out\r\n\r\n/.plzconfig.local\r\n");
  const nested = await repo.plz("init", "--dir", "sub");
  assert.match(nested.stderr, /inside the repository at .*\nhint: run `plz tidy`/);
  assert.ok(!repo.exists("sub/.plzconfig"));
});

test("`init plugin python` declares the plugin once, as Please does", async (t) => {
  const repo = withoutConfig(tempRepo(t, { "hello.py": "print('hi')" }));
  succeeded(await repo.plz("init", "--no_prompt"));
  assert.ok(!repo.exists("BUILD"));
  succeeded(await repo.plz("init", "plugin", "python"));
  assert.match(succeeded(await repo.plz("init", "plugin", "python")).stderr, /^Nothing to do/);
  assert.match(
    repo.read(".plzconfig"),
    /PreloadSubincludes = \/\/\/python\/\/build_defs:python\n\n\[Plugin "python"\]\nTarget = \/\/plugins:python\n$/,
  );
  assert.deepEqual(rulesIn(repo, "plugins"), {
    python: { rule: "plugin_repo", name: "python", plugin: "python-rules", revision: "v2.0.2" },
  });
  repo.write("BUILD", 'python_binary(name = "hello", main = "hello.py")');
  assert.equal(await output(repo, "//:hello"), "hi");
  assert.match((await repo.plz("init", "plugin", "go")).stderr, /hint: name its release/);
});
