import assert from "node:assert/strict";
import { copyFileSync, cpSync, existsSync, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { shareDownloads } from "../harness/downloads.ts";
import { succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { tempRepo } from "../harness/repo.ts";
import { printed } from "../pex/rig.ts";
import { CONFIG, container, distroless, hasTools, inspect, isRoot, makeBase, startRegistry, tool } from "./rig.ts";

const MAIN = `
import json, os, signal, subprocess, sys
compiled = []
sys.addaudithook(lambda event, args: event == "compile" and str(args[1]).startswith("/opt") and compiled.append(args[1]))
import numpy
from app import words

if sys.argv[1:] == ["wait"]:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(42))
    print("process", os.getpid(), flush=True)
    while True:
        signal.pause()
child = subprocess.check_output([sys.executable, "-c", "import numpy, app.words; print('child')"], text=True)
facts = [int(numpy.arange(4).sum()), words.WORD, child, sys.argv[1:], os.getuid(), os.access(".", os.W_OK)]
print(json.dumps(facts if sys.argv[1:] == ["bare"] else [*facts, compiled, open("app/data.txt").read(), os.environ["PATH"]]))
`;

const FILES = {
  ".plzconfig": CONFIG,
  BUILD: 'filegroup(name = "base", srcs = ["layout"], visibility = ["PUBLIC"])',
  "app/BUILD": `
pip_library(name = "numpy", version = "2.2.6", licences = ["BSD-3-Clause"])
python_binary(name = "app", main = "main.py", srcs = ["words.py"], data = ["data.txt"], deps = [":numpy"], runtime_interpreters = ["python3"])
python_image(
    name = "image",
    binary = ":app",
    base = "//:base",
    user = "65532:65532",
    env = {"PATH": "/extra:$PATH"},
    args = ["usual"],
    ports = [8080, "53/udp"],
    image_labels = {"team": "a=b"},
    files = {"/bin/tool": "tool.sh", "/shared/": "conf"},
)`,
  "app/main.py": MAIN,
  "app/words.py": 'WORD = "first"\n',
  "app/data.txt": "some data",
  "app/tool.sh": "#!/bin/sh\n",
  "app/conf/a b.ini": "",
};

test("an application with numpy, in a base with Python and no shell", async (t) => {
  if (!hasTools(t, "umoci", "skopeo", "runc", "docker-registry") || !isRoot(t)) return;
  const checkout = (name) => withUv(shareDownloads(tempRepo(t, FILES, { name })));
  const repo = checkout("repo");
  makeBase(t, repo.path("layout"), [distroless]);
  await repo.build("//app:image", "//app:image_tar");
  const layout = repo.path("plz-out/gen/app/image");
  const first = inspect(layout);

  await t.test("skopeo reads the layout and the tar", () => {
    const { config } = JSON.parse(tool("skopeo", "inspect", "--config", `oci:${layout}:latest`));
    assert.deepEqual(config.Entrypoint, ["/app/app.pex"]);
    assert.deepEqual([config.ExposedPorts, config.Labels], [{ "53/udp": {}, "8080/tcp": {} }, { team: "a=b" }]);
    for (const form of ["docker-archive", "oci-archive"]) {
      const loaded = JSON.parse(tool("skopeo", "inspect", "--config", `${form}:${layout}.tar`));
      assert.deepEqual(loaded.rootfs, first.config.rootfs);
    }
  });

  const app = container(t, `${layout}:latest`);
  await t.test("runc runs it as uid 65532 with a read-only root, compiling nothing", async () => {
    for (const absent of ["bin/sh", "usr/bin/env", "tmp"]) assert.ok(!existsSync(join(app.root, absent)));
    const facts = [6, "first", "child\n", ["usual"], 65532, false, [], "some data", "/extra:/usr/bin:/bin"];
    assert.deepEqual(await printed(app.start().done), facts);
  });

  await t.test("extra files respect the base's links and modes", () => {
    assert.ok(lstatSync(join(app.root, "bin")).isSymbolicLink());
    assert.equal(lstatSync(join(app.root, "usr/bin/tool")).mode & 0o7777, 0o755);
    assert.equal(lstatSync(join(app.root, "shared")).mode & 0o7777, 0o1777);
    assert.deepEqual(readdirSync(join(app.root, "shared/conf")), ["a b.ini"]);
  });

  await t.test("as process 1, its SIGTERM handler runs and its status comes back", async () => {
    const running = app.start(["/app/app.pex", "wait"]);
    await running.printed(/^process 1\n/);
    app.signal("TERM");
    assert.equal((await running.done).status, 42);
  });

  await t.test("a bare pex, copied into the base, runs too", async (t) => {
    const bare = container(t, `${repo.path("layout")}:base`);
    copyFileSync(repo.path("plz-out/bin/app/app.pex"), join(bare.root, "app.pex"));
    bare.spec.process.user = { uid: 65532, gid: 65532 };
    bare.spec.mounts.push({ destination: "/tmp", type: "tmpfs", source: "tmpfs" });
    assert.deepEqual(await printed(bare.start(["/app.pex", "bare"]).done), [
      6,
      "first",
      "child\n",
      ["bare"],
      65532,
      false,
    ]);
  });

  await t.test("another checkout gives the same digest", async () => {
    const other = checkout("elsewhere/an other");
    cpSync(repo.path("layout"), other.path("layout"), { recursive: true });
    succeeded(await other.start(["build", "//app:image"], { env: { TZ: "Asia/Tokyo" } }).done);
    assert.equal(inspect(other.path("plz-out/gen/app/image")).digest, first.digest);
  });

  await t.test("an edit changes only the last layer, and the second push sends under 1%", async (t) => {
    const reference = `${await startRegistry(t)}/team/app`;
    const push = async (tag) => {
      const { stdout, stderr } = succeeded(await repo.plz("run", "//app:image_push", "--", `${reference}:${tag}`));
      assert.equal(stdout, `${reference}:${tag}@${inspect(layout).digest}\n`);
      return /Sent (\S+) MB; (\S+) MB was there already/.exec(stderr).slice(1).map(Number);
    };
    const [whole, present] = await push("one");
    assert.equal(present, 0);

    repo.write("app/words.py", 'WORD = "second"\n');
    const { ran } = await repo.build("//app:image");
    assert.deepEqual(
      ran.filter((label) => /#(base|files|deps)$/.test(label)),
      [],
    );
    const [before, after] = [first, inspect(layout)].map(({ manifest }) => manifest.layers);
    assert.deepEqual(after.slice(0, -1), before.slice(0, -1));
    assert.notDeepEqual(after.at(-1), before.at(-1));

    const [sent] = await push("two");
    t.diagnostic(`the pushes sent ${whole} MB and ${sent} MB`);
    assert.ok(sent > 0 && sent < whole / 100);
    const pushed = JSON.parse(tool("skopeo", "inspect", "--tls-verify=false", `docker://${reference}:two`));
    assert.equal(pushed.Digest, inspect(layout).digest);
  });
});
