import assert from "node:assert/strict";
import { test } from "node:test";
import { describeProject, entryPointsOf } from "../../src/python/project/description.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";
import { packageIndex, repoWith } from "../packages/rig.ts";
import { output, program, rulesIn, withoutConfig } from "./rig.ts";

const DESCRIPTIONS = {
  "pyproject.toml": `[tool.poetry]
name = "shop"
version = "1.2"
packages = [{ include = "shop", from = "lib" }]
scripts = { shop = "shop:main" }

[tool.poetry.dependencies]
python = ">=3.8"
driver = "^1.0"
unwanted = { version = "*", optional = true }
`,
  "setup.cfg": `[metadata]
name = shop
version = 1.2

[options]
python_requires = >=3.8
package_dir =
    = lib
install_requires =
    # A comment.
    driver>=1.0,<2

[options.entry_points]
console_scripts =
    shop = shop:main
`,
  "setup.py": `from setuptools import setup
NEEDED = ["driver>=1.0," "<2"]  # setup(name="not this")
setup(
    name="shop", version='1.2', python_requires=">=3.8", long_description=open("README").read(),
    package_dir={"": "lib"}, install_requires=NEEDED, entry_points={"console_scripts": ["shop = shop:main"]},
)
`,
};

for (const [path, text] of Object.entries(DESCRIPTIONS)) {
  test(`a project that only ${path} describes gets its script, its version and what it never imports`, async (t) => {
    const index = await packageIndex(t);
    for (const version of ["1.5", "2.0"]) index.wheel("driver", version);
    const main = `from importlib.metadata import version\ndef main():\n    print(version("shop"), version("driver"))\n`;
    const repo = withoutConfig(repoWith(t, index, { [path]: text, "lib/shop/__init__.py": main }, { client: "uv" }));
    succeeded(await repo.plz("init"));
    assert.equal(await output(repo, "//:shop"), "1.2 1.5");
  });
}

test("Poetry's constraints become standard ones", () => {
  const dependencies = {
    '"^0.2.3"': "x>=0.2.3,<0.3.0",
    '"~1.4.1"': "x>=1.4.1,<1.5.0",
    '"1.0"': "x==1.0",
    '"*"': "x",
    '{ version = ">=2", extras = ["a"], python = "<3.11" }': 'x[a]>=2 ; python_version < "3.11"',
  };
  for (const [written, meant] of Object.entries(dependencies)) {
    const description = describeProject([{ path: "pyproject.toml", text: `tool.poetry.dependencies.x = ${written}` }]);
    assert.deepEqual(description.texts("project.dependencies"), [meant]);
  }
});

test("reading setup.py and setup.cfg never throws, whatever is cut out of them", () => {
  const random = seeded(5);
  for (let round = 0; round < 500; round++) {
    for (const path of ["setup.py", "setup.cfg"]) {
      const whole = DESCRIPTIONS[path];
      const start = random.below(whole.length);
      const text = whole.slice(0, start) + whole.slice(start + random.below(30));
      assert.ok(entryPointsOf(describeProject([{ path, text }])).size <= 1, text);
    }
  }
});

test("each program of a requirements.txt gets what nothing imports, but not what another imports", async (t) => {
  const index = await packageIndex(t);
  for (const name of ["one", "two", "driver"]) index.wheel(name, "1.0");
  const found = "from importlib.util import find_spec\nprint(*filter(find_spec, 'one two driver'.split()))";
  const repo = withoutConfig(
    repoWith(t, index, {
      "requirements.txt": "one\ntwo\ndriver\n",
      "a/main.py": program(`import one\n${found}`),
      "b/main.py": program("import two"),
    }),
  );
  succeeded(await repo.plz("init"));
  assert.equal(await output(repo, "//a:main"), "one driver");
});

test("a Django site's tests get its settings, templates and a database, and the files that they name", async (t) => {
  const repo = tempRepo(t, {
    "requirements.txt": "django==4.2.16\n",
    "manage.py": program(`import os, sys
from django.core.management import execute_from_command_line
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "web.settings")
execute_from_command_line(sys.argv)`),
    "web/__init__.py": "",
    "web/settings.py": `from pathlib import Path
INSTALLED_APPS = ["books"]
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "db"}}
TEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "DIRS": [Path(__file__).parents[1] / "templates"]}]
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
`,
    "templates/count.html": "{{ count }} book",
    "docs/expected.txt": "1 book",
    "books/__init__.py": "",
    "books/models.py": "from django.db import models\nclass Book(models.Model):\n    pass\n",
    "books/tests.py": `from django.template.loader import render_to_string
from django.test import TestCase
from .models import Book

class Books(TestCase):
    def test_count(self):
        Book.objects.create()
        with open("docs/expected.txt") as expected:
            self.assertEqual(render_to_string("count.html", {"count": Book.objects.count()}), expected.read())
`,
  });
  succeeded(await withoutConfig(shareDownloads(withUv(repo))).plz("init"));
  assert.equal(rulesIn(repo, "books").tests.test_runner, "django");
  assert.match(succeeded(await repo.plz("test", "//...")).stderr, /1 test target: 1 passed/);
  assert.match(await output(repo, "//:manage", "check"), /no issues/);
  succeeded(await repo.plz("tidy", "--check"));
});
