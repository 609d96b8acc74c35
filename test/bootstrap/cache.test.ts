import assert from "node:assert/strict";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { needs, succeeded } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { CACHE_NAME, onEveryPython, playground, py } from "./rig.ts";

const WHERE = "import lib.deep.leaf\nprint(lib.deep.leaf.__file__)\n";
const library = (ground) => ground.wheel("lib", { "lib/__init__.py": "", "lib/deep/leaf.py": "VALUE = 1\n" });
const sample = (ground, options = {}) =>
  ground.pex("app.pex", { files: { "main.py": WHERE }, wheels: [library(ground)], ...options });

/** Prints `ready`, and imports only when its input ends. */
const WAITING =
  "import sys\nprint('ready', flush=True)\nsys.stdin.read()\nimport later, lib.deep.leaf\nprint(later.WORD)\n";

async function startWaiting(ground, argv, env = {}) {
  const running = ground.start(argv, { stdio: "pipe", env });
  await running.printed(/ready/);
  return { ...running, finish: () => running.child.stdin.end() && running.done };
}

test("each wheel is unpacked once, for all pexes, into a private directory", async (t) => {
  const ground = playground(t);
  const wheels = [library(ground), ground.wheel("extra", { "extra.py": "" })];
  const log = async (pex) => succeeded(await ground.run([pex], { env: { PEX_VERBOSE: "1" } })).stderr;
  const unpacked = async (pex) => (await log(pex)).match(/(?<=unpacking )\w+/g) ?? [];
  const first = await sample(ground);
  assert.deepEqual(await unpacked(first), ["lib"]);
  assert.doesNotMatch(await log(first), /preparing/);
  assert.deepEqual(await unpacked(await sample(ground, { wheels })), ["extra"]);
  assert.deepEqual(await unpacked(await sample(ground, { wheels, files: { "main.py": "# edited\n" } })), []);
  assert.deepEqual(
    ["wheels", "trees", "envs"].map((kind) => ground.entries(kind).length),
    [2, 2, 3],
  );
  assert.equal(statSync(ground.cache).mode & 0o777, 0o700);

  const changed = ground.wheel("lib", { "lib/__init__.py": "", "lib/deep/leaf.py": "print('new')\n" });
  const same = await ground.pex("app.pex", { files: { "main.py": WHERE }, wheels: [changed] });
  assert.match(await ground.output([same]), /^new\n/);
});

onEveryPython("a first run compiles ahead what the entry point will import, and runs none of it", async (ground, t) => {
  if (!needs(t, availableParallelism() > 1, "two cores")) return;
  const padding = `# ${"x".repeat(250_000)}\n`;
  const start = py`
    from typing import TYPE_CHECKING
    from . import (
        one,  # , unused
        two as second,
    )
    try:
        from .broken import name
    except SyntaxError:
        pass
    if TYPE_CHECKING:
        from . import unused

    def later():
        import lib.unused
  `;
  const wheel = ground.wheel("lib", {
    "lib/__init__.py": start,
    "lib/one.py": `${padding}print("one ran")`,
    "lib/two.py": `${padding}WARNS = "" is ""`,
    "lib/broken.py": "def",
    "lib/unused.py": "",
  });
  const main = py`
    import glob, os, sysconfig
    compiled = glob.glob(sysconfig.get_path("purelib") + "/lib/__pycache__/*")
    print(*sorted(os.path.basename(path).partition(".")[0] for path in compiled))
    import app.uses
  `;
  const files = { "main.py": main, "app/uses.py": "import vendor.lib\n" };
  const { stdout, stderr } = await ground.run([
    await ground.pex("app.pex", { files, wheels: [wheel], declaredIn: "vendor" }),
  ]);
  assert.deepEqual([stderr, stdout], ["", "__init__ one two\none ran\n"]);
});

