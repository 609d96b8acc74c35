import assert from "node:assert/strict";
import { utimesSync } from "node:fs";
import { test } from "node:test";
import { writeZip } from "../../src/archive/zip-writer.ts";
import { digestFile } from "../../src/fs/digest.ts";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { printed, WITH_PYTHON, wheelOf } from "./rig.ts";

test("two checkouts give the same bytes, which are a zip that other tools read", async (t) => {
  const files = {
    "app/BUILD": `
filegroup(name = "wheel", srcs = ["dep.whl"])
python_library(name = "lib", srcs = ["sets.py", "é.py"], resources = ["run.sh"])
python_binary(name = "app", main = "main.py", deps = [":lib", ":wheel"])`,
    "app/dep.whl": wheelOf(t, "dep", { "dep.py": "VALUE = 5\n" }),
    "app/sets.py": 'def known(x):\n    return x in {"a", "b", None, 3, ("c", 1.5)}\n',
    "app/é.py": "",
    "app/run.sh": "#!/bin/sh\n",
    "app/main.py": "import dep\nprint(dep.VALUE)\n",
  };
  const pex = "plz-out/bin/app/app.pex";
  const [one, two] = [tempRepo(t, files), tempRepo(t, files, { name: "deeper/é two" })];
  utimesSync(two.path("app/sets.py"), 1e9, 1e9);
  await one.build("//app");
  const elsewhere = { cwd: "app", env: { TZ: "Asia/Tokyo", LANG: "tr_TR.UTF-8", PYTHONOPTIMIZE: "2" } };
  succeeded(
    await two.exec(
      ["sh", "-c", 'umask 077; exec "$@"', "-", process.execPath, PLZ_SCRIPT, "build", "-n1", ":app"],
      elsewhere,
    ),
  );
  assert.equal(digestFile(one.path(pex)), digestFile(two.path(pex)));

  assert.equal(await printed(one.exec([PYTHON, pex])), 5);
  assert.match(succeeded(await one.exec([PYTHON, "-m", "zipfile", "-t", pex])).stdout, /^Done testing/);
  if (!needs(t, which("unzip"), "unzip")) return;
  const { stdout, stderr } = succeeded(await one.exec(["unzip", "-tq", pex]));
  assert.deepEqual([stdout, stderr], [`No errors detected in compressed data of ${pex}.\n`, ""]);
});

test("the tools give the same bytes as programs in a staged directory", async (t) => {
  const repo = tempRepo(t, {
    "p/BUILD": 'python_binary(name = "app", main = "a b.py")',
    ".plzconfig": WITH_PYTHON,
    "p/a b.py": "print(1)\n",
  });
  await repo.build("//p:app");
  const platform = [`--building-interpreter=${PYTHON}`, "--module-dir=third_party.python", `--python=${PYTHON}`];
  const staged = tempRepo(t, { "p/a b.py": "print(1)\n" });
  staged.remove(".plzconfig");
  succeeded(await staged.plz("tool", "pack", "--out=p/._app#lib.pex.zip", `--python=${PYTHON}`, "--sources=p/a b.py"));
  succeeded(await staged.plz("tool", "link", "--out=../app.pex", "--main=p/a b.py", ...platform));
  assert.equal(digestFile(staged.path("../app.pex")), digestFile(repo.path("plz-out/bin/p/app.pex")));
});

test("a pex with more than 65,535 files runs", async (t) => {
  const repo = tempRepo(t, {
    BUILD:
      'filegroup(name = "many", srcs = ["many.pex.zip"])\npython_binary(name = "app", main = "main.py", deps = [":many"])',
    "main.py": "import zzz\nprint(zzz.LAST)\n",
  });
  writeZip(repo.path("many.pex.zip"), (zip) => {
    for (let i = 0; i < 66_000; i++) zip.add(`hints/${i}.pyi`, "");
    zip.add("zzz.py", "LAST = 66000\n");
  });
  assert.equal(await printed(repo.plz("run", "//:app")), 66_000);
  // Older versions cannot run a zip64 archive by themselves.
  const recent = allPythons().find(({ version }) => Number(version.slice(2)) >= 13);
  if (needs(t, recent, "Python 3.13"))
    assert.equal(await printed(repo.exec([recent.path, "plz-out/bin/app.pex"])), 66_000);
});

/** Stands in for a Node that links another zlib. */
const OTHER_ZLIB = `const zlib = require("node:zlib");
for (const name of ["deflateRaw", "deflateRawSync"]) {
  const original = zlib[name];
  zlib[name] = (bytes, options, ...rest) => original(bytes, { ...options, level: 1 }, ...rest);
}`;

test("every Node gives the same bytes, including those that NODE_BINS lists", async (t) => {
  const files = {
    BUILD: `python_library(name = "lib", resources = ["large.txt"])
python_binary(name = "app", main = "main.py", deps = [":lib"])
tarball(name = "packed", srcs = ["large.txt"])`,
    "main.py": "print('hello')\n".repeat(20),
    "large.txt": Array.from({ length: 300_000 }, (_, at) => at * at).join(),
    "other-zlib.cjs": OTHER_ZLIB,
  };
  const others = process.env.NODE_BINS?.split(":").map((path) => [path]) ?? [];
  const digests = new Set();
  for (const node of [[process.execPath], [process.execPath, "--require", "./other-zlib.cjs"], ...others]) {
    const repo = tempRepo(t, files);
    const { stdout } = succeeded(await repo.exec([...node, PLZ_SCRIPT, "build", "//:app", "//:packed"]));
    digests.add(stdout.replace(/.+/g, (path) => digestFile(repo.path(path))));
  }
  assert.equal(digests.size, 1, [...digests].join("\n"));
});
