// What `[tool.uv]` says about building a source archive, which uv.lock does not record.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { writeFiles } from "../harness/repo.ts";
import { packageIndex, projectFiles, repoWith } from "./rig.ts";

/** The package `odd` reports what its build saw. */
const SPY = `
plain_build = build_wheel

def build_wheel(directory, config_settings=None, metadata_directory=None):
    import importlib.metadata
    tools = sorted(f"{each.name} {each.version}" for each in importlib.metadata.distributions() if each.name.endswith("tool"))
    seen = [tools, os.environ.get("ODD_MODE"), sorted((config_settings or {}).items())]
    MEMBERS["odd/__init__.py"] = f"SEEN = {seen!r}"
    return plain_build(directory)
`;

const project = (settings) => `[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["odd", "runtool==1.0"]
[tool.uv]
${settings}
`;

const CASES = {
  "": "[['owntool 2.0'], None, []]",
  [`extra-build-dependencies.Odd = ["extratool", { requirement = "runtool", match-runtime = true }]
extra-build-variables.odd.ODD_MODE = "fast"
config-settings = { all = "yes" }
config-settings-package.odd = { own = ["a"] }
build-constraint-dependencies = ["owntool<2"]`]:
    "[['extratool 2.0', 'owntool 1.0', 'runtool 1.0'], 'fast', [('all', 'yes'), ('own', 'a')]]",
  'no-build-isolation-package = ["odd"]': "[['runtool 1.0'], None, []]",
  'no-build-isolation = true\nextra-build-variables.odd.ODD_MODE = "all"': "[['runtool 1.0'], 'all', []]",
};

for (const client of ["uv", "pip"]) {
  test(`${client} builds a locked source with the project's settings, and again when they change`, async (t) => {
    const index = await packageIndex(t);
    for (const name of ["owntool", "extratool", "runtool"])
      for (const version of ["1.0", "2.0"]) index.wheel(name, version);
    const BUILD = `python_requirements(name = "deps", src = "uv.lock")
python_binary(name = "app", main = "main.py", deps = [":odd"])`;
    const main = "import odd\nprint(odd.SEEN)\n";
    const repo = repoWith(t, index, { BUILD, "main.py": main, "pyproject.toml": project("") }, { client });
    const files = projectFiles("odd", "1.0");
    files["backend.py"] += SPY;
    files["pyproject.toml"] = files["pyproject.toml"].replace("[]", '["owntool"]');
    writeFiles(`${repo.base}/odd-1.0`, files);
    execFileSync("tar", ["-czf", `${index.dir}/odd-1.0.tar.gz`, "-C", repo.base, "odd-1.0"]);
    await repo.uv(["lock"]);
    for (const [settings, expected] of Object.entries(CASES)) {
      repo.write("pyproject.toml", `\uFEFF${project(settings).replaceAll("\n", "\r\n")}`);
      assert.equal(succeeded(await repo.plz("run", "//:app")).stdout.trim(), expected, settings);
    }

    repo.write("pyproject.toml", project('no-build-package = ["odd"]'));
    assert.match(await repo.refused("//:app"), /`odd==1.0` has no wheel/);
    repo.write("uv.toml", "extra-build-variables = { odd = { ODD_MODE = 1 } }");
    assert.match(await repo.refused("//:app"), /uv.toml:1:1: .*`ODD_MODE` must be a string.*hint: correct the file/s);
  });
}
