import assert from "node:assert/strict";
import { test } from "node:test";
import { needs, which } from "../harness/process.ts";
import { onEveryPython, playground, py } from "./rig.ts";

const TOOL = py`
  import sys

  class Commands:
      def three():
          print("three", *sys.argv[1:])
          return 3

  def complain():
      return "a complaint"

  if __name__ == "__main__":
      print("module", __spec__.name, *sys.argv[1:])
`;

function parts(ground) {
  const dist = {
    "dist.py": "import sys\ndef main(): print('console', *sys.argv[1:])\n",
    "dist-1.0.data/scripts/plain": "#!python\nimport sys, app.tool\nprint(__name__, *sys.argv[1:])\n",
    "dist-1.0.data/scripts/shell": '#!/bin/sh\necho shell "$@"\n',
  };
  return {
    files: { "app/tool.py": TOOL, "app/__main__.py": "print('package')\n" },
    wheels: [ground.wheel("dist", dist, { entryPoints: "[console_scripts]\nconsole = dist:main [extra]\n" })],
  };
}

const outcome = ({ status, stdout, stderr }) => [status, (stdout + stderr).trim()];

onEveryPython("modules, functions and scripts are entry points, by setting or by variable", async (ground) => {
  const shared = { ...parts(ground), inject_args: ["first", "<{pex.env.WHO}>"] };
  const module = await ground.pex("module.pex", { ...shared, entry_point: "app.tool" });
  const script = await ground.pex("script.pex", { ...shared, script: "console" });
  const cases = [
    [module, { WHO: "me" }, 0, "module app.tool first <me> a"],
    [script, {}, 0, "console first <> a"],
    [module, { PEX_MODULE: "app" }, 0, "package"],
    [module, { PEX_MODULE: "app.tool:Commands.three" }, 3, "three a"],
    [module, { PEX_MODULE: "app.tool:complain" }, 1, "a complaint"],
    [module, { PEX_SCRIPT: "plain" }, 0, "__main__ a"],
    [module, { PEX_SCRIPT: "shell" }, 0, "shell a"],
  ];
  for (const [pex, env, ...expected] of cases) {
    for (const way of ground.waysInto(pex)) {
      assert.deepEqual(outcome(await ground.run([...way, "a"], { env })), expected, JSON.stringify(env));
    }
  }
});

test("a wrong entry point gives one line that says what to do", async (t) => {
  const ground = playground(t);
  const pex = await ground.pex("app.pex", parts(ground));
  const cases = [
    [{ PEX_MODULE: "app.tol" }, /no module named `app.tol`; check the name/],
    [{ PEX_MODULE: "ap.tool:main" }, /no module named `ap.tool`; check the name/],
    [{ PEX_MODULE: ":main" }, /no module named ``/],
    [{ PEX_MODULE: "app.tool:main" }, /the module `app.tool` has no `main`/],
    [{ PEX_MODULE: "email" }, /has no `__main__` to run/],
    [{ PEX_MODULE: "sys" }, /`sys` has no Python code to run/],
    [{ PEX_SCRIPT: "consol" }, /no distribution here has a script `consol`; use one of `console`, `plain`, `shell`/],
    [{ PEX_SCRIPT: "console", PEX_MODULE: "app" }, /both set; unset one/],
    [{ PEX_TOOLS: "yes" }, /`PEX_TOOLS` is `yes`; set it to 1, true, 0 or false/],
    [{ PEX_INHERIT_PATH: "maybe" }, /set it to false, prefer or fallback/],
    [{ PEX_PATH: "absent.pex" }, /cannot merge `.*absent.pex`: No such file/],
    [{ PEX_PATH: "/etc/passwd" }, /`\/etc\/passwd` is not a whole pex/],
  ];
  for (const [env, message] of cases) {
    const { status, stderr } = await ground.run([pex], { env });
    assert.deepEqual([status, stderr.split("\n").length], [1, 2], stderr);
    assert.match(stderr, message);
  }
});

