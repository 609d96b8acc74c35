import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { layOut } from "../../src/pex/installed.ts";
import { probeInterpreter } from "../../src/python/interpreter.ts";
import { needs } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { onEveryPython, playground, py } from "./rig.ts";

const TOOLS = { env: { PEX_TOOLS: "1" } };
const MAIN = py`
  import os, subprocess, sys, third_party.greet
  from app import name
  print(third_party.greet.WORD, name.NAME, *sys.argv[1:], os.environ["MOOD"], flush=True)
  subprocess.run([sys.executable, "-c", "import greet, app.name; print('child')"], cwd="/")
`;

function sample(ground) {
  const greet = {
    "greet.py": "WORD = 'hello'\ndef main(): print('console')\n",
    "template.py": "{{ not python }} {%\n",
    "greet-1.0.data/scripts/plain": "#!python\nimport greet; print('plain')\n",
  };
  return ground.pex("app.pex", {
    files: { "main.py": MAIN, "app/name.py": "NAME = 'world'\n" },
    wheels: [ground.wheel("greet", greet, { entryPoints: "[console_scripts]\ngreet = greet:main\n" })],
    declaredIn: "third_party",
    inject_args: ["injected"],
    inject_env: { MOOD: "good" },
  });
}

/** What each file below a directory holds, by its path. */
function snapshot(root) {
  const files = execFileSync("find", [root, "!", "-type", "d"], { encoding: "utf8" }).trim().split("\n").sort();
  const describe = (path) => (lstatSync(path).isSymbolicLink() ? readlinkSync(path) : sha256(readFileSync(path)));
  return Object.fromEntries(files.map((path) => [relative(root, path), describe(path)]));
}

onEveryPython("`venv` makes a virtual environment that needs neither the pex nor the cache", async (ground) => {
  const pex = await sample(ground);
  const venv = ground.path("my venv");
  await ground.output([pex, "venv", "--scope=deps", "--compile", venv], TOOLS);
  const has = "import importlib.util as u; print(*(bool(u.find_spec(n)) for n in ('greet', 'app')))";
  assert.equal(await ground.output([`${venv}/bin/python`, "-c", has]), "True False");
  assert.ok(Object.keys(snapshot(venv)).some((path) => /site-packages\/__pycache__\/greet\./.test(path)));

  await ground.output([ground.python, pex, "venv", "--scope=srcs", "--rm", "pex", venv], TOOLS);
  assert.ok(!existsSync(pex));
  assert.equal(await ground.output([`${venv}/pex`, "x"]), "hello world injected x good\nchild");
  assert.equal(await ground.output([`${venv}/bin/python`, venv]), "hello world injected good\nchild");
  assert.equal(await ground.output([`${venv}/bin/greet`]), "console");
  assert.equal(await ground.output([`${venv}/pex`], { env: { PEX_SCRIPT: "plain" } }), "plain");
  const asPython = [`${venv}/pex`, "-O", "-c", "import sys, app; print(sys.prefix, __debug__)"];
  assert.equal(await ground.output(asPython, { env: { PEX_INTERPRETER: "1" } }), `${venv} False`);
  assert.ok(existsSync(`${venv}/bin/activate`));
  assert.deepEqual(readdirSync(ground.home), []);
});

test("`venv` takes the pex tool's flags, and refuses to lose anything", async (t) => {
  const ground = playground(t);
  const wheels = ["one", "two"].map((name) => ground.wheel(name, { "shared.py": `OWNER = '${name}'\n` }));
  const main = py`
    import importlib.util, os, shared
    print(shared.OWNER, os.environ["PATH"].split(":")[0], *(bool(importlib.util.find_spec(n)) for n in ("mine", "pip")))
  `;
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, wheels });
  const venv = (...args) => ground.run([pex, "venv", ...args], TOOLS);
  const launch = () => ground.output(["v/pex"], { env: { PYTHONPATH: "mine", PATH: "/bin" } });
  ground.write({ "mine/mine.py": "" });

  assert.match((await venv("v")).stderr, /^app.pex: error: `one-.*` and `two-.*` differ on .*--collisions-ok.*\n$/);
  assert.equal((await venv("--collisions-ok", "v")).status, 0);
  assert.equal(await launch(), "one /bin False False");
  ground.write({ "v/stale": "" });
  await venv("--collisions-ok", "-f", "-b", "prepend", "--non-hermetic-scripts", "--copies", "--prompt=shown", "v");
  assert.equal(await launch(), `one ${ground.path("v/bin")} True False`);
  assert.ok(!existsSync(ground.path("v/stale")) && !lstatSync(ground.path("v/bin/python")).isSymbolicLink());
  assert.match(ground.read("v/bin/activate"), /shown/);
  await venv("--collisions-ok", "-f", "--system-site-packages", "v");
  assert.match(await launch(), / True$/);

  assert.match((await venv("-f", "mine")).stderr, /not a virtual environment, so `--force` will not empty it/);
  assert.match((await venv("mine/mine.py")).stderr, /^app.pex: error: cannot [^\n]*mine.py[^\n]*\n$/);
  assert.ok(existsSync(ground.path("mine/mine.py")));
});

