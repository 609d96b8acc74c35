import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const library = (root, srcs = 'glob(["**/*.py"])') =>
  `python_library(name = "lib", srcs = ${srcs}, import_root = "${root}", visibility = ["PUBLIC"])`;

test("import roots give modules their own names, in every pex that holds them", async (t) => {
  const repo = tempRepo(t, {
    // The project's folder has its package's name, as in most workspaces.
    "format/BUILD": library("src"),
    "format/src/format/__init__.py": "from .text import NAME\n",
    "format/src/format/text.py": "NAME = __name__\n",
    "format/loose.py": "",
    "lib/one/src/acme/one/BUILD": library("//lib/one/src/"),
    "lib/one/src/acme/one/value.py": "ONE = 1\n",
    "lib/two/acme/BUILD": library(".."),
    "lib/two/acme/two.py": "TWO = 2\n",
    // A folder that only leads to a root must not hide the standard module.
    "json/BUILD": library("."),
    "json/flat.py": "FLAT = 3\n",
    "app/BUILD": `
DEPS = ["//format:lib", "//lib/one/src/acme/one:lib", "//lib/two/acme:lib", "//json:lib"]
python_binary(name = "app", main = "src/shop/main.py", srcs = ["src/shop/part.py"], import_root = "src", deps = DEPS)
python_binary(name = "files", main = "src/shop/main.py", deps = [":app"], zip_safe = False)
python_test(name = "test", srcs = ["tests/shop_test.py"], import_root = ".", deps = [":app"])`,
    "app/src/shop/part.py": "PART = __name__\n",
    "app/src/shop/main.py": `
import json, format, flat
from acme.one.value import ONE
from acme.two import TWO
from .part import PART
print(json.dumps([format.NAME, ONE, TWO, flat.FLAT, PART, __package__]))`,
    "app/tests/shop_test.py": `
import unittest
from shop.part import PART
class Case(unittest.TestCase):
    def test_name(self):
        self.assertEqual(PART, "shop.part")`,
  });
  for (const target of ["//app", "//app:files"]) {
    const { stdout } = succeeded(await repo.plz("run", target));
    assert.deepEqual(JSON.parse(stdout), ["format.text", 1, 2, 3, "shop.part", "shop"]);
  }
  succeeded(await repo.plz("test", "//app:test"));
});

test("an import root must lie in the repository", async (t) => {
  const repo = tempRepo(t, { "a/BUILD": library("../..", "[]"), "b/BUILD": library("/usr/src", "[]") });
  const { status, stderr } = await repo.plz("build", "--keep_going", "//a:lib", "//b:lib");
  assert.equal(status, 1);
  assert.match(stderr, /`import_root` is `..\/..`, which leads out of the repository/);
  assert.match(stderr, /must be relative to the package, or start with `\/\/`/);
});
