import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { downloadingRepo } from "../testing/rig.ts";
import { output, tidy } from "./rig.ts";

const SHOW = `import importlib.metadata as m, json
found = m.distribution("my-shop")
# These tell of the back end, not of the project. Poetry adds classifiers for the Pythons that it knows.
own = ("metadata-version", "dynamic", "import-name", "description")
fields = {key.lower(): found.metadata.get_all(key) for key in found.metadata if key.lower() not in own}
fields["classifier"] = [each for each in fields.get("classifier", []) if not each.startswith(("Programming", "License"))]
fields["readme"] = found.read_text("METADATA").partition("\\n\\n")[2]
fields["licence"] = found.read_text("licenses/LICENSE")
fields["owners"] = m.packages_distributions()["my_shop"]
print(json.dumps(fields))
`;

const system = (requirement, backend) =>
  `[build-system]\nrequires = ["${requirement}"]\nbuild-backend = "${backend}"\n`;
const SETUPTOOLS = system("setuptools==80.9.0", "setuptools.build_meta");
const POETRY = system("poetry-core==2.2.1", "poetry.core.masonry.api");

const STANDARD = `[project]
name = "My.Shop"
version = "1.0rc1"
description = "Sells things"
readme = "README.md"
requires-python = ">=3.8, <4"
license = "MIT"
license-files = ["LICENSE"]
authors = [{ name = "A B", email = "a@example.org" }, { name = "Only" }, { name = "J. Doé", email = "j@example.org" }]
maintainers = [{ name = "M", email = "m@example.org" }]
keywords = ["z", "a b"]
classifiers = ["Topic :: Utilities", "Framework :: Pytest"]
dependencies = ["six>=1.0,<2"]
urls = { Homepage = "https://example.org", "Bug Tracker" = "https://example.org/b" }
[project.optional-dependencies]
Fast_Mode = ["attrs>=1"]
all = ["my-shop[fast-mode]"]
`;

const PROJECTS = {
  setuptools: { "pyproject.toml": STANDARD + SETUPTOOLS },
  Hatch: { "pyproject.toml": STANDARD + system("hatchling==1.27.0", "hatchling.build") },
  uv: { "pyproject.toml": STANDARD + system("uv_build", "uv_build") },
  Poetry: {
    "pyproject.toml": `[tool.poetry]
name = "my-shop"
version = "1.0"
description = "Sells things"
authors = ["A B <a@example.org>", "C <c@example.org>"]
license = "MIT"
readme = "README.md"
homepage = "https://example.org"
keywords = ["z", "a"]
urls = { Bugs = "https://example.org/b" }
dependencies = { python = "^3.9", six = "^1.0", attrs = { version = ">=1", optional = true } }
extras = { fast = ["attrs"] }
${POETRY}`,
  },
  "setup.cfg": {
    "pyproject.toml": SETUPTOOLS,
    "setup.cfg": `[metadata]
name = my-shop
version = 1.0-rc1
author = A B
author_email = a@example.org
url = https://example.org
license = MIT
keywords = z, a
long_description = file: README.md, NEWS.md
long_description_content_type = text/markdown
project_urls =
  Bugs = https://example.org/b?open=1
[options.extras_require]
fast = attrs >= 1
slow =
  six; os_name=='nt' or os_name=='java'
`,
  },
  "setup.py": {
    "pyproject.toml": SETUPTOOLS,
    "setup.py": `from setuptools import setup
setup(name="my-shop", version="1.0", maintainer="M", maintainer_email="m@example.org", keywords=["z", "a"],
      long_description=open("README.md", encoding="utf-8").read(), platforms=["any"], tests_require=["six"],
      extras_require={"fast": ["attrs"]})
`,
  },
};

for (const [kind, files] of Object.entries(PROJECTS)) {
  test(`the metadata of a ${kind} project is that of a real installation`, async (t) => {
    const repo = downloadingRepo(t, {
      ...files,
      "README.md": "# Café\n\nIt sells.\n",
      "NEWS.md": "Nothing yet.\n",
      LICENSE: "Do as you like.\n",
      "src/my_shop/__init__.py": "",
      "src/my_shop/__main__.py": SHOW,
    });
    await tidy(repo);
    const ours = await output(repo, "//src/my_shop:main");
    succeeded(await repo.exec(["uv", "pip", "install", "--python", PYTHON, "--no-deps", "--target", ".site", "."]));
    const real = succeeded(await repo.exec(["env", "PYTHONPATH=.site", PYTHON, "-m", "my_shop"])).stdout;
    assert.deepEqual(JSON.parse(ours), JSON.parse(real));
  });
}
