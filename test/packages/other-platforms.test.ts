import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseCompletePlatform, parsePexPlatform } from "../../src/python/pex-platforms.ts";
import { platformOf } from "../../src/python/platforms.ts";
import { compatibleTags } from "../../src/python/tags.ts";
import { PREAMBLE_DIR } from "../../src/support/installation.ts";
import { madeOnce, shareDownloads } from "../harness/downloads.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { allPythons } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";
import { packageIndex, repoWith, stock } from "./rig.ts";

/** Debian's Python for arm64, unpacked. apt works in a directory of its own, and the machine's state is untouched. */
function arm64Root() {
  const script = `set -e
mkdir -p apt/lists/partial apt/cache/archives/partial root
: > apt/status
options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1
  -o Acquire::Languages=none -o Dir::State="$PWD/apt" -o Dir::State::status="$PWD/apt/status" -o Dir::Cache="$PWD/apt/cache")
# The machine's own hooks would clean its cache, not this one.
printf '#clear APT::Update::Post-Invoke;\\n#clear APT::Update::Post-Invoke-Success;\\n' > apt/config
apt-get -c apt/config "\${options[@]}" update || true
apt-get -c apt/config "\${options[@]}" install -y --download-only --no-install-recommends python3
for package in apt/cache/archives/*.deb; do dpkg-deb -x "$package" root; done
rm -r apt
test -e root/lib || ln -s usr/lib root/lib`;
  return join(madeOnce("arm64", [["bash", "-c", script]]), "root");
}

test("an arm64 pex with a native wheel runs under qemu", async (t) => {
  const qemu = which("qemu-aarch64");
  if (!needs(t, qemu && which("apt-get"), "qemu-aarch64 and apt")) return;
  if (!needs(t, existsSync(join(PREAMBLE_DIR, "linux_arm64")), "the preamble for linux_arm64")) return;
  const root = arm64Root();
  const repo = shareDownloads(withUv(tempRepo(t)));
  const python = [qemu, "-L", root, `${root}/usr/bin/python3`];
  const version = succeeded(await repo.exec([...python, "-V"])).stdout.match(/3\.\d+/)[0];
  // Without binfmt the kernel cannot start an arm64 program, so the preamble is given a script that can.
  repo.write("arm64-python", `#!/bin/sh\nexec ${python.join(" ")} "$@"\n`);
  repo.write("requirements.txt", "jinja2==3.1.6\nmarkupsafe==3.0.3\n");
  repo.write(
    "main.py",
    "import jinja2, platform, markupsafe._speedups as c\nprint(platform.machine(), c.__file__.split('.')[-2], jinja2.Template('{{ x|e }}').render(x='<'))\n",
  );
  repo.write(
    "BUILD",
    `python_requirements(name = "deps", src = "requirements.txt")
python_binary(name = "app", main = "main.py", deps = [":jinja2"], python_version = "${version}", runtime_interpreters = ["${repo.path("arm64-python")}"])`,
  );
  await repo.build("--arch=linux_arm64", "//:app");
  const { stdout } = succeeded(await repo.exec([qemu, repo.path("plz-out/bin/linux_arm64/app.pex")]));
  assert.equal(stdout, `aarch64 cpython-${version.replace(".", "")}-aarch64-linux-gnu &lt;\n`);
});

test("one pex runs under each of its Pythons, with that one's wheels", async (t) => {
  const pythons = allPythons().filter(({ version }) => ["3.9", "3.13"].includes(version));
  if (!needs(t, pythons.length === 2, "Python 3.9 and 3.13")) return;
  const index = stock(await packageIndex(t));
  const pins = ["web-kit[fast]", "ping", "pong", "native", "backport", "maconly", "armonly"].map(
    (name) => `${name}==1.0\n`,
  );
  const repo = repoWith(t, index, {
    "main.py":
      "import importlib.util as u, native, third_party.python.web_kit\nprint(native.TAG[:5], bool(u.find_spec('backport')))\n",
    "third_party/python/requirements.txt": pins.join(""),
    "third_party/python/BUILD": 'python_requirements(name = "deps", src = "requirements.txt")\n',
    BUILD: `
python_binary(name = "locked", main = "main.py", deps = ["//third_party/python:web-kit"], python_version = ["3.9", "3.13"])
pip_library(name = "native", version = "1.0", deps = [":backport"])
pip_library(name = "backport", version = "1.0", marker = "python_version < '3.10'")
python_wheel(name = "ping", version = "1.0")
python_binary(name = "listed", main = "listed.py", deps = [":native", ":ping"], python_version = ["3.9", "3.13"])
`,
    "listed.py": "import importlib.util as u, native, ping\nprint(native.TAG[:5], bool(u.find_spec('backport')))\n",
  });
  await repo.build("//:locked", "//:listed");
  for (const pex of ["locked", "listed"]) {
    const printed = [];
    for (const { path } of pythons) printed.push(succeeded(await repo.exec([path, `plz-out/bin/${pex}.pex`])).stdout);
    assert.deepEqual(printed, ["cp39- True\n", "cp313 False\n"]);
    assert.equal(repo.namesIn(pex).filter((name) => name === "ping").length, 1);
  }
  repo.write("main.py", "print(1)\n");
  assert.ok(!(await repo.build("//:locked")).ran.includes("//:_locked#variants"));
  repo.write("BUILD", 'python_binary(name = "a", python_version = "3")\npython_binary(name = "b", libc = "uclibc")\n');
  const printed = await repo.refused("--keep_going", "//:a", "//:b");
  assert.match(printed, /BUILD:1:.*`3` is not a Python version/);
  assert.match(printed, /BUILD:2:.*`uclibc` is not a C library/);
});

test("the pex tool's platforms are understood", () => {
  const summary = (target) =>
    [platformOf(target), target.markers.python_full_version, compatibleTags(target)[1]].join(" ");
  const written = ["linux-x86_64-cp-38-m", "musllinux_1_2_aarch64-cp-3.12.4-cp312", "macosx-14.0-arm64-cp-313-cp313t"];
  assert.deepEqual(written.map(parsePexPlatform).map(summary), [
    "linux_amd64 3.8.0 cp38-cp38-manylinux_2_17_x86_64",
    "linux_arm64 3.12.4 cp312-cp312-musllinux_1_2_aarch64",
    "darwin_arm64 3.13.0 cp313-cp313t-macosx_14_0_universal2",
  ]);
  assert.throws(() => parsePexPlatform("win_amd64-cp-312-cp312"), /not a platform/);
  const complete = {
    marker_environment: { python_full_version: "3.12.1", platform_release: "6.1" },
    compatible_tags: ["cp312-cp312-manylinux_2_26_aarch64", "py3-none-any"],
  };
  const target = parseCompletePlatform(JSON.stringify(complete), "lambda.json");
  assert.deepEqual([summary(target), target.markers.platform_release], ["linux_arm64 3.12.1 py3-none-any", "6.1"]);
  for (const text of ["{", "null", '{"marker_environment": {"python_version": "3.12"}}']) {
    assert.throws(() => parseCompletePlatform(text, "lambda.json"), /the complete platform `lambda.json`/);
  }
});
