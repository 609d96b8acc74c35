import assert from "node:assert/strict";
import { appendFileSync, chmodSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { PEX_FLAGS } from "../../src/cli/pex/flags.ts";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { needs, succeeded } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { REPORT, workplace } from "./command-rig.ts";
import { copyPython } from "./rig.ts";

const report = ({ stdout }) => JSON.parse(stdout);

test("a mistake gets its cause and the next step, and leaves the last pex as it was", async (t) => {
  const here = await workplace(t, {
    "app.pex": "the last one",
    "src/main.py": "",
    "bad.txt": "tool\nnot a requirement!\n",
    "option.txt": "tool --frobnicate\n",
    "script.py": '# /// script\n# dependencies = ["tool"\n# ///\n',
    "typed.py": '"""Docs."""\n# /// script\n# dependencies = "tool"\n# ///\n',
  });
  const mistakes = [
    [["--entrypoint", "a"], /unknown flag `--entrypoint`\nhint: did you mean `--entry-point`/],
    [["--lock", "a.json"], /there is no lock file `a.json`/],
    [["--preamble-file", "a.py"], /does not support `--preamble-file`\nhint: import/],
    [["-m", "a", "-c", "b"], /only one of `-m`, `-c` and `--exe`/],
    [["-e", "."], /`\.` is not an entry point\nhint: .*--project/],
    [["-D", "nowhere"], /`-D` needs the folder `nowhere`/],
    [["--project", "src"], /`src` is not a project.*\nhint: .*`-D`/],
    [["-r", "bad.txt"], /^bad.txt:2:1: error: `not a requirement!` is not a valid requirement/],
    [["-r", "option.txt"], /^option.txt:1:1: error: `--frobnicate` is not an option/],
    [["bad.txt"], /the file `bad.txt` is not a requirement\nhint: .*`-r`/],
    [["src/main.py"], /hint: put `--exe` before/],
    [["-r", "app.pex"], /`app.pex` is not a list of requirements/],
    [["-r", "none.txt"], /no requirements file `none.txt`/],
    [["--exe", "script.py"], /^script.py:\d:\d+: error: this is not valid TOML/],
    [["--exe", "typed.py"], /^typed.py:2:1: error: `dependencies` must be a list of strings/],
    [["tool", "-c", "tol"], /no distribution in the pex has a script named `tol`\nhint: did you mean `tool`/],
    [
      ["-D", "src", "-m", "main:run", "--validate-entry-point"],
      /`main:run` cannot be imported[\s\S]*no attribute 'run'/,
    ],
    [["--inject-env", "MODE"], /write it as `NAME=VALUE`/],
    [["--inherit-path=sometimes"], /use one of false, fallback, prefer/],
    [["--python", "python9"], /cannot find the Python interpreter `python9`\nhint: .*--python/],
    [["--interpreter-constraint", "==3.99.*", "--python-path", dirname(PYTHON)], /no Python on .* is ==3.99/],
    [["--interpreter-constraint", "3.12"], /not an interpreter constraint/],
    [["--venv-repository", "src"], /`src` is not a virtual environment/],
    [["--scie", "lazy"], /use `eager`/],
    [["--scie", "eager"], /needs the Python to carry\nhint: .*--scie-python/],
    [["--scie", "eager", "--scie-python", "src"], /`src` holds no Python/],
    [["--scie-busybox", "a"], /does not support `--scie-busybox`/],
    [["--", "arg"], /with `-o` the pex is not run/],
  ];
  await Promise.all(mistakes.map(([args, pattern]) => here.refuses(["-o", "app.pex", ...args], pattern)));
  await here.refuses(["-o", "src"], /`src` is a folder, and not a pex/);
  assert.equal(here.read("app.pex"), "the last one");
  assert.deepEqual(readdirSync(here.root).sort(), ["app.pex", "bad.txt", "option.txt", "script.py", "src", "typed.py"]);
});

test("a pex that runs at once gets the signals, gives its status, and leaves no file", async (t) => {
  const waits =
    "import signal, sys, time\nsignal.signal(15, lambda *_: sys.exit(42))\nprint('up', flush=True)\ntime.sleep(99)";
  const here = await workplace(t, { "waits.py": waits });
  const running = here.start(["pex", "--exe", "waits.py", "--tmpdir", "scratch"]);
  await running.printed(/up/);
  running.child.kill("SIGTERM");
  assert.equal((await running.done).status, 42);
  assert.deepEqual(readdirSync(here.path("scratch")), []);
});

test("sources: later folders win, links are followed, and the output is not packed into itself", async (t) => {
  const here = await workplace(t, {
    "src/main.py": "import which; print(which.NAME, open(which.__file__[:-8] + 'données 1.txt').read())",
    "src/which.py": "NAME = 'first'",
    "over/which.py": "NAME = 'second'",
    "elsewhere/data": "linked",
    "plain/main.py": REPORT,
  });
  symlinkSync("../elsewhere/data", here.path("src/données 1.txt"));
  symlinkSync(".", here.path("src/loop"));
  const args = ["-D", "src", "-D", "over", "-m", "main", "-o", "src/app.pex"];
  await here.pex(...args);
  const first = readFileSync(here.path("src/app.pex"));
  await here.pex(...args);
  assert.ok(first.equals(readFileSync(here.path("src/app.pex"))));
  assert.equal((await here.exec([here.path("src/app.pex")])).stdout, "second linked\n");
  assert.equal(report(await here.pex("-D", "plain", "-m", "main", "--zip-safe")).real, false);
});

test("a packed layout runs as a folder, and makes a virtual environment", async (t) => {
  const here = await workplace(t, { "app.pex": "a file" });
  for (const layout of ["loose", "packed"]) await here.pex("tool", "-c", "tool", `--layout=${layout}`, "-o", "app.pex");
  succeeded(await here.exec([PYTHON, "app.pex", "venv", "--collisions-ok", "env"], { env: { PEX_TOOLS: "1" } }));
  for (const start of [[PYTHON, "app.pex"], [here.path("app.pex/pex")], [here.path("env/pex")]]) {
    assert.deepEqual(report(succeeded(await here.exec([...start, "x"]))).args, ["x"]);
  }
});

test("interpreters: constraints choose one, and several share a pex", async (t) => {
  const pythons = allPythons();
  if (!needs(t, pythons.length >= 3, "three versions of Python")) return;
  const [older, newer] = pythons.slice(-2);
  const here = await workplace(t, { "main.py": REPORT });
  const minor = ({ version }) => Number(version.slice(2));
  const places = ["--python-path", pythons.map(({ path }) => dirname(path)).join(":")];
  const ranged = ["--exe", "main.py", "--interpreter-constraint", `CPython>=${older.version}`, ...places];
  assert.equal(report(await here.pex(...ranged)).python, minor(older));
  assert.equal(report(await here.pex(...ranged, "--interpreter-selection-strategy=newest")).python, minor(newer));
  await here.refuses([...ranged, "--python", pythons[0].path], /is CPython 3.*but the pex needs CPython>=/);

  await here.pex("native", "--python", older.path, "--python", newer.path, "-o", "two.pex");
  for (const python of [older, newer]) {
    const env = { PATH: dirname(python.path) };
    const { stdout } = await here.exec([here.path("two.pex"), "-c", "import native; print(native.TAG)"], { env });
    assert.match(stdout, new RegExp(`^cp3${minor(python)}-`));
  }
});

test("--scie eager writes a file that runs with no Python on PATH, beside the ordinary pex", async (t) => {
  const here = await workplace(t);
  const version = copyPython(here.path("any/where"));
  succeeded(await here.exec(["tar", "-cf", "python.tar", "any"]));
  here.remove("any");
  await here.pex("tool", "native", "--scie", "eager", "--scie-python", "python.tar", "-o", "app.pex");
  const code = "import native, sys; print(native.TAG, sys.base_prefix)";
  const { stdout } = succeeded(await here.exec([here.path("app"), "-c", code], { env: { PATH: "/nowhere" } }));
  assert.match(stdout, new RegExp(`^cp${version.replace(".", "")}-.*/pythons/`));
  assert.equal(here.infoOf("app.pex").embedded_python, undefined);
});

test("inspect shows the contents, and why each candidate would or would not run", async (t) => {
  const here = await workplace(t, { "notes.txt": "no zip" });
  const shebang = ["--python-shebang", "/usr/bin/env -S MODE=fast no-such-python -u"];
  await here.pex("tool", "-c", "tool", "--inject-args=--port 80", ...shebang, "-o", "app.pex");
  const { stdout } = await here.pex("inspect", "app.pex");
  for (const line of [
    /^Entry point: +the script tool$/m,
    /^Arguments: +--port 80\nVariables: +MODE=fast\nPython options: +-u$/m,
    /^Candidates: +no-such-python, python3\.\d+, python3$/m,
    /^Runs here with: +\/.*python3.*\n.*\n +no-such-python: not found on PATH$/m,
    /B +2 distributions\n.*B +tool 1\.0 \(py3-none-any\)\n.*B +lonely 1\.0/,
  ]) {
    assert.match(stdout, line);
  }
  const startOf = async (...flags) => report(await here.pex("inspect", "--json", "app.pex", ...flags)).start;
  assert.deepEqual(await startOf("--no-start"), { problem: "not asked" });
  here.env.PEX_PYTHON = "/no/python";
  assert.match((await startOf()).problem, /^nothing\n[\s\S]*\/no\/python/);
  chmodSync(here.path("app.pex"), 0o644);
  assert.match((await startOf()).problem, /chmod \+x app.pex/);
  await here.refuses(["inspect", "notes.txt"], /^error: .*notes.txt/);
});

test("cache lists, verifies and prunes, and keeps to PEX_ROOT", async (t) => {
  const here = await workplace(t);
  here.env.PEX_ROOT = join(here.base, "root");
  await here.pex("tool", "-c", "tool", "-o", "app.pex");
  succeeded(await here.exec([here.path("app.pex")]));
  assert.match((await here.pex("cache")).stdout, /B +wheel +today +tool-1.0-py3-none-any.whl\n/);

  const { entries, roots } = report(await here.pex("cache", "list", "--json"));
  assert.deepEqual(roots.map(dirname), [here.env.PEX_ROOT]);
  const { path } = entries.find((entry) => entry.name.startsWith("lonely-"));
  const file = readdirSync(path, { recursive: true }).find((name) => name.endsWith("lonely/__init__.py"));
  chmodSync(join(path, file), 0o644);
  appendFileSync(join(path, file), "damage");
  const verified = await here.plz("pex", "cache", "verify");
  assert.equal(verified.status, 1);
  assert.match(verified.stdout, /^lonely-1.0-py3-none-any.whl: /m);
  assert.match((await here.pex("cache", "prune", "--days", "0", "--dry-run")).stdout, /app\.pex\n/);
  assert.match((await here.pex("cache", "prune", "--days", "0")).stdout, /app\.pex\n/);
  assert.deepEqual(report(await here.pex("cache", "--json")).entries, []);
  await here.refuses(["cache", "list", "--mend"], /`--mend` goes with `plz pex cache verify`/);
  await here.refuses(["cache", "empty"], /hint: use `list`, `verify` or `prune`/);
});

test("the manual explains every flag that has an effect", () => {
  const page = readFileSync(join(INSTALL_ROOT, "docs/pex-command.md"), "utf8");
  assert.deepEqual(
    Object.keys(PEX_FLAGS).filter((name) => !page.includes(`--${name}`)),
    [],
  );
});
