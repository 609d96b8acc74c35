// Installs real distributions with plz and with `uv pip install`, and compares the dependencies, files and scripts.
// PLZ_DISTRIBUTIONS is `all` for the whole of popular.txt, or requirements with blanks between.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, relative } from "node:path";
import { describe as suite, test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { normaliseName } from "../../src/python/wheel-name.ts";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { succeeded } from "../harness/process.ts";
import { pythonTool } from "../harness/python-tools.ts";
import { PYTHON } from "../harness/pythons.ts";
import { WITH_PYTHON } from "../pex/rig.ts";
import { downloadingRepo } from "../testing/rig.ts";

const LISTED = readFileSync(join(import.meta.dirname, "popular.txt"), "utf8").replace(/^#.*/gm, "");
const CHOSEN = process.env.PLZ_DISTRIBUTIONS ?? LISTED.split("\n\n")[0];
const UV_CACHE_DIR = join(userCacheDir(process.env), "development-v1", "uv");

/** What belongs to the environment or to the installer, and not to a distribution. */
const NOT_COMPARED = new RegExp(
  [
    String.raw`^(\.\w+|pyvenv\.cfg|CACHEDIR\.TAG|pex|__main__\.py|PEX-INFO|\.plzpex/.*)$`,
    String.raw`^bin/(python[\d.]*|(de)?activate.*|pydoc\.bat)$`,
    // Installers rename this one script of pip's for the Python at hand, and plzpex does not.
    String.raw`^bin/pip3\.\d+$`,
    String.raw`/(_virtualenv\.\w+|!plzpex\.pth)$`,
    String.raw`\.dist-info/(RECORD|INSTALLER|REQUESTED|uv_\w+\.json)$`,
  ].join("|"),
  "i",
);

/** A script's first line names its environment, and each installer words the script of an entry point in its own way. */
function contentOf(path, name) {
  const bytes = readFileSync(path);
  if (!name.startsWith("bin/") || bytes.toString("latin1", 0, 2) !== "#!") return sha256(bytes);
  const text = bytes.toString();
  const [, module, attribute] = /^ *from (\S+) import (\w+).*\n[\s\S]{0,400}sys\.exit\(.*\(\)\)\n$/m.exec(text) ?? [];
  return module && text.length < 600 ? `${module}:${attribute}` : sha256(text.replace(/^.*/, ""));
}

function installed(prefix) {
  const files = readdirSync(prefix, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(prefix, join(entry.parentPath, entry.name)))
    .filter((name) => !NOT_COMPARED.test(name) && !name.startsWith("lib64/") && !name.includes("__pycache__/"));
  const kind = (name) => (statSync(join(prefix, name)).mode & 0o100 ? "executable" : "plain");
  return new Set(files.map((name) => `${name} ${kind(name)} ${contentOf(join(prefix, name), name)}`));
}

async function compare(t, requirement) {
  const name = normaliseName(requirement.split("==")[0]);
  const repo = downloadingRepo(t, {
    ".plzconfig": WITH_PYTHON,
    BUILD: `python_requirements(name = "all_of_them", src = "requirements.txt")
python_binary(name = "the_program", main = "main.py", deps = [":${name}"])`,
    "main.py": "",
  });
  const env = { UV_CACHE_DIR, VIRTUAL_ENV: join(repo.base, "theirs") };
  const uv = async (...args) => succeeded(await repo.exec([pythonTool("uv"), ...args], { env })).stdout;
  await uv("venv", "--python", PYTHON, env.VIRTUAL_ENV);
  await uv("pip", "install", requirement);
  // A bare list has no edges, so plz must find the dependencies in the wheels' own metadata.
  repo.write("requirements.txt", await uv("pip", "freeze"));
  succeeded(await repo.start(["build", "-o", "cache.dir:", "//:the_program"], { env: { UV_CACHE_DIR } }).done);
  const install = [repo.path("plz-out/bin/the_program.pex"), "venv", "--scope=deps", "../ours"];
  succeeded(await repo.exec(install, { env: { PEX_TOOLS: "1" } }));

  const [ours, theirs] = ["ours", "theirs"].map((each) => installed(join(repo.base, each)));
  assert.notEqual(theirs.size, 0);
  const only = (some, others) => [...some].filter((line) => !others.has(line)).slice(0, 10);
  assert.deepEqual({ onlyOurs: only(ours, theirs), onlyUvs: only(theirs, ours) }, { onlyOurs: [], onlyUvs: [] });
}

suite("plz installs what uv installs", { concurrency: availableParallelism() }, () => {
  for (const requirement of (CHOSEN === "all" ? LISTED : CHOSEN).match(/\S+/g))
    test(requirement, (t) => compare(t, requirement));
});
