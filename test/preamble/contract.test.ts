import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { test } from "node:test";
import { needs, run, start, succeeded, which } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { ECHO, lines, pexOf, playground } from "./rig.ts";

const printed = async (result) => lines(succeeded(await result).stdout);

test("the interpreter gets its options, the pex and the caller's arguments, untouched", async (t) => {
  const ground = playground(t, { "my bin/é": ECHO });
  ground.program("app.pex", pexOf({ interpreters: ["é"], interpreter_args: ["-S", "a b", ""] }));
  const result = await ground.run(["./app.pex", "", "$x *", "-c"], { PATH: `/nowhere:${ground.path("my bin")}` });
  assert.deepEqual(await printed(result), [ground.path("my bin/é"), "-S", "a b", "", "./app.pex", "", "$x *", "-c"]);
  assert.equal(result.stderr, "");
});

test("it becomes the interpreter, leaving the input, environment and open files as they were", async (t) => {
  const ground = playground(t);
  const main = `import json, os, sys
print(json.dumps([os.getpid(), sys.stdin.read(), dict(os.environ), os.open("/", os.O_RDONLY)]))
sys.exit(3)`;
  ground.program("app.pex", pexOf({ interpreters: [PYTHON] }, { "__main__.py": main }));
  const env = { LC_ALL: "C.UTF-8", EMPTY: "" };
  const { child, done } = start([ground.path("app.pex")], { env, input: "typed" });
  const { status, stdout } = await done;
  assert.deepEqual([status, JSON.parse(stdout)], [3, [child.pid, "typed", env, 3]]);
});

test("the pex's path is as the caller wrote it, if that leads to the pex", async (t) => {
  const ground = playground(t, { echo: ECHO, "other/app": ECHO });
  ground.program("real/app", pexOf({ interpreters: [ground.path("echo")] }));
  for (const link of ["link", "-dash"]) symlinkSync("real", ground.path(link));
  const given = async (argv0, PATH = "") => (await printed(ground.run(["real/app"], { PATH }, { argv0 })))[1];
  assert.equal(await given("link/../link/app"), "link/../link/app");
  assert.equal(await given("app", "/nowhere:link"), "link/app");
  for (const misleading of ["app", "other/app", "missing/app", "-dash/app", "/proc/self/exe", "-app"]) {
    assert.equal(await given(misleading, "other:link"), ground.path("real/app"), misleading);
  }
});

test("a missing candidate is passed over quietly, and any other failure loudly", async (t) => {
  const ground = playground(t, { echo: ECHO, plain: "text", orphan: "#!/nowhere/sh\n" });
  ground.program("garbage", "not a program");
  const interpreters = ["/nowhere/python", "absent", "./plain", "./garbage", "./orphan", "./app.pex", "./echo"];
  ground.program("app.pex", pexOf({ interpreters }));
  const result = await ground.run(["./app.pex"]);
  assert.equal((await printed(result))[0], "./echo");
  assert.deepEqual(lines(result.stderr), [
    "./app.pex: error: ./plain: permission denied",
    "./app.pex: error: ./garbage: not a program for this machine (exec format error)",
    "./app.pex: error: ./orphan: its loader or #! program is missing",
  ]);
});

test("when none starts, each is named with its reason, at any verbosity", async (t) => {
  const ground = playground(t, { plain: "text" });
  const interpreters = ["$PLZ_BIN_PATH/py/python", "/nowhere/python", "absent", "./plain"];
  ground.program("app.pex", pexOf({ interpreters, verbosity: "fatal" }));
  const { status, stdout, stderr } = await ground.run(["./app.pex"]);
  assert.deepEqual([status, stdout], [1, ""]);
  assert.deepEqual(lines(stderr), [
    "./app.pex: fatal: found no usable Python interpreter",
    "  $PLZ_BIN_PATH/py/python: skipped, as this pex is not inside plz-out",
    "  /nowhere/python: not found",
    "  absent: not found on PATH",
    "  ./plain: permission denied",
    "hint: install one, or set PEX_PYTHON to its path",
  ]);
});

test("the variable overrides the config's verbosity, unless its value is unknown", async (t) => {
  const ground = playground(t, { echo: ECHO });
  ground.program("app.pex", pexOf({ interpreters: ["absent", "./echo"], verbosity: "info" }));
  const logged = async (level) =>
    lines(succeeded(await ground.run(["./app.pex"], { PLZ_PEX_PREAMBLE_VERBOSITY: level })).stderr);
  const missing = "./app.pex: info: absent: not found on PATH";
  assert.deepEqual(await logged(undefined), [missing]);
  assert.deepEqual(await logged("warn"), []);
  assert.ok((await logged("debug")).includes("./app.pex: debug: starting: ./echo"));
  assert.ok((await logged("trace")).includes("./app.pex: trace: argument: ./app.pex"));
  const [complaint, ...rest] = await logged("loud");
  assert.match(complaint, /PLZ_PEX_PREAMBLE_VERBOSITY: ignoring unknown level `loud`/);
  assert.deepEqual(rest, [missing]);
});

