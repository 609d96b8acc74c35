import assert from "node:assert/strict";
import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { needs, which } from "../harness/process.ts";
import { allPythons } from "../harness/pythons.ts";
import { MACHINE, playground, py } from "./rig.ts";

const PYTHONS = allPythons();
const [OLD, NEW] = [PYTHONS[0], PYTHONS.at(-1)];
const hasTwo = (t) => needs(t, OLD !== NEW, "two versions of CPython");
const MAIN = py`
  import os, sys
  print("3.%d" % sys.version_info[1], *sys.argv[1:], *(name for name in os.environ if "PLZ_PEX" in name))
`;

test("a candidate that starts but cannot serve is passed over, and only then is anything unpacked", async (t) => {
  if (!hasTwo(t)) return;
  const ground = playground(t, NEW.path);
  const abi = `cp${NEW.version.replace(".", "")}`;
  const causes = {
    [`needs CPython>=${NEW.version} or PyPy`]: { interpreter_constraints: [`CPython>=${NEW.version}`, "PyPy"] },
    [`can load fast-1.0-${abi}`]: { wheels: [ground.wheel("fast", {}, { tag: `${abi}-${abi}-linux_${MACHINE}` })] },
    "has only bytecode": { strip: true },
  };
  for (const [reason, options] of Object.entries(causes)) {
    const launch = { interpreters: [OLD.path, NEW.path] };
    const pex = await ground.pex("app.pex", { files: { "main.py": MAIN }, launch, ...options });
    for (const way of [[pex], [OLD.path, pex]]) assert.equal(await ground.output([...way, "a"]), `${NEW.version} a`);
    assert.match(await ground.output([pex, "-V"], { env: { PEX_INTERPRETER: "1" } }), new RegExp(` ${NEW.version}`));

    const chosen = JSON.parse(await ground.output([pex, "interpreter", "-v"], { env: { PEX_TOOLS: "1" } }));
    assert.deepEqual([chosen.path, chosen.passed_over.length], [NEW.path, 1]);
    assert.ok(chosen.passed_over[0].startsWith(`${OLD.path}: is CPython ${OLD.version}.`));
    assert.ok(chosen.passed_over[0].includes(reason), chosen.passed_over[0]);
  }
  assert.equal(ground.entries("envs").length, 1);
});

test("after the candidates comes the version that the pex was built for, and then a report", async (t) => {
  if (!hasTwo(t)) return;
  const ground = playground(t, NEW.path);
  ground.write({ "shims/python3": "#!/bin/sh\necho 'pyenv: python3: command not found' >&2\nexit 127\n" });
  const launch = { interpreters: ["shims/python3", OLD.path, "absent"] };
  const pex = await ground.pex("app.pex", { files: { "main.py": MAIN }, launch, strip: true });
  assert.equal(await ground.output([pex], { env: { PATH: dirname(NEW.path) } }), NEW.version);

  const { status, stderr } = await ground.run([pex], { env: { PATH: "/nowhere" } });
  const lines = stderr.trimEnd().split("\n");
  assert.equal(status, 1);
  assert.match(lines[0], /found no usable Python interpreter/);
  assert.deepEqual(
    lines.slice(1, -1).map((line) => line.split(": ")[0].trim()),
    ["shims/python3", OLD.path, "absent", `python${NEW.version}`],
  );
  assert.match(lines[2], /: is CPython 3\.\d+\.\d+, but this pex has only bytecode, for cpython-3\d+$/);
});

test("a wrapper that empties the environment ends the search instead of looping", async (t) => {
  const ground = playground(t);
  ground.write({ wrapper: `#!/bin/sh\nexec env -i ${ground.python} "$@"\n` });
  const options = { launch: { interpreters: ["./wrapper"] }, interpreter_constraints: ["<3"] };
  const { stderr } = await ground.run([await ground.pex("app.pex", options)], { timeout: 60_000 });
  assert.match(stderr, /^app.pex: error: .* but this pex needs <3; run the pex with a Python that fits\n$/);
});

test("Pythons older than 3.8 are passed over too", async (t) => {
  const versions = join(OLD.path, "../../..");
  const ancient = readdirSync(versions).filter((name) => /^(2\.7|3\.[67])\./.test(name));
  if (!needs(t, ancient.length > 0, "a Python older than 3.8")) return;
  const ground = playground(t);
  const interpreters = [...ancient.map((name) => join(versions, name, "bin/python")), ground.python];
  const pex = await ground.pex("app.pex", { files: { "main.py": "print('ran')" }, launch: { interpreters } });
  assert.equal(await ground.output([pex]), "ran");
});

