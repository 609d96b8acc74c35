import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { digestFile } from "../../src/fs/digest.ts";
import { needs, which } from "../harness/process.ts";
import { writeFiles } from "../harness/repo.ts";
import { makeWheel, packageIndex, projectFiles, repoWith, stock } from "./rig.ts";

const rule = (src, more = "") => `python_requirements(name = "deps", src = "${src}", ${more})\n`;
const PYTHON = 'python_binary(name = "python", deps = [":deps"])\n';
const project = (rest) => `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.8"\n${rest}\n`;
const asWindowsSavesIt = (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
const namesIn = (repo, dir) => readdirSync(repo.path(`plz-out/gen/${dir}.wheels`)).map((file) => file.split("-")[0]);

for (const client of ["uv", "pip"]) {
  test(`a requirements file may include others, from any package, and be saved by Windows: ${client}`, async (t) => {
    const index = stock(await packageIndex(t));
    const files = {
      "tp/BUILD": `${rule("requirements.txt")}${PYTHON}python_binary(name = "later", deps = [":native"], python_version = "3.13", libc = "musl")`,
      "tp/requirements.txt": asWindowsSavesIt(
        "# Für alle\n-r ../common/base.txt\n-c pins.txt\nforked>=2  # pinned below\nwinonly==1.0; os_name == 'nt'\n-e ../lib\n./wheels/near-1.0-py3-none-any.whl\n",
      ),
      "tp/pins.txt": "forked==2.0\nnative==1.0\nlonely==1.0\n",
      "common/BUILD": "",
      "common/base.txt": `forked\nuser[more]==1.0 \\\n  --hash=sha256:${digestFile(index.wheel("user", "1.0", { requires: ["native; extra == 'more'"] }))}\n`,
    };
    const repo = repoWith(t, index, files, { client });
    makeWheel(repo.path("tp/wheels"), "near", "1.0");
    await repo.build("//tp:python", "//tp:later");
    assert.deepEqual(repo.namesIn("tp/python"), ["forked", "native", "near", "user"]);
    assert.match(repo.wheelsIn("tp/later").join(), /^native-1.0-cp313-cp313-musllinux_1_2_\w+.whl$/);

    repo.write("common/base.txt", "plugin==1.0\n");
    makeWheel(repo.path("tp/wheels"), "near", "1.0", { files: { "added.py": "" } });
    await repo.build("//tp:python");
    assert.equal(await repo.evaluate("tp/python", "import plugin, added; print(plugin.VERSION)"), "1.0");
  });
}

test("a fault names the package, the platform and the chain that needed it", async (t) => {
  const index = stock(await packageIndex(t));
  const repo = repoWith(t, index, {
    "pyproject.toml": project('dependencies = ["web-kit[fast]"]').replace("3.8", "3.9"),
    BUILD: rule("uv.lock"),
  });
  await repo.uv(["lock"]);
  index.wheel("pong", "1.0", { files: { "malware.py": "" } });
  const asked = async (...flags) => repo.refused("//:web-kit", ...flags);
  assert.match(
    await repo.refused("//:deps+app", "--arch=linux_arm64", "-o", "plugin.python.libc:glibc-2.17"),
    /`native==1.0` has no wheel for CPython 3\S+ on linux aarch64 \(glibc 2.17\).*manylinux_2_28_aarch64.*app -> web-kit -> native/s,
  );
  assert.match(
    await asked("-o", "plugin.python.pythonversion:3.8"),
    /`uv.lock` is for Python >=3.9, but this build is for CPython 3.8/,
  );
  assert.match(
    await asked(),
    /`pong-1.0-py3-none-any.whl` does not have the hash.*`pong==1.0` of `uv.lock` is needed for CPython.*web-kit -> ping -> pong/s,
  );

  repo.write("BUILD", rule("requirements.txt"));
  const faults = [
    ["ping==1.0\nweb-kit>=1\n", /requirements.txt:2:1: .*`web-kit` is not pinned.*uv pip compile/s],
    ["web-kit==1.0\n-r absent.txt\n", /requirements.txt:2:1: .*no requirements file `absent.txt`/],
    ["web-kit==1.0\n", /`web-kit==1.0` needs `ping` for CPython .*, but `requirements.txt` does not pin it/],
    ["web-kit==1.0\nweb_kit==2.0\n", /gives both `web-kit==1.0` and `web-kit==2.0`/],
    [
      `web-kit==1.0 --hash=sha256:${"0".repeat(64)}\n`,
      /does not have the hash.*`web-kit==1.0` of `requirements.txt` is needed for CPython/s,
    ],
    ["./web_kit-1.0-py3-none-any.whl\n", /there is no such file.*hint: put the file there/s],
    ["web-kit==7\n", /cannot fetch `web-kit==7` for CPython/],
  ];
  for (const [text, expected] of faults) {
    repo.write("requirements.txt", text);
    assert.match(await asked(), expected);
  }
  repo.remove("requirements.txt");
  assert.match(await asked(), /there is no lock file `requirements.txt`/);
});

test("eight files are fetched at once, quietly", async (t) => {
  const index = await packageIndex(t);
  const files = Array.from({ length: 8 }, (_, n) => basename(index.wheel(`part${n}`, "1.0")));
  const unfinished = [];
  index.intercept = (request, response) => {
    const bytes = readFileSync(join(index.dir, basename(request.url)));
    response.write(bytes.subarray(0, 1));
    unfinished.push(() => response.end(bytes.subarray(1)));
    if (unfinished.length === files.length) for (const finish of unfinished) finish();
    return true;
  };
  const lines = files.map((file) => `${index.url}/files/${file}\n`);
  const repo = repoWith(t, index, { "requirements.txt": lines.join(""), BUILD: rule("requirements.txt") });
  assert.doesNotMatch((await repo.build("//:deps")).stderr, /warning/i);
  assert.equal(namesIn(repo, "deps").length, files.length);
});

test("source archives and commits are built once", async (t) => {
  if (!needs(t, which("git"), "git")) return;
  const index = await packageIndex(t);
  index.sourceArchive("handmade", "1.0");
  index.sourceArchive("compiled", "1.0", { tag: `py3-none-linux_${process.arch === "x64" ? "x86_64" : "aarch64"}` });
  const repo = repoWith(t, index, {
    BUILD: rule("uv.lock") + PYTHON,
    "pinned/BUILD": rule("requirements.txt") + PYTHON,
  });
  const upstream = join(repo.base, "upstream");
  writeFiles(join(upstream, "inner"), projectFiles("tracked", "0.3"));
  const git = (...args) => execFileSync("git", ["-C", upstream, "-c", "user.name=t", "-c", "user.email=t@t", ...args]);
  for (const args of [
    ["init", "-q"],
    ["add", "."],
    ["commit", "-qm", "first"],
  ])
    git(...args);
  const tracked = `tracked @ git+file://${upstream}#subdirectory=inner`;
  repo.write("pyproject.toml", project(`dependencies = ["handmade", "compiled", "${tracked}"]`));
  await repo.uv(["lock"]);
  await repo.uv(["export", "--frozen", "--no-emit-project", "-o", "pinned/requirements.txt"]);
  writeFiles(join(upstream, "inner"), projectFiles("tracked", "0.4"));
  git("commit", "-qam", "second");

  await repo.build("//:python", "//pinned:python", "//:handmade");
  for (const pex of ["python", "pinned/python"]) {
    assert.equal(await repo.evaluate(pex, "import handmade, compiled, tracked; print(tracked.VERSION)"), "0.3");
  }
  await repo.build("--arch=darwin_arm64", "//:handmade", "//:tracked");
  assert.match(
    await repo.refused("--arch=darwin_arm64", "//:compiled"),
    /`compiled==1.0` has no wheel for CPython .* darwin/,
  );
  assert.deepEqual(repo.builds().sort(), ["compiled", "handmade", "tracked"]);

  Object.assign(repo.env, { PLZ_PACKAGE_CLIENT: "pip", XDG_CACHE_HOME: join(repo.base, "other") });
  repo.remove("plz-out");
  await repo.build("//:tracked");
  assert.deepEqual(readdirSync(repo.path("plz-out/gen/tracked.wheels")), ["tracked-0.3-py3-none-any.whl"]);
});

test("conflicting extras must be chosen between", async (t) => {
  const index = stock(await packageIndex(t));
  const extras = 'optional-dependencies = { old = ["forked==1.0"], new = ["forked==2.0", "plugin"] }';
  const repo = repoWith(t, index, {
    "pyproject.toml": project(
      `dependencies = ["ping"]\n${extras}\n[tool.uv]\nconflicts = [[{ extra = "old" }, { extra = "new" }]]`,
    ),
    BUILD: rule("uv.lock"),
    "old/BUILD": rule("../uv.lock", 'extras = ["old"], exclude = ["Pong"]'),
    "both/BUILD": rule("../uv.lock", 'extras = ["old", "new"]'),
    "typo/BUILD": rule("../uv.lock", 'extras = ["odl"]'),
  });
  await repo.uv(["lock"]);
  await repo.build("//:deps", "//:plugin", "//:deps+app+new", "//old:forked", "//old:deps");
  assert.deepEqual(
    ["deps", "plugin", "deps+app+new", "old/forked", "old/deps"].map((dir) => namesIn(repo, dir).join(" ")),
    ["ping pong", "plugin", "forked ping plugin pong", "backport forked", "backport forked ping"],
  );
  const printed = await repo.refused("--keep_going", "//:forked", "//both:deps", "//typo:deps");
  assert.match(printed, /gives one `forked` to the extra `new` of `app`, and another to the extra `old`/);
  assert.match(printed, /declares that the extra `new` of `app` and the extra `old` of `app` conflict/);
  assert.match(printed, /has no extra `odl`.*did you mean `old`/s);
});

test("credentials reach the index, and no log, output, pex or cache", async (t) => {
  const secret = "hunter2-secret";
  const index = await packageIndex(t, { login: `me:${secret}` });
  for (const name of ["written", "variable", "locked", "direct"]) index.wheel(name, "1.0");
  const login = (password, url = index.simple) => url.replace("//", `//me:${password}@`);
  const repo = repoWith(t, index, {
    "written/requirements.txt": `--index-url ${login(secret)}\nwritten==1.0\ndirect @ ${login(secret, index.url)}/files/direct-1.0-py3-none-any.whl\n`,
    "variable/requirements.txt": `--index-url ${login(`\${TOKEN}`)}\nvariable==1.0\n`,
    "locked/pyproject.toml": project(
      `dependencies = ["locked"]\n[[tool.uv.index]]\nname = "our-own"\nurl = "${index.simple}"`,
    ),
    "missing/requirements.txt": `-i ${login(secret, index.url)}/\${TOKEN}/simple\nabsent==1.0\n`,
    "unpinned/requirements.txt": `x @ git+${login(secret, index.url)}/x.git@main\n`,
    "locked/BUILD": rule("uv.lock") + PYTHON,
  });
  for (const pkg of ["written", "variable", "missing", "unpinned"])
    repo.write(`${pkg}/BUILD`, rule("requirements.txt") + PYTHON);
  const logins = { TOKEN: secret, UV_INDEX_OUR_OWN_USERNAME: "me", UV_INDEX_OUR_OWN_PASSWORD: secret };
  await repo.uv(["lock"], { cwd: "locked", env: logins });
  assert.match(await repo.refused("//locked:python"), /401 Unauthorized.*UV_INDEX_<NAME>_PASSWORD/s);

  Object.assign(repo.env, logins, { UV_NO_CACHE: "1" });
  const pexes = ["//written:python", "//variable:python", "//locked:python"];
  const printed = [
    (await repo.build("-v", "debug", ...pexes)).stderr,
    await repo.refused("//missing:python"),
    await repo.refused("//unpinned:python"),
  ];
  assert.match(printed[2], /not pinned to a commit/);
  assert.deepEqual(repo.namesIn("written/python"), ["direct", "written"]);
  assert.doesNotMatch(printed.join(), new RegExp(secret));
  for (const dir of [repo.path("plz-out"), repo.home]) {
    const files = readdirSync(dir, { recursive: true })
      .map((name) => join(dir, name))
      .filter((path) => statSync(path).isFile());
    assert.deepEqual(
      files.filter((path) => readFileSync(path).includes(secret)),
      [],
    );
  }
  repo.env.TOKEN = "another-token";
  repo.write("written/requirements.txt", repo.read("written/requirements.txt").replaceAll(secret, "rotated"));
  assert.deepEqual((await repo.build(...pexes)).ran, ["//written:_deps#lock"]);
});

test("a lock's files come from the user's own index when their URLs do not answer", async (t) => {
  const [original, mirror] = [await packageIndex(t), await packageIndex(t)];
  for (const index of [original, mirror]) index.wheel("lonely", "1.0");
  const repo = repoWith(t, original, {
    "pyproject.toml": project('dependencies = ["lonely"]'),
    BUILD: 'export_file(name = "lock", src = "uv.lock", visibility = ["PUBLIC"])\n',
    "tp/BUILD": rule("//:lock"),
  });
  await repo.uv(["lock"]);
  original.stop();
  assert.match(await repo.refused("//tp:lonely"), /cannot get `lonely-1.0-py3-none-any.whl`.*ECONNREFUSED/s);
  repo.env.PIP_INDEX_URL = mirror.simple;
  await repo.build("//tp:lonely");
  assert.deepEqual(mirror.fetched(), ["lonely"]);
});
