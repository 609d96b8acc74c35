import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { PREAMBLE_DIR } from "../../src/support/installation.ts";
import { needs } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { membersOf, pexInfo, preambleConfig, printed, wheelOf } from "./rig.ts";

test("python_version builds for Pythons other than the one that links, with a set of wheels for each", async (t) => {
  const others = allPythons().filter(({ path }) => !PYTHON.startsWith(dirname(path)));
  if (!needs(t, others.length >= 3, "four Pythons")) return;
  const [first, second, unlisted] = others;
  const tagOf = ({ version }) => `cp${version.replace(".", "")}-none-any`;
  const own = (python) => [
    `x.variants/${python.version}/vendor/own.whl`,
    wheelOf(t, "own", { "own.py": `FOR = "${python.version}"` }, { tag: tagOf(python) }),
  ];
  const repo = tempRepo(t, {
    ...Object.fromEntries([first, second].map(own)),
    "shared.whl": wheelOf(t, "shared", { "shared.py": "" }),
    "tied.whl": wheelOf(t, "tied", {}, { tag: tagOf(first) }),
    "main.py":
      'import json, shared, sys\nfrom vendor import own\nprint(json.dumps([own.FOR, "%d.%d" % sys.version_info[:2]]))',
    BUILD: `
BOTH = ["${first.version}", "${second.version}"]
filegroup(name = "wheels", srcs = ["x.variants", "shared.whl"])
filegroup(name = "tied", srcs = ["tied.whl"])
python_binary(name = "one", main = "main.py", deps = [":wheels"], python_version = "${second.version}")
python_binary(name = "both", main = "main.py", deps = [":wheels"], python_version = BOTH)
python_binary(name = "misfit", deps = [":tied"], python_version = BOTH)
python_binary(name = "stripped", main = "main.py", python_version = BOTH, strip = True)`,
  });
  await repo.build("//:one", "//:both");
  const run = (name, { path }) => repo.exec([`plz-out/bin/${name}.pex`], { env: { PATH: dirname(path) } });
  const wheels = (name) => membersOf(repo.path(`plz-out/bin/${name}.pex`)).filter((each) => each.endsWith(".whl"));

  assert.deepEqual(await printed(run("one", second)), [second.version, second.version]);
  assert.deepEqual(preambleConfig(repo.path("plz-out/bin/one.pex")).interpreters, [
    `python${second.version}`,
    "python3",
  ]);
  assert.deepEqual(pexInfo(repo.path("plz-out/bin/one.pex")).bytecode, []);
  assert.equal(wheels("one").length, 2);

  for (const python of [first, second])
    assert.deepEqual(await printed(run("both", python)), [python.version, python.version]);
  assert.equal(wheels("both").length, 3);
  const refused = await run("both", unlisted);
  assert.ok(
    refused.stderr.includes(`needs Python ==${first.version}.* or Python ==${second.version}.*`),
    refused.stderr,
  );

  const { stderr } = await repo.plz("build", "--keep_going", "//:misfit", "//:stripped");
  assert.ok(stderr.includes(`\`tied-1.0-${tagOf(first)}.whl\`, which does not fit CPython ${second.version}`), stderr);
  assert.match(stderr, /stripped code runs only on the Python 3\.\d+ that compiles it/);
});

test("--arch picks the platform's preamble, and refuses a wheel for another", async (t) => {
  const repo = tempRepo(t, {
    "main.py": "",
    "native.whl": wheelOf(t, "native", {}, { tag: "py3-none-manylinux_2_17_s390x" }),
    BUILD: `
filegroup(name = "wheel", srcs = ["native.whl"])
python_binary(name = "app", main = "main.py")
python_binary(name = "native", deps = [":wheel"])`,
  });
  assert.match(
    (await repo.plz("build", "--arch=linux_riscv64", "//:app")).stderr,
    /cannot be built for linux_riscv64\n[\s\S]*\nhint: choose one of/,
  );
  assert.match((await repo.plz("build", "--arch=linux_arm64", "//:native")).stderr, /does not fit CPython .* aarch64/);
  const path = join(PREAMBLE_DIR, "linux_arm64");
  if (!needs(t, existsSync(path), "the arm64 preamble: npm run preambles -- linux_arm64")) return;
  await repo.build("--arch=linux_arm64", "//:app");
  const preamble = readFileSync(path);
  assert.deepEqual(readFileSync(repo.path("plz-out/bin/linux_arm64/app.pex")).subarray(0, preamble.length), preamble);
});