test("twenty first runs at once, some of them killed, harm neither each other nor the next", async (t) => {
  const ground = playground(t);
  const modules = (name) => Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`${name}/m${i}.py`, `N = ${i}`]));
  const wheels = ["a", "b", "c", "d"].map((name) => ground.wheel(name, modules(name)));
  const main = "import os, a.m299, b.m0, c, d\nprint(sum(len(os.listdir(m.__path__[0])) for m in (c, d)))\n";
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, wheels });
  const random = seeded(4);
  let killed = 0;
  const runs = Array.from({ length: 20 }, async () => {
    const running = ground.start([pex], { env: { PEX_VERBOSE: "1" } });
    // Whoever has the lock is killed as it begins on some wheel, until six have been.
    const moment = new RegExp(`unpacking [${random.pick(["abcd", "ab", "cd"])}]|using`);
    const [seen] = await running.printed(moment);
    if (seen !== "using" && killed++ < 6) running.child.kill("SIGKILL");
    return running.done;
  });
  const survivors = (await Promise.all(runs)).filter(({ signal }) => signal === null);
  assert.ok(killed > 0 && survivors.length >= 14);
  for (const result of survivors) assert.equal(succeeded(result).stdout, "600\n");
  assert.equal(await ground.output([pex]), "600");
  const { entries } = await ground.cacheTool("verify");
  assert.deepEqual(
    entries.filter(({ kind, fault }) => fault || kind === "partial"),
    [],
  );
});

onEveryPython("whatever has gone from the cache is unpacked again", async (ground) => {
  const pex = await sample(ground);
  const leaf = await ground.output([pex]);
  const [environment] = ground.entries("envs");
  const parts = [ground.cache, join(ground.cache, "trees"), dirname(dirname(leaf)), join(environment, "plzpex/code")];
  for (const part of parts) {
    rmSync(part, { recursive: true });
    assert.equal(await ground.output([pex]), leaf);
    assert.ok(existsSync(part));
  }
  writeFileSync(join(environment, "plzpex/state"), "junk");
  assert.equal(await ground.output([pex]), leaf);

  rmSync(leaf);
  assert.match((await ground.run([pex])).stderr, /files were missing from .*; run again/);
  assert.equal(await ground.output([pex]), leaf);
});

test("the cache is the first place that works, and never a directory that others can write", async (t) => {
  const ground = playground(t);
  const pex = await sample(ground);
  const placeOf = async (env) => {
    const { stdout, stderr } = succeeded(await ground.run([pex], { env }));
    return [stdout.slice(ground.dir.length + 1, stdout.indexOf(`/${CACHE_NAME}`)), stderr];
  };
  assert.deepEqual(await placeOf({ PEX_ROOT: "root", PEX_CACHE_DIR: "please" }), ["root", ""]);
  assert.deepEqual(await placeOf({ PEX_CACHE_DIR: "~/please" }), ["home/please", ""]);
  assert.deepEqual(await placeOf({ XDG_CACHE_HOME: ground.path("xdg") }), ["xdg/pex", ""]);
  assert.deepEqual(await placeOf({ HOME: undefined }), ["tmp", ""]);
  assert.deepEqual(await placeOf({ HOME: ground.path("absent") }), ["tmp", ""]);

  chmodSync(ground.path(`root/${CACHE_NAME}`), 0o777);
  const [place, warning] = await placeOf({ PEX_ROOT: "root" });
  assert.equal(place, "home/.cache/pex");
  assert.match(warning, /^pex: warning: cannot use `.*root` \(not private to this user\); using `.*`\n$/);
  mkdirSync(ground.path("linked"));
  symlinkSync(ground.cache, ground.path(`linked/${CACHE_NAME}`));
  assert.deepEqual(await placeOf({ PEX_ROOT: "linked", PEX_EMIT_WARNINGS: "0" }), ["home/.cache/pex", ""]);
});

test("with PEX_NOCACHE nothing is left behind, even when main raises or forks", async (t) => {
  const ground = playground(t);
  const main = py`
    import os, sys
    if os.fork() == 0:
        sys.exit()
    os.wait()
    import lib.deep.leaf
    raise RuntimeError("failed on purpose")
  `;
  const pex = await sample(ground, { files: { "main.py": main } });
  assert.match((await ground.run([pex], { env: { PEX_NOCACHE: "true" } })).stderr, /failed on purpose\n$/);
  assert.deepEqual([...readdirSync(ground.home), ...readdirSync(ground.path("tmp"))], []);
});

