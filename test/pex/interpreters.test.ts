import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { needs, run, succeeded, which } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { canChroot, copyLibraries, copyPython, membersOf, pexInfo, preambleConfig, printed } from "./rig.ts";

/** Starts the real Python, and leaves its own name in the environment. */
const wrapper = (name) => `#!/bin/sh\nCHOSEN=${name} exec ${PYTHON} "$@"\n`;
const MAIN = 'import json, os, sys\nprint(json.dumps(os.getenv("CHOSEN", sys.executable)))\n';
const testOf = (name) => `import os, unittest
class Case(unittest.TestCase):
    def test_python(self):
        self.assertEqual(os.getenv("CHOSEN"), "${name}")`;

const IN_REPO_PYTHONS = {
  "some/BUILD": `
package(default_visibility = ["PUBLIC"])
genrule(name = "in_repo_python", srcs = ["plain.sh"], outs = ["python"], cmd = 'cp $SRC "$OUT"', binary = True)
[genrule(
    name = name,
    srcs = [f"{name}.sh"],
    outs = [name],
    cmd = 'mkdir -p "$OUT/bin" && cp $SRC "$OUT/bin/python3"',
    entry_points = {"python": f"{name}/bin/python3"},
    binary = name == "tree",
) for name in ["tree", "unmarked"]]`,
  "some/plain.sh": wrapper("plain"),
  "some/tree.sh": wrapper("tree"),
  "some/unmarked.sh": wrapper("unmarked"),
};

test("a label is a run-time interpreter under run, as a tool, as data and under test", async (t) => {
  const ways = {
    plain: 'runtime_interpreters = ["/python/bin/python3", "//some:in_repo_python"]',
    tree: 'interpreter = "//some:tree|python"',
    unmarked: 'runtime_interpreters = ["//some:unmarked|python"]',
  };
  const packages = Object.entries(ways).flatMap(([name, argument]) => [
    [`${name}/main.py`, MAIN],
    [`${name}/main_test.py`, testOf(name)],
    [
      `${name}/BUILD`,
      `python_binary(name = "app", main = "main.py", ${argument})
python_test(name = "test", srcs = ["main_test.py"], ${argument})
genrule(name = "tool", tools = [":app"], outs = ["tool.txt"], cmd = '"$TOOL" > "$OUT"')
genrule(name = "source", srcs = [":app"], outs = ["source.txt"], cmd = '"$SRC" > "$OUT"')
gentest(name = "data", data = [":app"], test_cmd = '"$DATA" | grep ${name}', no_test_output = True)`,
    ],
  ]);
  const repo = tempRepo(t, { ...IN_REPO_PYTHONS, ...Object.fromEntries(packages) }, { name: "my repo" });
  for (const name of Object.keys(ways)) assert.equal(await printed(repo.plz("run", `//${name}:app`)), name);
  await repo.build("//...");
  succeeded(await repo.plz("test", "//..."));
  for (const name of Object.keys(ways)) {
    for (const file of ["tool.txt", "source.txt"])
      assert.equal(repo.read(`plz-out/gen/${name}/${file}`), `"${name}"\n`);
    assert.deepEqual(
      membersOf(repo.path(`plz-out/bin/${name}/app.pex`)).filter((each) => each.startsWith("some/")),
      [],
    );
  }
  assert.deepEqual(preambleConfig(repo.path("plz-out/bin/tree/app.pex")).interpreters, [
    "$PLZ_BIN_PATH/some/tree/bin/python3",
  ]);

  await t.test("and the same pex runs in a root with only a Python: no shell, no env, no /proc", async (t) => {
    if (!canChroot(t)) return;
    const root = join(repo.base, "root");
    copyPython(join(root, "python"));
    copyLibraries(join(root, "python"), root);
    copyFileSync(repo.path("plz-out/bin/plain/app.pex"), join(root, "app.pex"));
    const result = run([which("chroot"), "--userspec=65534:65534", root, "/app.pex"], { env: {} });
    assert.equal(await printed(result), "/python/bin/python3");
  });
});

test("a rule's arguments come before the settings, and newer forms before older ones", async (t) => {
  const repo = tempRepo(t, {
    "main.py":
      'import json, os, sys\nprint(json.dumps([sys.flags.optimize, sys.flags.bytes_warning, os.getenv("MODE")]))',
    BUILD: `
python_binary(name = "plain", main = "main.py")
python_binary(name = "listed", main = "main.py", runtime_interpreters = ["a", "b"], runtime_interpreter_args = ["-u"], shebang = "c")
python_binary(name = "shebang", main = "main.py", shebang = "#!/usr/bin/env -S MODE=fast python3 -O")`,
  });
  const launchWith = async (config) => {
    repo.write(".plzconfig", config);
    await repo.build("//:all");
    const launch = (pex) => [...preambleConfig(pex).interpreters, "|", ...pexInfo(pex).inject_python_args].join(" ");
    return ["plain", "listed", "shebang"].map((name) => launch(repo.path(`plz-out/bin/${name}.pex`)));
  };
  assert.deepEqual(await launchWith(""), ["python3 |", "a b | -u", "python3 | -O"]);
  assert.deepEqual(await launchWith(`[python]\nDefaultInterpreter = ${PYTHON}\nInterpreterOptions = -b  -B`), [
    `${PYTHON} | -b -B`,
    "a b | -u",
    "python3 | -O -b -B",
  ]);
  assert.deepEqual(await printed(repo.exec(["plz-out/bin/shebang.pex"])), [1, 1, "fast"]);
  const older = '[Plugin "python"]\nDefaultShebang = /opt/python -E\nInterpreterOptions = -b\n';
  assert.deepEqual(await launchWith(older), ["/opt/python | -E -b", "a b | -u", "python3 | -O -b"]);
  const newer =
    "DefaultRuntimeInterpreters = x\nDefaultRuntimeInterpreters = python3\nDefaultRuntimeInterpreterArgs = -s";
  const all = `${older}${newer}\nDefaultPreambleVerbosity = info\n`;
  assert.deepEqual(await launchWith(all), ["x python3 | -s", "a b | -u", "python3 | -O -s"]);
  assert.match(succeeded(await repo.exec(["plz-out/bin/plain.pex"])).stderr, /info: x: not found on PATH/);
});

test("interpreter_constraints pass over a candidate, and say what was needed", async (t) => {
  const [oldest, newest] = [allPythons()[0], allPythons().at(-1)];
  if (!needs(t, oldest.version !== newest.version, "two Pythons")) return;
  const candidates = JSON.stringify([oldest.path, newest.path]);
  const repo = tempRepo(t, {
    "main.py": MAIN,
    BUILD: `
python_binary(name = "new", main = "main.py", runtime_interpreters = ${candidates}, interpreter_constraints = ">=${newest.version}")
python_binary(name = "none", main = "main.py", runtime_interpreters = ${candidates}, interpreter_constraints = ["PyPy", ">=4"])`,
  });
  assert.equal(await printed(repo.plz("run", "//:new")), newest.path);
  const { status, stderr } = await repo.plz("run", "//:none");
  assert.equal(status, 1);
  assert.match(stderr, /this pex needs PyPy or Python >=4\n/);
  assert.ok(stderr.includes(`${oldest.path}: is CPython ${oldest.version}.`), stderr);
});
