import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const scripts = (t, bodies, extra = "") =>
  tempRepo(
    t,
    {
      "app/BUILD": Object.keys(bodies)
        .map(
          (name) => `genrule(name = "${name}", srcs = ["${name}.sh"], outs = ["${name}"], binary = True,
                                cmd = 'cp "$SRC" "$OUT"', ${extra})\n`,
        )
        .join(""),
      "app/data.txt": "some data\n",
      ...Object.fromEntries(Object.entries(bodies).map(([name, body]) => [`app/${name}.sh`, `#!/bin/sh\n${body}\n`])),
    },
    { name: "my repo" },
  );

test("arguments, standard input and the exit status pass through", async (t) => {
  const repo = scripts(t, { echo: 'printf "[%s]" "$@"; cat; exit 42' });
  const result = await repo.start(["run", "//app:echo", "a b", "--", "-n", "", "--", "$x"], { input: "in" }).done;
  assert.deepEqual([result.status, result.stdout, result.stderr], [42, "[a b][-n][][--][$x]in", ""]);
});

test("a shell's process substitution reaches the program", async (t) => {
  const repo = scripts(t, { show: 'cat "$1"' });
  const argv = ["bash", "-c", '"$@" run //app:show <(echo piped)', "-", process.execPath, PLZ_SCRIPT];
  assert.equal(succeeded(await repo.exec(argv)).stdout, "piped\n");
});

test("signals reach the program, and one that kills it kills plz too", async (t) => {
  const repo = scripts(t, {
    trap: "trap 'echo stopping; kill $!; exit 5' TERM INT; sleep 60 & echo ready; wait",
    die: "kill -USR1 $$",
  });
  for (const signal of ["SIGTERM", "SIGINT"]) {
    const running = repo.start(["run", "//app:trap"], { detached: true });
    await running.printed(/ready/);
    await repo.build("//app:die");
    running.child.kill(signal);
    const { status, stdout } = await running.done;
    assert.deepEqual([status, stdout], [5, "ready\nstopping\n"]);
  }
  assert.equal((await repo.plz("run", "//app:die")).signal, "SIGUSR1");
});

test("the program runs at the root, or where the flags say", async (t) => {
  const repo = scripts(t, { where: 'pwd; echo "${COLOUR:-none}"' }, 'env = {"COLOUR": "red"}, data = ["data.txt"]');
  const output = async (...flags) =>
    succeeded(await repo.start(["run", ...flags, ":where"], { cwd: "app" }).done).stdout;
  assert.equal(await output(), `${repo.root}\nnone\n`);
  assert.equal(await output("--wd", ".", "--env"), `${repo.root}/app\nred\n`);
  assert.equal(await output("--in_tmp_dir", "--cmd", "cat $DATA"), "some data\n");
  assert.deepEqual(readdirSync(repo.path("plz-out/run/app")), []);
});

test("several programs run in turn until one fails, or all at once", async (t) => {
  const repo = scripts(t, { a: 'echo "a $1"', b: "echo b; exit 3", c: "echo c" });
  const inTurn = await repo.plz("run", "sequential", "//app:all", "--", "x");
  assert.deepEqual([inTurn.status, inTurn.stdout], [3, "a x\nb\n"]);
  const atOnce = await repo.plz("run", "parallel", "-a", "y", "//app:a", "//app:b", "//app:c");
  assert.deepEqual([atOnce.status, atOnce.stdout.trim().split("\n").sort()], [3, ["a y", "b", "c"]]);
});

test("a failed build exits 1 and runs nothing", async (t) => {
  const repo = scripts(t, { a: "echo ran" }, 'deps = [":missing"]');
  const { status, stdout } = await repo.plz("run", "//app:a");
  assert.deepEqual([status, stdout], [1, ""]);
});
