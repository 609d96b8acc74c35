import assert from "node:assert/strict";
import { copyFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { digestFile } from "../../src/fs/digest.ts";
import { HOST_PLATFORM } from "../../src/support/platform.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { packageIndex, repoWith } from "./rig.ts";

test("python_wheel finds wheels by their names, and gives Python rules all and other rules the outs", async (t) => {
  if (!needs(t, which("patch"), "patch")) return;
  const index = await packageIndex(t);
  const rename = (wheel, name) => copyFileSync(wheel, `${index.dir}/${name}`);
  const files = { "my_lib/tests/a.py": "", "single.py": "X = 1\n" };
  rename(index.wheel("my-lib", "1.0", { files }), "my_lib-1.0.whl");
  rename(index.wheel("special", "1.0"), "special-1.0.whl");
  rename(
    index.wheel("special", "1.0", { tag: "py30-none-any" }),
    `special-1.0-${HOST_PLATFORM.os}_${HOST_PLATFORM.arch}.whl`,
  );
  const schemed = index.wheel("schemed", "2.0");
  index.wheel("indexed", "1.0");
  const repo = repoWith(t, index, {
    "tp/fix.patch": "--- single.py\n+++ single.py\n@@ -1 +1 @@\n-X = 1\n+X = 2\n",
    "tp/BUILD": `
package(python_wheel_repo = "${index.url}/files", default_visibility = ["PUBLIC"])
python_wheel(
    name = "my-lib",
    version = "1.0",
    outs = ["my_lib", "single.py"],
    patch = "fix.patch",
    post_install_commands = ["touch my_lib/added.py"],
    deps = [":special"],
)
python_wheel(name = "special", version = "1.0")
python_wheel(
    name = "schemed",
    version = "2.0",
    name_scheme = ["{url_base}/none", "{url_base}/{initial}/files/{package_name}-{version}-py3-none-any.whl"],
    hashes = ["${digestFile(schemed)}"],
)
python_wheel(name = "tampered", package_name = "special", version = "1.0", hashes = ["${"0".repeat(64)}"])
python_wheel(name = "misnamed", package_name = "special", version = "1.0", outs = ["specail"])
python_wheel(name = "absent", version = "1.0")
`,
    BUILD: `
python_wheel(name = "indexed", version = "1.0")
python_binary(name = "python", deps = ["//tp:my-lib", "//tp:schemed", ":indexed"])
`,
  });
  await repo.build("//:python", "//tp:my-lib");
  const code =
    "import single, special, schemed, indexed, importlib.metadata as m; print(single.X, special.TAG, m.version('my-lib'))";
  assert.equal(await repo.evaluate("python", code), "2 py30-none-any 1.0");
  assert.deepEqual(readdirSync(repo.path("plz-out/gen/tp/my_lib")).sort(), ["__init__.py", "added.py"]);
  const printed = await repo.refused("--keep_going", "//tp:tampered", "//tp:misnamed", "//tp:absent");
  assert.match(printed, /does not match its `hashes`/);
  assert.match(printed, /has no `specail`.*modules are special/s);
  assert.match(printed, /files\/absent-1.0.whl: 404/);
});

test("python_wheel makes programs of entry points, and can fetch with a tool", async (t) => {
  const index = await packageIndex(t);
  const files = { "tool/__main__.py": "def main():\n  print('main')\ndef other():\n  print('other')\n  return 3\n" };
  const wheel = index.wheel("tool", "1.0", { files });
  const repo = repoWith(t, index, {
    ".plzconfig": `[Plugin "python"]\nWheelRepo = ${index.url}/files\nWheelNameScheme = {url_base}/{package_name}-{version}-py3-none-any.whl\n`,
    "resolver.py": `import os, shutil, sys\nshutil.copy("${wheel}", os.environ["OUTS"])\nassert sys.argv[1:9] == "--package tool --version 1.0 --prereleases True --verbosity debug".split(), sys.argv\n`,
    BUILD: `
python_wheel(name = "tool", version = "1.0", binary = True)
python_wheel(name = "one", package_name = "tool", version = "1.0", entry_points = "tool.__main__:other")
python_wheel(name = "many", package_name = "tool", version = "1.0", entry_points = {"a": "tool.__main__:main"})
export_file(name = "resolver", src = "resolver.py")
python_wheel(name = "found", package_name = "tool", version = "1.0", tool = ":resolver", prereleases = True, tool_verbosity = "debug")
python_binary(name = "python", deps = [":tool", ":many", ":found"])
`,
  });
  await repo.build("//:all");
  assert.equal(succeeded(await repo.plz("run", "//:tool")).stdout, "main\n");
  assert.equal(succeeded(await repo.plz("run", "//:many|a")).stdout, "main\n");
  const { status, stdout } = await repo.plz("run", "//:one");
  assert.deepEqual([status, stdout], [3, "other\n"]);
  assert.equal(await repo.evaluate("python", "import tool; print(tool.VERSION)"), "1.0");
});
