import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { withZip } from "../../src/archive/zip-reader.ts";
import { run, start, which } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { container, hasTools, makeBase } from "../image/rig.ts";
import { canChroot, copyLibraries, copyPython, MOVABLE_PYTHON, pexInfo, printed, wheelOf } from "./rig.ts";

const MAIN = `
import dep, json, subprocess, sys
child = subprocess.check_output([sys.executable, "-c", "import dep; print(dep.VALUE)"], text=True)
print(json.dumps([child, sys.base_prefix]))`;

test("a pex that carries its Python", async (t) => {
  if (!canChroot(t)) return;
  const repo = tempRepo(t, {
    ".plzconfig": `[Plugin "python"]\nDefaultInterpreter = ${MOVABLE_PYTHON}\n`,
    "main.py": MAIN,
    "dep.whl": wheelOf(t, "dep", { "dep.py": "VALUE = 5\n" }),
    "fake/bin/python3": "#!/bin/sh\n",
    "fake/lib/python3.19/os.py": "",
    BUILD: `
[filegroup(name = name, srcs = [src]) for name, src in {"wheel": "dep.whl", "cpython": "python.tar", "base": "layout"}.items()]
python_binary(name = "app", main = "main.py", deps = [":wheel"], embed_interpreter = ":cpython")
python_image(name = "image", binary = ":app", base = ":base")
python_image(name = "without_libc", binary = ":app")
python_binary(name = "folder", main = "main.py", embed_interpreter = "fake")
python_binary(name = "other_version", embed_interpreter = "fake", python_version = "3.12")
python_binary(name = "no_python", embed_interpreter = ":wheel")`,
  });
  const prefix = join(repo.base, "python");
  copyPython(prefix);
  execFileSync("tar", ["-cf", repo.path("python.tar"), "-C", repo.base, "python"]);
  await repo.build("//:app");
  const pex = repo.path("plz-out/bin/app.pex");
  const root = join(repo.base, "root");
  copyLibraries(prefix, root);
  copyFileSync(pex, join(root, "app.pex"));
  const inRoot = (program = "/app.pex") => [which("chroot"), "--userspec=65534:65534", root, program];
  const pythons = "/tmp/plzpex-1-65534/pythons";
  const digest = pexInfo(pex).embedded_python;
  const expected = ["5\n", `${pythons}/${digest}`];

  await t.test("with nowhere to write, it names PEX_ROOT", async () => {
    const { status, stderr } = await run(inRoot(), { env: { HOME: "/" } });
    assert.equal(status, 1);
    assert.match(
      stderr,
      /nowhere to unpack this pex's Python\n {2}\/+\.cache\/pex: permission denied\nhint: set PEX_ROOT/,
    );
  });

  await t.test("damage is reported, and leaves nothing for other pexes to trust", async () => {
    mkdirSync(join(root, "tmp"));
    chmodSync(join(root, "tmp"), 0o1777);
    const bytes = readFileSync(pex);
    bytes[withZip(pex, (zip) => zip.dataOffset(zip.find(".deps/python.zip"))) + 100_000] ^= 1;
    writeFileSync(join(root, "damaged.pex"), bytes, { mode: 0o755 });
    assert.match(
      (await run(inRoot("/damaged.pex"), { env: {} })).stderr,
      /^\S+ fatal: this pex is cut off or damaged .*\n$/,
    );
    assert.deepEqual(readdirSync(root + pythons), []);
  });

  await t.test(
    "it runs in a root with a C library and no Python, unpacking once after a run that was killed",
    async () => {
      const env = { PLZ_PEX_PREAMBLE_VERBOSITY: "info" };
      const killed = start(inRoot(), { env });
      await killed.printed(/unpacking Python/);
      killed.child.kill("SIGKILL");
      await killed.done;
      const results = await Promise.all(Array.from({ length: 5 }, () => run(inRoot(), { env })));
      for (const result of results) assert.deepEqual(await printed(result), expected);
      assert.ok(results.filter(({ stderr }) => stderr.includes("unpacking Python")).length <= 1);
      assert.deepEqual(readdirSync(root + pythons), [digest]);
    },
  );

  await t.test("an installation that has lost its program is mended", async () => {
    rmSync(join(root, pythons, digest, "bin"), { recursive: true });
    assert.deepEqual(await printed(run(inRoot(), { env: {} })), expected);
  });

  await t.test("in an image it is installed", async (t) => {
    if (!hasTools(t, "umoci", "runc")) return;
    makeBase(t, repo.path("layout"), [(rootfs) => copyLibraries(prefix, rootfs)]);
    await repo.build("//:image");
    assert.deepEqual(await printed(container(t, repo.path("plz-out/gen/image:latest")).start().done), [
      "5\n",
      "/opt/python",
    ]);
  });

  await t.test("the pex is built for the embedded version, and what cannot work is refused", async () => {
    await repo.build("//:folder");
    assert.deepEqual(pexInfo(repo.path("plz-out/bin/folder.pex")).bytecode, []);
    const { stderr } = await repo.plz("build", "--keep_going", "//:other_version", "//:no_python", "//:without_libc");
    assert.match(stderr, /the embedded Python is 3\.19, and the pex is for 3\.12/);
    assert.match(stderr, /`:wheel` holds no Python/);
    assert.match(stderr, /the embedded Python needs `\/lib\S*\/ld-linux\S+`, which the image does not have/);
  });
});
