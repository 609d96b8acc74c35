// When a server starts and ends, and what happens to a command when something goes wrong with it.
import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, readlinkSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { socketPath } from "../../src/server/address.ts";
import { INSTALL_ROOT, PLZ_SCRIPT } from "../../src/support/installation.ts";
import { assertFails, isRunning, rule, until } from "../engine/rig.ts";
import { HAS_NAMESPACES, needs, succeeded } from "../harness/process.ts";
import { tempDir } from "../harness/repo.ts";
import { JOINED, servedRepo } from "./rig.ts";

const PLZ = `"${process.execPath}" "${PLZ_SCRIPT}"`;

/** `//:slow` notes its process, and ends once the file `go` exists. */
function slowRepo(t) {
  const repo = servedRepo(t);
  repo.write(
    "BUILD",
    rule("slow", `echo $$ >> ${repo.base}/pids; until [ -e ${repo.base}/go ]; do sleep 0.02; done; echo done > $OUT`),
  );
  const pids = () => (repo.exists("../pids") ? repo.read("../pids").split("\n").filter(Boolean) : []);
  const begin = async () => {
    const [before, build] = [pids().length, repo.start(["build", "//:slow"])];
    await until(() => pids().length > before, "the action to start");
    return { ...build, action: pids().at(-1) };
  };
  return { repo, begin, finish: () => repo.write("../go", "") };
}

test("it starts unless it is told not to, or CI is set", async (t) => {
  const cases = [
    [{}, [], true],
    [{ CI: "true" }, [], false],
    [{ CI: "true", PLZ_SERVER: "on" }, [], true],
    [{ PLZ_SERVER: "off" }, [], false],
    [{ PLZ_SERVER: "on" }, ["--noserver"], false],
  ];
  const repo = servedRepo(t);
  for (const [env, flags, starts] of cases) {
    succeeded(await repo.start(["build", ...flags], { env: { PLZ_SERVER: undefined, ...env } }).done);
    const server = await repo.server();
    assert.equal(server !== undefined, starts, JSON.stringify([env, flags]));
    assert.match(succeeded(await repo.plz("server", "stop")).stdout, starts ? /has stopped/ : /No server/);
  }
  assertFails(await repo.start(["build"], { env: { PLZ_SERVER: "no" } }).done, 1, /set it to `on` or `off`/);
});

test("it holds none of its client's descriptors, and only its own user can reach it", async (t) => {
  const repo = servedRepo(t);
  succeeded(await repo.exec(["bash", "-c", `${PLZ} build 9> ../low 200> ../high | cat`]));
  const { pid } = await repo.server();
  const held = readdirSync(`/proc/${pid}/fd`)
    .sort((a, b) => a - b)
    .flatMap((fd) => {
      try {
        return readlinkSync(`/proc/${pid}/fd/${fd}`);
      } catch {
        return [];
      }
    });
  assert.deepEqual(
    [held.slice(0, 3), held.filter((path) => path.startsWith(repo.base))],
    [Array(3).fill("/dev/null"), []],
  );
  assert.equal(statSync(dirname(socketPath(repo.root))).mode & 0o777, 0o700);

  if (!needs(t, HAS_NAMESPACES, "user namespaces")) return;
  const open = `mkdir -p /tmp/plzpex-server-0; mount -t tmpfs -o mode=777 none /tmp/plzpex-server-0`;
  const script = `${open}; ${PLZ} build 2>&1; ls /tmp/plzpex-server-0`;
  assert.equal(
    succeeded(await repo.exec(["unshare", "-rm", "sh", "-ec", script])).stdout,
    "Nothing to do: 1 up to date\nplz-out/gen/p/all\n",
  );
});

test("it ends when it is idle, and when its checkout is removed", async (t) => {
  const [idle, removed] = [servedRepo(t), servedRepo(t)];
  idle.write("BUILD", rule("parent", "ps -o ppid= -p $PPID > $OUT"));
  succeeded(await idle.start(["build"], { env: { PLZ_SERVER_IDLE_SECONDS: "0.5" } }).done);
  await removed.builds("a\n");
  const { pid } = await removed.server();
  rmSync(removed.root, { recursive: true });
  await until(() => !isRunning(pid), "the server of a removed checkout to end");
  await until(() => !isRunning(idle.read("plz-out/gen/parent.txt").trim()), "an idle server to end");
});

/** Another installation, whose bundle `change` has edited. */
function otherInstallation(t, change) {
  const dir = tempDir(t);
  for (const name of ["dist", "build_defs", "plugins", "third_party", ".plzconfig"])
    cpSync(join(INSTALL_ROOT, name), join(dir, name), { recursive: true });
  symlinkSync(join(INSTALL_ROOT, "node_modules"), join(dir, "node_modules"));
  const identity = join(dir, "dist/identity.json");
  const upgrade = (edit) => writeFileSync(identity, JSON.stringify(edit(JSON.parse(readFileSync(identity, "utf8")))));
  upgrade(change);
  return { upgrade, plz: (repo, ...args) => repo.exec([process.execPath, join(dir, "dist/bin/plz.cjs"), ...args]) };
}