test("$PLZ_BIN_PATH is the action's directory, or else the nearest plz-out/bin", async (t) => {
  const action = "plz-out/tmp/t._test";
  const pythons = ["plz-out/bin/py", `${action}/py`, "plz-out/tmp/inner/plz-out/bin/py", "disk/bin/py", "system"];
  const ground = playground(t, Object.fromEntries(pythons.map((path) => [path, ECHO])));
  const bytes = pexOf({ interpreters: ["$PLZ_BIN_PATH/py", ground.path("system")], verbosity: "warn" });
  const chosen = async (pex, env = {}) => {
    ground.program(pex, bytes);
    const { stdout, stderr } = succeeded(await ground.run([ground.path(pex)], env));
    return stderr.replace(/^.*?: /, "") + lines(stdout)[0].slice(ground.dir.length + 1);
  };
  symlinkSync(`${action}/../t._test`, ground.path("action-link"));
  const inAction = { PLZ_ENV: "1", TMP_DIR: "./action-link/" };
  assert.equal(await chosen("plz-out/bin/a/app.pex"), "plz-out/bin/py");
  assert.equal(await chosen(`${action}/a/app.pex`, inAction), `${action}/py`);
  assert.equal(await chosen(`${action}/a/app.pex`, { TMP_DIR: ground.path(action) }), "plz-out/bin/py");
  assert.equal(await chosen("plz-out/bin/tool.pex", inAction), "plz-out/bin/py");
  assert.equal(await chosen(`${action}2/app.pex`, inAction), "plz-out/bin/py");
  assert.equal(await chosen("plz-out/tmp/inner/plz-out/gen/app.pex"), "plz-out/tmp/inner/plz-out/bin/py");
  assert.equal(await chosen("not-plz-out/app.pex"), "system");
  assert.equal(
    await chosen("plz-out/bin/app.pex", { PLZ_ENV: "1" }),
    "warn: PLZ_ENV: set, but TMP_DIR is not\nplz-out/bin/py",
  );
  symlinkSync("plz-out/bin/app.pex", ground.path("installed"));
  assert.equal(await chosen("installed"), "plz-out/bin/py");
  symlinkSync("../disk", ground.path("not-plz-out/plz-out"));
  assert.equal(await chosen("not-plz-out/plz-out/app.pex"), "not-plz-out/plz-out/bin/py");
});

test("it runs in a root that has Python and no shell, env or /proc", async (t) => {
  const python = "/usr/bin/python3";
  const able = process.platform === "linux" && process.getuid() === 0 && which("chroot") && which("ldd");
  if (!needs(t, able && (await run([python, "-V"]).catch(() => undefined)), `root, chroot and ${python}`)) return;
  const ground = playground(t);
  const furnish = `import os, re, shutil, subprocess, sys
real, library = os.path.realpath(sys.executable), os.path.dirname(os.__file__)
for path in re.findall(r"/\\S+", subprocess.check_output(["ldd", real], text=True)):
    os.makedirs("." + os.path.dirname(path), exist_ok=True)
    shutil.copy(path, "." + path)
os.makedirs("python/bin")
shutil.copy(real, "python/bin/python3")
unused = shutil.ignore_patterns("test", "config-*", "__pycache__")
shutil.copytree(library, "python/lib/" + os.path.basename(library), ignore=unused)`;
  succeeded(await ground.run([python, "-c", furnish], { PATH: "/usr/bin:/bin" }));
  const main = "import os, sys; print(sys.executable, sys.argv[0], [os.path.exists(p) for p in ('/proc', '/bin/sh')])";
  const config = { interpreters: ["$PLZ_BIN_PATH/py", "/python/bin/python3"], interpreter_args: ["-S"] };
  ground.program("srv/app.pex", pexOf(config, { "__main__.py": main }));
  symlinkSync("/srv/app.pex", ground.path("python/bin/app"));
  ground.program("script", "#!/srv/app.pex\n");
  for (const [command, path] of [
    ["srv/app.pex", "srv/app.pex"],
    ["app", "/python/bin/app"],
    ["/script", "/srv/app.pex"],
  ]) {
    const result = ground.run([which("chroot"), ground.dir, command], { PATH: "/python/bin" });
    assert.deepEqual(await printed(result), [`/python/bin/python3 ${path} [False, False]`]);
  }
});