test("overwriting a pex in place does not disturb a process that is running it", async (t) => {
  const ground = playground(t);
  const padding = `# ${seeded(1).bytes(1_200_000).toString("base64")}`;
  const kinds = {
    small: { "lib/deep/leaf.py": "" },
    large: { "lib/deep/leaf.py": "", "padding.py": padding },
    unpacked: { "lib/deep/leaf.py": "", "padding.txt": padding },
  };
  for (const more of Object.values(kinds)) {
    const pex = await ground.pex("app.pex", { files: { "main.py": WAITING, "later.py": "WORD = 'old'", ...more } });
    const running = await startWaiting(ground, [pex]);
    copyFileSync(await ground.pex("new.pex", { files: { "main.py": "print('new')" } }), pex);
    assert.equal(await ground.output([pex]), "new");
    assert.equal(succeeded(await running.finish()).stdout, "ready\nold\n");
  }
});

test("a damaged wheel gives one line, and nothing of it is kept", async (t) => {
  const ground = playground(t);
  const text = seeded(2).bytes(3000).toString("hex");
  const pex = await sample(ground, {
    wheels: [ground.wheel("lib", { "lib/deep/leaf.py": `# ${text}` }, { version: "2" })],
  });
  const bytes = readFileSync(pex);
  bytes[bytes.indexOf("lib/deep/leaf.py", bytes.indexOf("lib-2.dist-info/METADATA")) + 500] ^= 1;
  writeFileSync(pex, bytes);
  const { status, stderr } = await ground.run([pex]);
  assert.equal(status, 1);
  assert.match(stderr, /^app.pex: error: the pex is damaged at `.*lib-2-.*`; copy or build it again\n$/);
  assert.deepEqual(ground.entries("wheels"), []);
});

test("entries are listed, verified, mended and pruned, but never while in use", async (t) => {
  const ground = playground(t);
  // Other tests, and the user, may have a cache in /tmp.
  const tool = async (...args) =>
    (await ground.cacheTool(...args)).entries.filter(({ path }) => path.startsWith(ground.dir));
  const kinds = async (...args) => (await tool(...args)).map(({ kind }) => kind);
  const pex = await sample(ground, { files: { "main.py": WAITING, "later.py": "WORD = 'done'" } });
  const running = await startWaiting(ground, [pex]);

  const listed = await tool("list");
  assert.deepEqual(
    listed.map(({ kind, name }) => [kind, name]),
    [
      ["wheel", "lib-1.0-py3-none-any.whl"],
      ["tree", "lib"],
      ["environment", pex],
    ],
  );
  assert.deepEqual(await kinds("prune", "--days=0", "--dry-run"), []);
  succeeded(await running.finish());

  const faults = async (...args) => (await tool("verify", ...args)).flatMap(({ fault }) => fault ?? []);
  assert.deepEqual(await faults(), []);
  writeFileSync(join(listed[0].path, "site-packages/lib/deep/leaf.py"), "VALUE = ?\n");
  assert.match((await faults("--mend"))[0], /leaf.py` has changed/);
  assert.equal(await ground.output([pex]), "ready\ndone");

  assert.deepEqual(await kinds("prune", "--dry-run"), []);
  assert.deepEqual(await kinds("prune", "--days=0", "--dry-run"), ["wheel", "tree", "environment"]);
  assert.equal((await kinds("list")).length, 3);
});

test("a run that adds to the cache removes what has been idle for a month", async (t) => {
  const ground = playground(t);
  const waiting = { "main.py": WAITING, "later.py": "WORD = 'done'" };
  const running = await startWaiting(ground, [
    await ground.pex("busy.pex", { files: waiting, wheels: [library(ground)] }),
  ]);
  await ground.output([await ground.pex("idle.pex", { wheels: [ground.wheel("idle", {})] }), "-c", ""]);
  const aged = [join(ground.cache, "pruned"), ...["envs", "trees", "wheels"].flatMap(ground.entries)];
  for (const path of aged) utimesSync(path, 1, 1);

  await ground.output([await ground.pex("new.pex", { wheels: [ground.wheel("new", {})] }), "-c", ""]);
  const { entries } = await ground.cacheTool("list");
  const names = entries
    .filter(({ kind, path }) => kind === "wheel" && path.startsWith(ground.dir))
    .map(({ name }) => name);
  assert.deepEqual(names.sort(), ["lib-1.0-py3-none-any.whl", "new-1.0-py3-none-any.whl"]);
  assert.equal(succeeded(await running.finish()).stdout, "ready\ndone\n");
});