test("a pex of pure Python runs on every version, whichever built it", async (t) => {
  const ground = playground(t);
  const files = { "main.py": `import app.part\n${MAIN}`, "app/part.py": "" };
  const wheels = [ground.wheel("pure", {})];
  for (const pex of [await ground.pex("plain.pex", { files }), await ground.pex("full.pex", { files, wheels })]) {
    for (const { version, path } of PYTHONS) {
      assert.equal(await ground.output([pex], { env: { PEX_PYTHON: path } }), version);
      assert.equal(await ground.output([path, pex]), version);
    }
  }
});

test("PEX_PYTHON and PEX_PYTHON_PATH choose the interpreter, through both ways in", async (t) => {
  if (!hasTwo(t)) return;
  const ground = playground(t, NEW.path);
  mkdirSync(ground.path("pythons"));
  for (const { version, path } of [OLD, NEW]) symlinkSync(path, ground.path(`pythons/python${version}`));
  const files = { "main.py": MAIN };
  const pex = await ground.pex("any.pex", { files });
  const picky = await ground.pex("picky.pex", { files, interpreter_constraints: [`>${OLD.version}.99`] });
  for (const way of ground.waysInto(pex)) {
    assert.equal(await ground.output(way, { env: { PEX_PYTHON: OLD.path } }), OLD.version);
    assert.equal(await ground.output(way, { env: { PEX_PYTHON_PATH: "pythons" } }), OLD.version);
  }
  for (const way of ground.waysInto(picky)) {
    assert.equal(await ground.output(way, { env: { PEX_PYTHON_PATH: "absent:pythons" } }), NEW.version);
    for (const PEX_PYTHON of [OLD.path, "absent"]) {
      const { status, stderr } = await ground.run(way, { env: { PEX_PYTHON } });
      assert.deepEqual([status, stderr.includes("PEX_PYTHON"), stderr.includes("Traceback")], [1, true, false]);
    }
  }
  ground.write({ ".pexrc": `PEX_PYTHON=${OLD.path}\n` });
  assert.equal(await ground.output([pex]), OLD.version);
});

test("a suitable first candidate costs no other process and no second start", async (t) => {
  if (!needs(t, which("strace"), "strace")) return;
  const ground = playground(t);
  const options = { files: { "main.py": "" }, wheels: [ground.wheel("pure", {})], interpreter_constraints: [">=3.8"] };
  const pex = await ground.pex("app.pex", { ...options, launch: { interpreterArgs: ["-u"] } });
  for (const env of [{}, { PEX_PYTHON: ground.python }]) {
    await ground.output(["strace", "-fo", "trace", "-e", "trace=process", pex], { env });
    assert.deepEqual(ground.read("trace").match(/(?<=^\d+ +)(execve|v?fork|clone3?)/gm), ["execve", "execve"]);
  }
});

test("constraints are read as `packaging` reads them", async (t) => {
  const ground = playground(t);
  const main = `
import itertools
from pip._vendor.packaging.specifiers import SpecifierSet
from _plzpex.constraints import satisfies
clauses = [op + v for op in ("==", "!=", "<", "<=", ">", ">=", "~=") for v in ("3.9", "3.10", "3.10.0", "3.10.4")]
clauses += ["==3.*", "==3.10.*", "!=3.10.*", "<4", ">=3"]
count = 0
for text in map(", ".join, itertools.combinations(clauses, 2)):
    for version in ((3, 9, 18), (3, 10, 0), (3, 10, 4), (3, 11, 1)):
        expected = all("%d.%d.%d" % version in SpecifierSet(clause) for clause in text.split(","))
        assert satisfies("CPython " + text, "cpython", version) == expected, (text, version)
        count += 1
print(count, satisfies("PyPy>=3", "cpython", (3, 9, 0)), satisfies("CPython[gil]>=3", "cpython", (3, 9, 0)),
      satisfies("CPython+t", "cpython", (3, 9, 0)))`;
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, inherit_path: "fallback" });
  assert.equal(await ground.output([pex]), "2112 False True False");
});
