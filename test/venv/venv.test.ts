import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { venvWith } from "../harness/python-tools.ts";
import { tempRepo } from "../harness/repo.ts";
import { downloadingRepo } from "../testing/rig.ts";

const PYTHON = "plz-out/venv/bin/python";

const MAIN = `import idna
import iniconfig
from app import limits
from money import cents
from third_party.python import iniconfig as aliased

print(cents(2), limits.MOST, idna.__version__, iniconfig.__name__, aliased.IniConfig.__name__)
`;

const FILES = {
  "third_party/python/BUILD": `package(default_visibility = ["PUBLIC"])
pip_library(name = "iniconfig", version = "2.1.0", licences = ["MIT"])
python_requirements(name = "locked", src = "requirements.txt")`,
  "third_party/python/requirements.txt": "idna==3.10\n",
  "lib/BUILD": `python_library(name = "lib", srcs = glob(["src/**/*.py"]), import_root = "src", visibility = ["PUBLIC"])`,
  "lib/src/money/__init__.py": "def cents(euros: int) -> int:\n    return euros * 100\n",
  "lib/src/money/py.typed": "",
  "app/BUILD": `genrule(name = "limits", outs = ["limits.py"], cmd = 'echo MOST = 3 > "$OUT"')
python_binary(name = "app", main = "main.py", srcs = [":limits", "unfinished.py"],
              deps = ["//lib", "//third_party/python:idna", "//third_party/python:iniconfig"])
python_test(name = "t", srcs = ["t.py"], test_runner = "pytest")`,
  "app/__init__.py": "",
  "app/main.py": MAIN,
  "app/unfinished.py": "def broken(",
  "app/t.py": "",
};

test("Python and mypy find packages, import roots, generated code and aliases", async (t) => {
  const repo = downloadingRepo(t, FILES, { name: "my repo" });
  const made = succeeded(await repo.start(["venv"], { cwd: "lib" }).done);
  assert.equal(made.stdout, `${repo.path(PYTHON)}\n`);
  assert.match(made.stderr, /^\.\.\/plz-out\/venv has Python 3\.\d+\.\d+ and \d+ packages\n$/);
  assert.equal(succeeded(await repo.exec([PYTHON, "app/main.py"])).stdout, "200 3 3.10 iniconfig IniConfig\n");
  assert.match(succeeded(await repo.exec(["plz-out/venv/bin/pytest", "--version"])).stdout, /^pytest \d/);

  repo.write("app/main.py", `${MAIN}cents(idna.decode("a"))\ncents(aliased.IniConfig("a"))\nlen(limits.MOST)\n`);
  const mypy = [join(venvWith(["mypy==2.5.0"]), "mypy"), "--python-executable", PYTHON, "--explicit-package-bases"];
  const { stdout } = await repo.exec([...mypy, "app/main.py"]);
  const faults = [...stdout.matchAll(/error: (?:Argument 1 .* incompatible type "(\w+)")?/g)].map(([, type]) => type);
  assert.deepEqual(faults, ["str", "IniConfig", "int"], stdout);

  const installedAt = () => statSync(repo.path("plz-out/venv/pyvenv.cfg")).mtimeMs;
  const before = installedAt();
  succeeded(await repo.plz("venv"));
  assert.equal(installedAt(), before);

  repo.write("old/BUILD", 'pip_library(name = "idna", version = "3.7", licences = ["BSD"])');
  repo.write("broken/BUILD", "python_library(");
  const partial = await repo.plz("venv", "//old:all", "//app", "//broken:all");
  assert.equal(partial.status, 1);
  assert.match(partial.stderr, /broken\/BUILD:1.*[\s\S]*left out idna 3\.10 .* `old\/idna.whl` gives version 3\.7/);
  assert.match(partial.stderr, /and 2 packages, but not what failed above/);
  assert.ok(!repo.exists("plz-out/venv/bin/pytest"));
});

test("with no Python target there is nothing to make", async (t) => {
  const { status, stderr } = await tempRepo(t, { BUILD: 'filegroup(name = "a")' }).plz("venv");
  assert.equal(status, 1);
  assert.match(stderr, /there is no Python target/);
});
