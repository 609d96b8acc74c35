import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { ECHO, lines, pexOf, playground } from "./rig.ts";

const DEAD_SHIM = '#!/bin/sh\necho "pyenv: python3: command not found" >&2\necho more\nexit 127\n';
const REPORT = `import json, os, sys
print(json.dumps([sys.executable, sys.stdin.read(), os.environ.get("SET_BY_SHIM"), sys.flags.utf8_mode]))`;

/** Starts, finds that it cannot serve, and hands back as the bootstrap does. Like pyenv, it changes PATH. */
const unfit = (reason) =>
  `#!/bin/sh\nexport PLZ_PEX_RESUME="$PLZ_PEX_SEARCH""${reason}" PATH="/added:$PATH"\nunset PLZ_PEX_SEARCH\nexec "$@"\n`;

test("a dead shim is passed over in silence, for the same name further along PATH", async (t) => {
  const ground = playground(t, {
    ".pyenv/shims/python3": DEAD_SHIM,
    "copied/python3": '#!/bin/sh\nexec /nowhere/asdf exec "python3" "$@"\n',
    mise: "#!/bin/sh\nexit 1\n",
    "mise-data/shims/README": "",
    "bin/python3": ECHO,
  });
  symlinkSync("../../mise", ground.path("mise-data/shims/python3"));
  ground.program("app.pex", pexOf({ interpreters: ["python3"] }));
  const { stdout, stderr } = succeeded(
    await ground.run(["./app.pex"], { PATH: ".pyenv/shims:copied:mise-data/shims:bin" }),
  );
  assert.deepEqual([lines(stdout), stderr], [["bin/python3", "./app.pex"], ""]);
  const failed = await ground.run(["./app.pex"], { PATH: ".pyenv/shims" });
  assert.equal(
    lines(failed.stderr)[1],
    "  .pyenv/shims/python3: a shim that fails (pyenv: python3: command not found)",
  );
});

test("a working shim runs once, and the program gets the environment that it sets and all of the input", async (t) => {
  const shim = `#!/bin/sh\necho ran >> log\necho chatter\nread -r line\nexport SET_BY_SHIM='é=\n1'\nexec ${PYTHON} "$@"\n`;
  const ground = playground(t, { "shims/python3": shim });
  ground.program("app.pex", pexOf({ interpreters: ["python3"] }, { "__main__.py": REPORT }));
  const { stdout } = succeeded(await ground.run(["./app.pex"], { PATH: "shims" }, { input: "typed\n" }));
  assert.deepEqual(JSON.parse(stdout), [PYTHON, "typed\n", "é=\n1", 1]);
  assert.equal(readFileSync(ground.path("log"), "utf8"), "ran\n");
});

test("a script that is not a shim serves, and is never probed", async (t) => {
  const ground = playground(t, { wrapper: '#!/bin/sh\n# ~/.pyenv/versions\necho "$*" >> log\nexit 5\n' });
  ground.program("app.pex", pexOf({ interpreters: ["./wrapper", PYTHON] }));
  assert.equal((await ground.run(["./app.pex", "x"])).status, 5);
  assert.equal(readFileSync(ground.path("log"), "utf8"), "./app.pex x\n");
});

test("an interpreter that cannot serve leads on to the next, and at last to the fallback", async (t) => {
  const ground = playground(t, {
    "a/python3": unfit("is too old"),
    "b/python3": unfit("is too new"),
    "c/python3.11": '#!/bin/sh\necho "$0 $2 ${PLZ_PEX_RESUME-unset}"\n',
  });
  const config = {
    interpreters: ["python3", "a/python3"],
    fallback_interpreters: ["python3.11"],
    needs: "CPython 3.11",
  };
  ground.program("app.pex", pexOf(config));
  const found = succeeded(await ground.run(["./app.pex", "x"], { PATH: "a:b:c" }));
  assert.deepEqual([found.stdout, found.stderr], ["c/python3.11 x unset\n", ""]);

  const { status, stderr } = await ground.run(["./app.pex"], { PATH: "a:b" });
  assert.equal(status, 1);
  assert.deepEqual(lines(stderr).slice(0, -1), [
    "./app.pex: fatal: found no usable Python interpreter; this pex needs CPython 3.11",
    "  a/python3: is too old",
    "  b/python3: is too new",
    "  python3.11: not found on PATH",
  ]);
});

test("a report that leaks from another pex changes nothing", async (t) => {
  const ground = playground(t, { echo: ECHO });
  ground.program("app.pex", pexOf({ interpreters: ["./echo"], needs: "any" }));
  assert.equal(lines(succeeded(await ground.run(["./app.pex"], { PLZ_PEX_SEARCH: "  ./echo: " })).stdout)[0], "./echo");
});

test("PEX_PYTHON is the only candidate", async (t) => {
  const ground = playground(t, { listed: ECHO, "bin/chosen": ECHO });
  ground.program("app.pex", pexOf({ interpreters: ["./listed"] }));
  const attempt = (PEX_PYTHON) => ground.run(["./app.pex"], { PEX_PYTHON, PATH: "bin" });
  assert.equal(lines((await attempt("chosen")).stdout)[0], "bin/chosen");
  assert.equal(lines((await attempt("")).stdout)[0], "./listed");
  const { status, stderr } = await attempt("/nowhere/python");
  assert.equal(status, 1);
  assert.match(stderr, /\/nowhere\/python: not found\nhint: PEX_PYTHON chose this one/);
});