test("it gives way to an upgrade, which runs only the actions whose tools have changed", async (t) => {
  const repo = servedRepo(t, {
    ...JOINED,
    "main.py": "",
    BUILD: `python_binary(name = "app", main = "main.py")\n${rule("own", "plz --version > $OUT")}`,
  });
  await repo.build();
  const first = await repo.server();
  const other = otherInstallation(t, (identity) => ({ ...identity, digest: "new", portable: "new" }));
  const ran = async () => succeeded(await other.plz(repo, "build", "--explain")).stderr.match(/^\S+(?= ran)/gm);
  assert.deepEqual(await ran(), ["//:own"]);
  const second = await repo.server();
  assert.notEqual(second.pid, first.pid);
  await until(() => !isRunning(first.pid), "the old server to end");

  other.upgrade((identity) => ({ ...identity, digest: "newer", preambles: {} }));
  await until(() => !isRunning(second.pid), "the server to notice the upgrade");
  assert.deepEqual((await ran()).sort(), ["//:app", "//:own"]);
});

test("a second client waits its turn, or gives up without harming the first", async (t) => {
  const { repo, begin, finish } = slowRepo(t);
  const first = await begin();
  const [second, third] = [repo.start(["build", "//p", "//:slow"]), repo.start(["build", "//p"])];
  for (const client of [second, third]) await client.printed(/Waiting for another plz/);
  third.child.kill("SIGINT");
  assert.equal((await third.done).signal, "SIGINT");
  finish();
  assert.equal(succeeded(await first.done).stdout, "plz-out/gen/slow.txt\n");
  assert.match(succeeded(await second.done).stderr, /1 ran, 1 up to date/);
});

test("a client's Ctrl-C or death stops its actions, and the server goes on", async (t) => {
  const { repo, begin } = slowRepo(t);
  await repo.builds("a\n");
  const { pid } = await repo.server();
  for (const signal of ["SIGINT", "SIGKILL"]) {
    const build = await begin();
    build.child.kill(signal);
    assert.equal((await build.done).signal, signal);
    if (signal === "SIGINT") assert.equal(isRunning(build.action), false);
    await until(() => !isRunning(build.action), "the action to end");
    succeeded(await repo.plz("build", "//p"));
  }
  assert.equal((await repo.server()).pid, pid);
});

test("a result is not kept if its client has died, since the user may be removing plz-out by then", async (t) => {
  const repo = servedRepo(t);
  const wait = `echo $$ > ${repo.base}/pid; until [ -e ${repo.base}/go ]; do sleep 0.02; done`;
  repo.write("BUILD", rule("tree", `mkdir $OUT; touch $OUT/a $OUT/b; ${wait}`, 'outs = ["tree"]'));
  await repo.builds("a\n");
  const { pid } = await repo.server();
  const build = repo.start(["build", "//:tree"]);
  await until(() => repo.exists("../pid") && repo.read("../pid").endsWith("\n"), "the action to start");
  // The server learns of the action's end and of the client's death in the same turn.
  process.kill(pid, "SIGSTOP");
  try {
    repo.write("../go", "");
    await until(() => !isRunning(repo.read("../pid").trim()), "the action to end");
    build.child.kill("SIGKILL");
    await build.done;
    repo.remove("plz-out/tmp/tree._build/tree/b");
  } finally {
    process.kill(pid, "SIGCONT");
  }
  await repo.build("//:tree");
  assert.deepEqual(readdirSync(repo.path("plz-out/gen/tree")).sort(), ["a", "b"]);
});

test("the command still works if the server is killed in mid-build, or is stuck", async (t) => {
  const { repo, begin, finish } = slowRepo(t);
  const build = await begin();
  process.kill((await repo.server()).pid, "SIGKILL");
  await until(() => !isRunning(build.action), "the action to die with the server");
  finish();
  assert.match(succeeded(await build.done).stderr, /warning: the server did not answer/);
  assert.equal(repo.read("plz-out/gen/slow.txt"), "done\n");

  // The dead server has left its socket behind.
  await repo.builds("a\n");
  const { pid } = await repo.server();
  process.kill(pid, "SIGSTOP");
  repo.write("p/in/a", "b\n");
  succeeded(await repo.plz("build", "//p").finally(() => process.kill(pid, "SIGCONT")));
  assert.equal(repo.read("plz-out/gen/p/all"), "b\n");
});

test("`run` starts the program in the client, and leaves the server free", async (t) => {
  const repo = servedRepo(t, {
    ...JOINED,
    BUILD: 'filegroup(name = "say", srcs = ["say.sh"], binary = True)',
    "say.sh": `#!/bin/sh\n${PLZ} build //p >/dev/null; echo $PPID "$@" $(cat); exit 3\n`,
  });
  const { child, done } = repo.start(["run", "//:say", "--", "/dev/stdin"], { input: "typed" });
  const { status, stdout } = await done;
  assert.deepEqual([status, stdout, (await repo.server()).commands], [3, `${child.pid} /dev/stdin typed\n`, 2]);
});

test("a test's worker stays warm between commands, and outlives the loss of its files", async (t) => {
  const repo = servedRepo(t, { BUILD: 'python_test(name = "t", srcs = ["t.py"])' });
  let round = 0;
  const session = async () => {
    const code = `import os, unittest\nclass T(unittest.TestCase):\n    def test(self): print("group", os.getsid(os.getppid()))`;
    repo.write("t.py", `${code}  # ${round++}`);
    return /group (\d+)/.exec(succeeded(await repo.plz("test", "-s")).stderr)[1];
  };
  const first = await session();
  assert.equal(await session(), first);
  for (const lost of ["plz-out", "../home/.cache"]) {
    repo.remove(lost);
    await session();
  }
  const last = await session();
  succeeded(await repo.plz("server", "stop"));
  await until(() => !isRunning(last), "the worker to end");
});
