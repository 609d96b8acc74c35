import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { PREAMBLE_DIR } from "../../src/support/installation.ts";
import { HOST_PLATFORM } from "../../src/support/platform.ts";
import { needs, succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { wheelOf } from "../pex/rig.ts";
import {
  CONFIG,
  container,
  hasTools,
  inspect,
  isRoot,
  makeBase,
  pretendPython,
  startRegistry,
  tool,
  VERSION,
} from "./rig.ts";

const MACHINE = HOST_PLATFORM.arch === "arm64" ? "aarch64" : "x86_64";
const groups = (...names) => names.map((name) => `filegroup(name = "${name}", srcs = ["in/${name}"])`).join("\n");

function withGlibc(root) {
  mkdirSync(join(root, "lib"));
  writeFileSync(join(root, "lib/libc.so.6"), "\0GNU C Library (Test GLIBC 2.31-1) stable release version 2.31.\n\0");
}

test("a base whose Python will not do fails the build, which says what it has", async (t) => {
  if (!hasTools(t, "umoci") || !isRoot(t)) return;
  const cases = {
    empty: [":pure", null, /none of the pex's interpreters: `python3`, `python3\.\d+`[\s\S]*it has no Python at all/],
    hidden: [
      ":pure",
      ":moved",
      /the image has Python 3\.12 at `\/opt\/py\/bin\/python3\.12`\n.*`runtime_interpreters`/,
    ],
    abi: [
      ":tied",
      ":older",
      /`\/usr\/bin\/python3` is Python 3\.8, and with glibc-2\.31 it cannot load `tied-1\.0-cp39/,
    ],
    glibc: [":recent", ":older", /it cannot load `recent-1\.0-py3-none-manylinux_2_34/],
    range: [":ranged", ":older", /is Python 3\.8, and the pex needs >=3\.9/],
    foreign: [":pure", ":riscv", /is for linux_riscv64, not linux_/],
    junk: [":pure", "//:main", /cannot read `main\.py`: it is damaged, cut short, or not a zip or tar archive/],
    folder: [":pure", ":wheels", /has neither `index.json` nor `manifest.json`/],
    program: [":tied.whl", ":older", /is not a pex that plzpex made/],
  };
  const repo = tempRepo(t, {
    ".plzconfig": CONFIG,
    "main.py": "print('only some text')\n",
    "in/wheels/readme": "",
    "in/tied.whl": wheelOf(t, "tied", {}, { tag: `cp39-abi3-manylinux_2_17_${MACHINE}` }),
    "in/recent.whl": wheelOf(t, "recent", {}, { tag: `py3-none-manylinux_2_34_${MACHINE}` }),
    BUILD: `${groups("moved", "older", "riscv", "wheels", "tied.whl", "recent.whl")}
filegroup(name = "main", srcs = ["main.py"])
python_binary(name = "pure", runtime_interpreters = ["python3"])
python_binary(name = "ranged", runtime_interpreters = ["python3"], interpreter_constraints = ">=3.9")
[python_binary(name = name, runtime_interpreters = ["python3"], deps = [f":{name}.whl"]) for name in ["tied", "recent"]]
${Object.entries(cases)
  .map(
    ([name, [binary, base]]) =>
      `python_image(name = "${name}", binary = "${binary}", base = ${base ? `"${base}"` : "None"})`,
  )
  .join("\n")}`,
  });
  const removeUsr = (root) => rmSync(join(root, "usr"), { recursive: true });
  makeBase(t, repo.path("in/moved"), [pretendPython("usr", VERSION), pretendPython("opt/py", "3.12"), removeUsr]);
  makeBase(t, repo.path("in/older"), [pretendPython("usr", "3.8"), withGlibc]);
  makeBase(t, repo.path("in/riscv"), [], ["--architecture=riscv64"]);
  const { status, stderr } = await repo.plz("build", "--keep_going", ...Object.keys(cases).map((name) => `//:${name}`));
  assert.equal(status, 2);
  for (const [, , message] of Object.values(cases)) assert.match(stderr, message);
});

test("bases from archives, from other images, and of another Python", async (t) => {
  if (!hasTools(t, "umoci", "skopeo") || !isRoot(t)) return;
  const repo = tempRepo(t, {
    ".plzconfig": CONFIG,
    "main.py": "",
    "in/old.whl": wheelOf(t, "old", { "old.py": "" }),
    BUILD: `${groups("docker.tar", "oci.tar", "other", "old.whl")}
python_binary(name = "first", main = "main.py", deps = [":old.whl"], runtime_interpreters = ["python3"])
python_binary(name = "second", main = "main.py", runtime_interpreters = ["python3"])
python_image(name = "docker", binary = ":first", base = ":docker.tar", workdir = "/")
python_image(name = "stacked", binary = ":second", base = ":docker", tag = "v2")
python_image(name = "oci", binary = ":second", base = ":oci.tar")
python_image(name = "slow", binary = ":first", base = ":other")`,
  });
  makeBase(
    t,
    join(repo.base, "layout"),
    [pretendPython("usr", VERSION)],
    ["--config.user=7", "--config.label=from=base"],
  );
  makeBase(t, repo.path("in/other"), [pretendPython("usr", "3.19")]);
  for (const form of ["docker", "oci"]) {
    tool("skopeo", "copy", `oci:${repo.base}/layout:base`, `${form}-archive:${repo.path(`in/${form}.tar`)}`);
  }
  await repo.build("//:stacked", "//:oci");
  const { Cmd, User, Labels, WorkingDir } = inspect(repo.path("plz-out/gen/oci")).config.config;
  assert.deepEqual([Cmd, User, Labels, WorkingDir], [undefined, "7", { from: "base" }, "/app"]);
  const installed = (image, version) =>
    readdirSync(
      join(container(t, repo.path(`plz-out/gen/${image}`)).root, `opt/pex/lib/python${version}/site-packages`),
    );
  assert.ok(installed("docker:latest", VERSION).includes("old.py"));
  assert.ok(!installed("stacked:v2", VERSION).includes("old.py"));

  const { stderr } = await repo.build("//:slow");
  assert.match(stderr, /warning: the image has Python 3\.19 .* give python_image `interpreter = "python3\.19"`/);
  assert.ok(installed("slow:latest", "3.19").includes("old.py"));
});

test("several platforms share an index, which can be pushed and used as a base", async (t) => {
  if (!hasTools(t, "umoci", "skopeo", "docker-registry") || !isRoot(t)) return;
  const architectures = ["amd64", "arm64"];
  const preambles = architectures.map((arch) => join(PREAMBLE_DIR, `linux_${arch}`));
  if (!needs(t, preambles.every(existsSync), "both Linux preambles: npm run preambles -- --all")) return;
  const repo = tempRepo(t, {
    ".plzconfig": CONFIG,
    "app/main.py": "",
    "app/BUILD": `
filegroup(name = "base", srcs = [CONFIG.ARCH])
python_binary(name = "app", main = "main.py", runtime_interpreters = ["python3"], visibility = ["PUBLIC"])
python_image(name = "image", binary = ":app", base = ":base", platforms = ["linux_amd64", "linux_arm64"])`,
  });
  for (const arch of architectures) {
    makeBase(t, repo.path(`app/${arch}`), [pretendPython("usr", VERSION)], [`--architecture=${arch}`]);
  }
  const registry = await startRegistry(t);
  const pinned = succeeded(await repo.plz("run", "//app:image_push", "--", `${registry}/app`)).stdout.trim();
  for (const [i, arch] of architectures.entries()) {
    const copy = `${repo.base}/${arch}:latest`;
    tool(
      "skopeo",
      "copy",
      "--src-tls-verify=false",
      `--override-arch=${arch}`,
      `docker://${registry}/app`,
      `oci:${copy}`,
    );
    const preamble = readFileSync(preambles[i]);
    assert.ok(
      readFileSync(join(container(t, copy).root, "app/app.pex"))
        .subarray(0, preamble.length)
        .equals(preamble),
    );
  }

  repo.write("top/BUILD", `python_image(name = "top", binary = "//app", base = "${pinned}")`);
  await repo.build("--arch=linux_arm64", "//top");
  assert.equal(inspect(repo.path("plz-out/gen/linux_arm64/top/top")).config.architecture, "arm64");
});
