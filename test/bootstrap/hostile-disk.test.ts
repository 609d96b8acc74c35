import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { needs } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { MACHINE, onEveryPython, playground, py } from "./rig.ts";

const UNSHARE = ["unshare", "--map-root-user", "--mount", "--propagation=private"];
const canMount = (t) => needs(t, spawnSync(UNSHARE[0], [...UNSHARE.slice(1), "true"]).status === 0, "mount namespaces");

/** A command line that runs `argv` after shell commands whose mounts only it can see. */
const after = (mounts, argv) => [...UNSHARE, "sh", "-ec", `${mounts.join("\n")}\nexec "$@"`, "sh", ...argv];
const remount = (path, option) => `mount --bind '${path}' '${path}'; mount -o remount,bind,${option} '${path}'`;
const everyPlace = (ground, option) =>
  ["/tmp", "/var/tmp", "/dev/shm", ground.dir].filter(existsSync).map((path) => remount(path, option));

/** One of Python's own extension modules, in a package. */
async function nativeWheel(ground) {
  const find = "import glob, sysconfig; print(glob.glob(sysconfig.get_config_var('DESTSHARED') + '/_queue.*')[0])";
  const files = {
    "fast/__init__.py": "",
    "fast/_queue.so": readFileSync(await ground.output([ground.python, "-c", find])),
  };
  return ground.wheel("fast", files, { tag: `py3-none-linux_${MACHINE}` });
}

const NATIVE = { "main.py": "import fast._queue\nprint(fast.__file__)\n" };

test("a home that is read-only, noexec or full gives way to the next place", async (t) => {
  if (!canMount(t)) return;
  const ground = playground(t);
  const wheels = [await nativeWheel(ground), ground.wheel("big", { "big.bin": seeded(3).bytes(300_000) })];
  const pex = await ground.pex("app.pex", { files: NATIVE, wheels });
  const full = `mount -t tmpfs -o size=200k,mode=700 none '${ground.home}'`;
  for (const mount of [remount(ground.home, "ro"), remount(ground.home, "noexec"), full]) {
    const { stdout, stderr } = await ground.run(after([mount], [pex]));
    assert.deepEqual([stdout.startsWith(ground.path("tmp/")), stderr], [true, ""], mount);
  }
});

test("a cache that was filled still serves when it is read-only", async (t) => {
  if (!canMount(t)) return;
  const ground = playground(t);
  const pex = await ground.pex("app.pex", { files: NATIVE, wheels: [await nativeWheel(ground)] });
  assert.equal(await ground.output([pex]), await ground.output(after(everyPlace(ground, "ro"), [pex])));
});

test("where every place is noexec, pure Python is unpacked and native code is refused", async (t) => {
  if (!canMount(t)) return;
  const ground = playground(t);
  const run = (pex) => ground.run(after(everyPlace(ground, "noexec"), [ground.python, pex]));
  const files = { "main.py": "import pure; print(pure.__file__)" };
  const pure = await ground.pex("pure.pex", { files, wheels: [ground.wheel("pure", { "pure.py": "" })] });
  assert.ok((await run(pure)).stdout.startsWith(ground.home));
  const native = await ground.pex("app.pex", { files: NATIVE, wheels: [await nativeWheel(ground)] });
  assert.match((await run(native)).stderr, /^app.pex: error: .*mounted noexec.*set `PEX_ROOT`.*\n$/);
});

onEveryPython("with nowhere to write, pure Python runs from the archive", async (ground, t) => {
  if (!canMount(t)) return;
  const main = py`
    import importlib.metadata, importlib.resources, pkgutil, sys, warnings, extra, pure.inner, third_party.pure
    assert third_party.pure is pure and sys.from_pth
    assert pkgutil.get_data("pure", "words.txt") == b"words" and pkgutil.get_data("app", "own.txt") == b"own"
    warnings.simplefilter("ignore", DeprecationWarning)
    assert importlib.resources.open_text("pure", "words.txt").read() == "words"
    assert [each.name for each in pkgutil.iter_modules(pure.__path__)] == ["inner"]
    print(importlib.metadata.version("Pure"), flush=True)
    if sys.argv[1:]:
        import fast._queue
  `;
  const pure = {
    "pure/__init__.py": "",
    "pure/inner.py": "",
    "pure/words.txt": "words",
    "pure.pth": "import sys; sys.from_pth = True\nmore\n",
    "more/extra.py": "",
  };
  const pex = await ground.pex("app.pex", {
    files: { "main.py": main, "app/__init__.py": "", "app/own.txt": "own" },
    wheels: [ground.wheel("pure", pure), await nativeWheel(ground)],
    declaredIn: "third_party",
  });
  const run = (argv) => ground.run(after(everyPlace(ground, "ro"), argv));
  for (const way of ground.waysInto(pex)) {
    const { stdout, stderr } = await run(way);
    assert.deepEqual([stderr, stdout], ["", "1.0\n"]);
  }
  const { status, stderr } = await run([pex, "native"]);
  assert.equal(status, 1);
  assert.match(
    stderr,
    /^app.pex: error: `fast._queue` is native code, .*read-only.*set `PEX_ROOT` to a writable directory\n$/,
  );
});

test("a user with no home and no account gets a cache of their own", async (t) => {
  if (!needs(t, process.geteuid() === 0 && existsSync("/usr/bin/python3"), "root and a system Python")) return;
  const ground = playground(t, "/usr/bin/python3");
  const files = { "main.py": "import pure; print(pure.__file__)" };
  const pex = await ground.pex("app.pex", { files, wheels: [ground.wheel("pure", { "pure.py": "" })] });
  await ground.output(["chmod", "1777", ground.dir, ground.path("tmp")]);
  for (const uid of [54321, 54322]) {
    const printed = await ground.output([pex], { uid, gid: uid, env: { HOME: "/nonexistent" } });
    assert.ok(printed.startsWith(ground.path(`tmp/plzpex-1-${uid}/`)), printed);
  }
});