test("`info` and `interpreter` run none of the program and unpack nothing", async (t) => {
  const ground = playground(t);
  const pex = await sample(ground);
  const info = JSON.parse(await ground.output([pex, "info"], TOOLS));
  assert.deepEqual([info.main, Object.keys(info.distributions)], ["main.py", ["greet-1.0-py3-none-any.whl"]]);
  await ground.output([pex, "info", "-i", "4", "-o", "info.json"], TOOLS);
  assert.equal(ground.read("info.json"), `${JSON.stringify(info, null, 4)}\n`);
  assert.equal(await ground.output([pex, "interpreter"], TOOLS), ground.python);
  assert.equal((await ground.run([pex, "absent"], TOOLS)).status, 2);
  assert.deepEqual(readdirSync(ground.home), []);
});

onEveryPython("an unzipped or re-zipped pex can be edited and run", async (ground) => {
  const pex = await sample(ground);
  await ground.output([ground.python, "-m", "zipfile", "-e", pex, "loose"]);
  assert.equal(await ground.output([ground.python, "loose"]), "hello world injected good\nchild");
  ground.write({ "loose/app/name.py": "NAME = 'editor'\n" });
  ground.write({ "loose/PEX-INFO": ground.read("loose/PEX-INFO").replace("good", "better") });
  assert.equal(await ground.output([ground.python, "loose/"]), "hello editor injected better\nchild");
  await ground.output([ground.python, "loose", "venv", "v"], TOOLS);
  assert.equal(await ground.output(["v/pex"]), "hello editor injected better\nchild");

  const append =
    "import sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], 'a') as z: z.writestr('app/name.py', 'NAME = 7')";
  await ground.output([ground.python, "-Wignore", "-c", append, pex]);
  for (const way of ground.waysInto(pex)) assert.equal(await ground.output(way), "hello 7 injected good\nchild");
});

test("two layers make an installation that starts without writing or compiling", async (t) => {
  const ground = playground(t);
  const pex = await sample(ground);
  const at = ground.path("app");
  const python = await probeInterpreter(ground.python, process.env);
  const placement = { at, interpreter: realpathSync(ground.python), python };
  const layers = [];
  for (const [i, scope] of ["deps", "srcs", "deps", "srcs"].entries()) {
    await layOut(scope, pex, ground.path(`layer${i}`), placement);
    layers.push(snapshot(ground.path(`layer${i}`)));
  }
  assert.deepEqual(layers.slice(0, 2), layers.slice(2));
  assert.deepEqual(
    Object.keys(layers[0]).filter((path) => path in layers[1]),
    [],
  );

  for (const layer of ["layer0", "layer1"]) execFileSync("cp", ["-a", `${ground.path(layer)}/.`, at]);
  rmSync(pex);
  const starter = await ground.pex("starter.pex", { installed: at });
  const before = snapshot(at);
  assert.equal(await ground.output([starter, "x"]), "hello world injected x good\nchild");
  assert.equal(await ground.output([join(at, "bin/greet")]), "console");
  assert.deepEqual(snapshot(at), before);
  assert.deepEqual([...readdirSync(ground.home), ...readdirSync(ground.path("tmp"))], []);

  rmSync(join(at, "plzpex"), { recursive: true });
  assert.match(
    (await ground.run([starter])).stderr,
    /^starter.pex: error: .*state` is missing or damaged; install.*\n$/,
  );
});

test("the layers can be for another version than the one that lays them out", async (t) => {
  const other = allPythons().find(({ path }) => realpathSync(path) !== realpathSync(PYTHON));
  if (!needs(t, other, "two versions of CPython")) return;
  const ground = playground(t);
  const pex = await sample(ground);
  const at = ground.path("app");
  const python = await probeInterpreter(ground.python, process.env);
  const placement = { at, interpreter: realpathSync(other.path), version: other.version, python };
  for (const scope of ["deps", "srcs"]) await layOut(scope, pex, at, placement);
  assert.ok(!Object.keys(snapshot(at)).some((path) => path.endsWith(".pyc")));
  const starter = await ground.pex("starter.pex", { installed: at, launch: { interpreters: [other.path] } });
  assert.equal(await ground.output([starter]), "hello world injected good\nchild");
  assert.match(
    (await ground.run([ground.python, starter])).stderr,
    /^starter.pex: error: .* is for cpython-3\d+, not /,
  );
});
