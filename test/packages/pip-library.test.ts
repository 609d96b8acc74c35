import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { digestFile } from "../../src/fs/digest.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { tempDir } from "../harness/repo.ts";
import { makeWheel, packageIndex, repoWith, stock } from "./rig.ts";

const binary = (...deps) =>
  `python_binary(name = "python", deps = ${JSON.stringify(deps.map((name) => `:${name}`))})\n`;

for (const client of ["uv", "pip"]) {
  test(`${client} fetches wheels and builds sources, once`, async (t) => {
    const index = stock(await packageIndex(t));
    index.sourceArchive("handmade", "1.0");
    const BUILD = `
pip_library(name = "kit", package_name = "web.kit[fast]", version = "1.0", deps = [":native"])
pip_library(name = "native", version = ">=0.5,<2")
pip_library(name = "handmade", version = "1.0")
pip_library(name = "winonly", version = "1.0", marker = "sys_platform == 'win32'")
pip_library(name = "lonely", version = "1.0")
${binary("kit", "handmade", "winonly")}`;
    const repo = repoWith(t, index, { "third_party/python/BUILD": BUILD }, { client, name: "a repo" });
    await repo.build("//third_party/python:python");
    assert.deepEqual(index.fetched(), ["handmade", "native", "web-kit"]);
    const code = `import sys, web_kit, handmade, third_party.python.native as n, native
print(n is native, native.TAG.startswith("cp3%d-" % sys.version_info[1]))`;
    assert.equal(await repo.evaluate("third_party/python/python", code), "True True");
    const delivered = repo.path("plz-out/gen/third_party/python/kit.whl");
    assert.equal(digestFile(delivered), digestFile(`${index.dir}/web_kit-1.0-py3-none-any.whl`));

    const first = digestFile(repo.path("plz-out/bin/third_party/python/python.pex"));
    index.stop();
    repo.remove("plz-out");
    const { ran } = await repo.build("-o", "cache.dir:", "//third_party/python:python");
    assert.ok(ran.includes("//third_party/python:handmade"));
    assert.equal(digestFile(repo.path("plz-out/bin/third_party/python/python.pex")), first);
    assert.deepEqual(repo.builds(), ["handmade"]);
  });

  test(`${client} looks where the rule says, and names what it cannot find`, async (t) => {
    const [index, other] = [await packageIndex(t), await packageIndex(t, { login: "me:hunter2-secret" })];
    index.wheel("public", "1.0");
    other.wheel("private", "1.0");
    const BUILD = `
filegroup(name = "vendored", srcs = glob(["vendor/*.whl"]))
pip_library(name = "labelled", version = "1.0", repo = ":vendored", use_pypi = False)
pip_library(name = "private", version = "1.0", pip_flags = "-U -i ${other.simple.replace("//", "//me:hunter2-secret@")}")
pip_library(name = "public", version = "1.0", repo = "vendor", use_pypi = False)
pip_library(name = "absent", version = "9.9", pip_flags = "-i ${other.simple.replace("//", "//me:hunter2-secret@")}")
`;
    const repo = repoWith(t, index, { BUILD: BUILD }, { client });
    makeWheel(repo.path("vendor"), "labelled", "1.0");
    await repo.build("//:labelled", "//:private");
    assert.deepEqual(other.fetched(), ["private"]);
    repo.write("BUILD", BUILD.replace(/(name = "absent",) /, "$1\n  ").replace(/9.9", /, '9.9",\n  '));
    const printed = await repo.refused("--keep_going", "//:public", "//:absent");
    assert.match(printed, new RegExp(`BUILD:5:.*${client} cannot fetch \`public==1.0\` for CPython 3`));
    assert.match(printed, /cannot fetch `absent==9.9`/);
    assert.doesNotMatch(printed, /hunter2/);
    assert.deepEqual(index.fetched(), []);
  });
}

test("strip, patch, commands and install_subdirectory change the wheel", async (t) => {
  if (!needs(t, which("patch"), "patch")) return;
  const index = await packageIndex(t);
  const files = {
    "edited/tests/big.py": "",
    "edited/a.pyi": "",
    "edited/one.py": "X = 1\n",
    "edited/two.py": "X = 1\n",
  };
  index.wheel("edited", "1.0", { files: { ...files, "edited/three.py": "X = 1\n" } });
  index.wheel("moved", "1.0");
  const patch = (from, to, value) => `--- ${from}\n+++ ${to}\n@@ -1 +1 @@\n-X = 1\n+X = ${value}\n`;
  const repo = repoWith(t, index, {
    "please.patch": patch("pip_install/edited/edited/one.py", "pip_install/edited/edited/one.py", 2),
    "git.patch": patch("a/edited/two.py", "b/edited/two.py", 3),
    "windows.patch": `\uFEFF${patch("edited/three.py", "edited/three.py", 4).replaceAll("\n", "\r\n")}`,
    "stale.patch": patch("edited/one.py", "edited/one.py", 2).replace("-X = 1", "-Y = 1"),
    BUILD: `
pip_library(
    name = "edited",
    version = "1.0",
    strip = ["tests", "*.pyi"],
    patch = ["please.patch", "git.patch", "windows.patch"],
    post_install_commands = ["echo 'X = 5' > pip_install/edited/edited/four.py"],
)
pip_library(name = "moved", version = "1.0", install_subdirectory = True, outs = ["inner"], zip_safe = False)
pip_library(name = "stale", package_name = "edited", version = "1.0", patch = "stale.patch")
pip_library(name = "failing", package_name = "edited", version = "1.0", post_install_commands = ["echo oops; exit 3"])
python_binary(name = "python", srcs = ["own.py"], deps = [":edited", ":moved"])
python_binary(name = "later", deps = [":edited"], python_version = ["3.12", "3.13"])
`,
    "own.py": "",
  });
  await repo.build("//:python", "//:later");
  const code = `import os, own, inner.moved, importlib.metadata as m
from edited import one, two, three, four
print(one.X, two.X, three.X, four.X, os.path.isfile(own.__file__))
print(*sorted(f.name for f in m.files("edited") if f.parts[0] == "edited"))`;
  assert.equal(await repo.evaluate("python", code), "2 3 4 5 True\n__init__.py four.py one.py three.py two.py");
  const forOtherPython = repo.path("plz-out/gen/.later.variants/3.13/edited-1.0-py3-none-any.whl");
  assert.equal(digestFile(forOtherPython), digestFile(repo.path("plz-out/gen/edited.whl")));
  const printed = await repo.refused("--keep_going", "//:stale", "//:failing");
  assert.match(printed, /the patch `stale.patch` does not apply.*Hunk #1 FAILED/s);
  assert.match(printed, /`post_install_commands` ended with status 3.*oops/s);
});

test("hashes cover the published file, and plz hash --update replaces one of Please's", async (t) => {
  const index = await packageIndex(t);
  const wheel = index.wheel("pinned", "1.0", { files: { "pinned/tests/a.py": "" } });
  const archive = index.sourceArchive("handmade", "1.0");
  const repo = repoWith(t, index, {
    BUILD: `
pip_library(name = "pinned", version = "1.0", strip = ["tests"], hashes = ["${"a".repeat(40)}"])
pip_library(name = "handmade", version = "1.0", hashes = ["sha256: ${"b".repeat(64)}"])
pip_library(name = "bare", package_name = "pinned", version = "1.0", strip = ["tests"])
python_binary(name = "later", deps = [":pinned"], python_version = "3.13")
`,
  });
  const printed = await repo.refused("--keep_going", "//:pinned", "//:handmade");
  assert.match(printed, /BUILD:2:.*does not match.*Please made covers its own zip.*plz hash --update \/\/:pinned/s);
  assert.deepEqual(repo.builds(), [], "a source that fails its hash is not run");
  assert.ok(succeeded(await repo.plz("hash", "//:bare")).stdout.includes(digestFile(wheel)));
  succeeded(await repo.plz("hash", "--update", "//:pinned", "//:handmade"));
  for (const file of [wheel, archive]) assert.ok(repo.read("BUILD").includes(digestFile(file)));
  await repo.build("//:pinned", "//:handmade");

  index.wheel("pinned", "1.0", { tag: "cp313-none-any" });
  assert.match(await repo.refused("//:later"), /`pinned-1.0-cp313-none-any.whl` does not have the hash/);
});

test("licences come from the metadata unless the rule gives them", async (t) => {
  const index = await packageIndex(t);
  index.wheel("either", "1.0", { metadata: ["License-Expression: GPL-3.0 OR MIT"] });
  index.wheel("strict", "1.0", { metadata: ["License: UNKNOWN", "Classifier: License :: OSI Approved :: AGPL"] });
  index.wheel("silent", "1.0", { metadata: ["License: UNKNOWN"] });
  const repo = repoWith(t, index, {
    ".plzconfig": "[Licences]\nAccept = MIT\n",
    BUILD: `
[pip_library(name = name, version = "1.0") for name in ["either", "strict", "silent"]]
pip_library(name = "told", package_name = "strict", version = "1.0", licences = ["MIT"])
`,
  });
  assert.match((await repo.build("//:either", "//:told", "//:silent")).stderr, /`silent` names no licence/);
  assert.match(await repo.refused("//:strict"), /licensed under `AGPL`/);
  assert.match(await repo.refused("-o", "plugin.python.requirelicences:true", "//:silent"), /names no licence/);
});

test("the older settings choose the pip, its flags and its places", async (t) => {
  const index = await packageIndex(t);
  const repo = repoWith(t, index, { BUILD: 'pip_library(name = "local", version = "1.0")\n' });
  makeWheel(repo.path("links"), "local", "1.0");
  repo.write("my-pip", `#!/bin/sh\necho "$@" > "${repo.base}/arguments"\nexec python3 -m pip "$@"\n`);
  const settings = `PipTool = ${repo.path("my-pip")}\nPipFlags = --retries 0\nUsePypi = false\n`;
  repo.write(".plzconfig", `[python]\n${settings}DefaultPipRepo = ${repo.path("links")}\n`);
  await repo.build("//:local");
  assert.match(readFileSync(`${repo.base}/arguments`, "utf8"), /--find-links=\S+links --no-index --retries 0/);
});

test("an index whose file differs from its listing is refused, and a damaged cache is repaired", async (t) => {
  const index = await packageIndex(t);
  const [good, bad] = [index.wheel("good", "1.0"), index.wheel("bad", "1.0")];
  const other = readFileSync(makeWheel(tempDir(t), "bad", "1.0", { files: { x: "" } }));
  index.intercept = ({ url }, response) => url.endsWith(bad.split("/").at(-1)) && response.end(other);
  const BUILD = '[pip_library(name = name, version = "1.0") for name in ["good", "bad"]]\n';
  const repo = repoWith(t, index, { BUILD, ".plzconfig": "[Cache]\nDir =\n" });
  assert.match(await repo.refused("//:bad"), /hash/i);
  await repo.build("//:good");
  writeFileSync(`${repo.home}/.cache/plzpex/downloads-v1/files/${digestFile(good)}`, "damaged");
  repo.remove("plz-out");
  await repo.build("//:good");
  assert.equal(digestFile(repo.path("plz-out/gen/good.whl")), digestFile(good));
});
