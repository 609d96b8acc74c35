import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { onEveryPython, playground, py } from "./rig.ts";

const ORIGINS = py`
  import importlib, subprocess, sys
  def origin(name):
      try:
          return importlib.import_module(name).ORIGIN
      except ImportError:
          return "-"
  print(*map(origin, ["both", "on_path", "in_site"]), hasattr(sys.meta_path[-1], "from_host"))
`;

onEveryPython("the host's packages are searched only on request", async (ground, _, minor) => {
  await ground.output([ground.python, "-m", "venv", "--without-pip", "host"]);
  const site = `host/lib/python3.${minor}/site-packages`;
  ground.write({
    [`${site}/both.py`]: "ORIGIN = 'site'",
    [`${site}/in_site.py`]: "ORIGIN = 'site'\nclass Finder:\n  from_host = 1\n  def find_spec(*_): pass\n",
    [`${site}/hook.pth`]: "import sys, in_site; sys.meta_path.append(in_site.Finder())\n",
    "path/on_path.py": "ORIGIN = 'path'",
  });
  const python = ground.path("host/bin/python");
  const wheels = [ground.wheel("both", { "both.py": "ORIGIN = 'pex'" })];
  const pex = await ground.pex("app.pex", {
    files: { "main.py": ORIGINS },
    wheels,
    launch: { interpreters: [python] },
  });
  const cases = [
    [{}, "pex - - False"],
    [{ PEX_INHERIT_PATH: "fallback" }, "pex path site True"],
    [{ PEX_INHERIT_PATH: "prefer" }, "site path site True"],
    [{ PEX_EXTRA_SYS_PATH: "absent:path" }, "pex path - False"],
  ];
  for (const [env, expected] of cases) {
    for (const way of [[pex], [python, pex]]) {
      assert.equal(await ground.output(way, { env: { PYTHONPATH: "path", ...env } }), expected, JSON.stringify(env));
    }
  }
});

test("PEX_PATH merges other pexes, for children too, and the first distribution of a name wins", async (t) => {
  const ground = playground(t);
  const shared = (version) => ground.wheel("shared", { "shared.py": `V = ${version}` }, { version });
  const code = "import shared, theirs.code, more; print(shared.V, flush=True)";
  const main = `${code}\nimport subprocess, sys; subprocess.run([sys.executable, "-c", "${code}"])`;
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, wheels: [shared("1")] });
  const wheels = [shared("2"), ground.wheel("more", { "more.py": "" })];
  await ground.pex("other.pex", { files: { "theirs/code.py": "" }, wheels });
  for (const way of ground.waysInto(pex)) {
    assert.equal(await ground.output(way, { env: { PEX_PATH: "other.pex" } }), "1\n1");
  }
});

test("rc files are read however they were saved, the nearest winning, and the environment beats them", async (t) => {
  const ground = playground(t);
  const names = ["main", "home", "beside", "env"];
  const pex = await ground.pex("app.pex", {
    files: Object.fromEntries(names.map((n) => [`${n}.py`, `print('${n}')`])),
  });
  ground.write({ "home/.pexrc": "# a comment\nnonsense\nPEX_MODULE=home\n" });
  assert.equal(await ground.output([pex]), "home");
  const text = "\ufeffPEX_MODULE = beside\r\nPEX_VERBOSE=0\r\n";
  for (const saved of [text, Buffer.from(text, "utf16le")]) {
    ground.write({ ".pexrc": saved });
    assert.equal(await ground.output([pex], { cwd: "/" }), "beside");
  }
  assert.equal(await ground.output([pex], { env: { PEX_MODULE: "env" } }), "env");
  assert.equal(await ground.output([pex], { env: { PEX_IGNORE_RCFILES: "True" } }), "main");
  assert.equal(await ground.output([pex], { env: { PEX_DISABLE_VARIABLES: "1", PEX_MODULE: "env" } }), "main");
});

test("the environment gains defaults and loses what would mislead another pex", async (t) => {
  const ground = playground(t);
  const show =
    "import os\nprint(*(os.environ.get(n) for n in ['A', 'B', 'PEX_MODULE', 'PEX_ROOT']), os.popen('echo $B').read())";
  const options = { files: { "show.py": show }, inject_env: { A: "default", B: "é=1" } };
  const env = { A: "mine", PEX_MODULE: "show", PEX_ROOT: "root" };
  assert.equal(await ground.output([await ground.pex("a.pex", options)], { env }), "mine é=1 None root é=1");
  const keeping = await ground.pex("b.pex", { ...options, strip_pex_env: false });
  assert.equal(await ground.output([keeping], { env }), "mine é=1 show root é=1");
});

test("one pex can run another, by either way in", async (t) => {
  const ground = playground(t);
  const inner = "import importlib.util as u, b; print(u.find_spec('a'), u.find_spec('outer_code'))";
  await ground.pex("inner.pex", { files: { "main.py": inner }, wheels: [ground.wheel("b", { "b.py": "" })] });
  const outer = "import subprocess, sys\nfor way in [], [sys.executable]: subprocess.run([*way, './inner.pex'])";
  const pex = await ground.pex("outer.pex", {
    files: { "outer_code.py": outer },
    wheels: [ground.wheel("a", { "a.py": "" })],
  });
  assert.equal(await ground.output([pex], { env: { PEX_MODULE: "outer_code" } }), "None None\nNone None");
});

test("PEX_EXPLODE makes real files, the profile variables profile, and scripts can go on PATH", async (t) => {
  const ground = playground(t);
  const main =
    "import os, shutil\ndef busy(): print(os.path.isfile(__file__), bool(shutil.which('own-tool')))\nbusy()\nexit(0)";
  const wheels = [ground.wheel("own", { "own-1.0.data/scripts/own-tool": "#!/bin/sh\n" })];
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, wheels });
  assert.equal(await ground.output([pex]), "False False");
  assert.equal(await ground.output([pex], { env: { PEX_EXPLODE: "yes", PEX_VENV_BIN_PATH: "append" } }), "True True");
  assert.match(await ground.output([pex], { env: { PEX_PROFILE: "1" } }), /cumulative time[\s\S]*\(busy\)/);
  await ground.output([pex], { env: { PEX_PROFILE_FILENAME: "out.prof" } });
  assert.match(
    await ground.output([ground.python, "-c", "import pstats; pstats.Stats('out.prof').print_stats()"]),
    /busy/,
  );
});

test("distributions are compiled only once, even under PYTHONDONTWRITEBYTECODE", async (t) => {
  const ground = playground(t);
  const pex = await ground.pex("env.pex", { wheels: [ground.wheel("lib", { "lib.py": "" })] });
  ground.write({ "mine.py": "import lib; print(lib.__spec__.cached)" });
  const run = (...args) => ground.run([pex, ...args, "-m", "mine"], { env: { PYTHONDONTWRITEBYTECODE: "1" } });
  const cached = (await run()).stdout.trim();
  assert.ok((await run("-v")).stderr.includes(`code object from '${cached}'`));
  assert.ok(!existsSync(ground.path("__pycache__")));
});