test("main files of any name run, and see what Please's bootstrap offers", async (t) => {
  const ground = playground(t);
  const source =
    "import __main__ as m, pickle\nclass A: pass\npickle.dumps(A())\nprint(m.PEX, m.MODULE_DIR, __name__)\n";
  for (const main of ["__main__.py", "my-tools/run.it.py", "bin/tool", "pkg/__main__.py"]) {
    const pex = await ground.pex("app.pex", { files: { [main]: source }, main, module_dir: "vendor" });
    for (const way of ground.waysInto(pex)) assert.equal(await ground.output(way), `${pex} vendor __main__`, main);
  }
});

test("a program that restarts itself is the same program, with its arguments once", async (t) => {
  const ground = playground(t);
  const restarting = py`
    import os, sys

    def main():
        print(*sys.argv[1:], sys.flags.optimize, flush=True)
        ways = {None: sys.argv, "1": getattr(sys, "orig_argv", ["", *sys.argv])[1:]}
        turn = os.environ.get("TURN")
        if turn in ways:
            os.execve(sys.executable, [sys.executable, *ways[turn]], {**os.environ, "TURN": (turn or "") + "1"})
  `;
  const wheels = [
    ground.wheel("again", { "again.py": restarting }, { entryPoints: "[console_scripts]\nagain = again:main" }),
  ];
  const launch = { interpreterArgs: ["-O"] };
  const pex = await ground.pex("app.pex", { wheels, script: "again", inject_args: ["serve"], launch });
  for (const way of ground.waysInto(pex))
    assert.equal(await ground.output([...way, "x"]), "serve x 1\n".repeat(3).trim());
  assert.match(await ground.output([pex, "x"], { env: { PEX_SCRIPT: "again" } }), /^x 1\nx \d\nx \d$/);
});

const REPORT = py`
  import os, sys, __main__
  print(sys.argv, repr(sys.path[0]), __name__, __main__.__dict__ is globals(), globals().get("__file__", "")[-9:])
  print(sys.flags.optimize, sys.flags.isolated, sys.warnoptions, sys._xoptions, sys.stdout.write_through)
`;

onEveryPython("with no entry point, a pex takes Python's command line as Python does", async (ground) => {
  const pex = await ground.pex("env.pex", { wheels: [ground.wheel("dist", { "dist.py": "" })] });
  ground.write({ "report.py": REPORT, "sub/script.py": REPORT, "folder/__main__.py": REPORT });
  const commandLines = [
    ["-c", REPORT, "-m", "a"],
    [`-c${REPORT}`],
    ["-m", "report", "-c"],
    ["-uOmreport", "a"],
    ["-W", "ignore", "-X", "utf8", "-Werror", "--", "sub/script.py", "-u"],
    ["-", "a"],
    [],
    ["-VV"],
    ["-c", "raise SystemExit(5)"],
    ["-c", "import sys; print(sys.stdin.read())"],
    ["absent.py"],
    ["-c"],
    ["--nonsense"],
  ];
  for (const [i, args] of commandLines.entries()) {
    const seen = async (way) => {
      const { status, stdout } = await ground.run([...way, ...args], { input: REPORT });
      return { args, status, stdout };
    };
    assert.deepEqual(await seen(ground.waysInto(pex)[i % 2]), await seen([ground.python, "-S"]));
  }
  assert.match(await ground.output([pex, "folder", "a"]), /^\['folder', 'a'\] '.*folder' __main__ True/);
  assert.equal(await ground.output([pex, "-I", "-c", "import dist, sys; print('' in sys.path)"]), "False");
  assert.equal(await ground.output([pex, "-qi", "-c", "import dist; n = 6"], { input: "n * 7\n" }), "42");
});

onEveryPython("on a terminal it opens Python's prompt", async (ground, t) => {
  if (!needs(t, which("script"), "script")) return;
  const files = { "main.py": "print('main ran')" };
  const pex = await ground.pex("app.pex", { files, wheels: [ground.wheel("dist", { "dist.py": "N = 6" })] });
  const env = { PEX_INTERPRETER: "1", TERM: "dumb", SHELL: "/bin/sh" };
  const running = ground.start(["script", "-qec", pex, "/dev/null"], { stdio: "pipe", env });
  await running.printed(/>>> /);
  running.child.stdin.write("import dist, os; print(dist.N * 7, 'PYTHONINSPECT' in os.environ); exit(4)\n");
  const { status, stdout } = await running.done;
  assert.match(stdout, /^Python 3\.[\s\S]*\n42 False/);
  assert.equal(status, 4);
});
