import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { packageIndex, repoWith, stock } from "./rig.ts";

const WORKSPACE = {
  "pyproject.toml": `[project]
name = "shop"
version = "1"
requires-python = ">=3.8"
dependencies = ["shared", "forked==1.0; python_version < '3.12'", "forked==2.0; python_version >= '3.12'"]
optional-dependencies.plugins = ["plugin"]

[dependency-groups]
dev = ["lonely"]

[tool.uv]
workspace.members = ["shared"]
sources.shared.workspace = true
`,
  "shared/pyproject.toml": '[project]\nname = "shared"\nversion = "1"\ndependencies = ["web-kit[fast]"]\n',
};
const LOCKS = { uv: "../uv.lock", pylock: "pylock.toml", pinned: "requirements.txt" };
const EVERYTHING = ["--frozen", "--all-packages", "--all-extras", "--all-groups"];

/** One workspace, locked by uv in each format. The package of each has a pex for each of `binaries`. */
async function lockedThreeWays(t, binaries = {}) {
  const index = stock(await packageIndex(t));
  const repo = repoWith(t, index, WORKSPACE);
  const pexes = Object.entries(binaries).map(([name, rest]) => `python_binary(name = "${name}", ${rest})\n`);
  for (const [pkg, src] of Object.entries(LOCKS)) {
    repo.write(`${pkg}/BUILD`, `python_requirements(name = "deps", src = "${src}")\n${pexes.join("")}`);
  }
  await repo.uv(["lock"]);
  await repo.uv(["export", ...EVERYTHING, "--no-emit-workspace", "-o", "pylock/pylock.toml"]);
  await repo.uv(["export", ...EVERYTHING, "--no-emit-workspace", "-o", "pinned/requirements.txt"]);
  index.fetched();
  return { index, repo };
}

test("each format gives the wheels that uv installs, on other platforms and versions", async (t) => {
  const { repo } = await lockedThreeWays(t);
  const pairs = [
    { arch: "linux_amd64", version: "3.9", libc: "glibc-2.28", platform: "x86_64-manylinux_2_28" },
    { arch: "linux_arm64", version: "3.12", libc: "musl", platform: "aarch64-unknown-linux-musl" },
    { arch: "darwin_arm64", version: "3.13", libc: "glibc", platform: "aarch64-apple-darwin" },
  ];
  const results = new Set();
  for (const { arch, version, libc, platform } of pairs) {
    const settings = ["-o", `plugin.python.pythonversion:${version}`, "-o", `plugin.python.libc:${libc}`];
    await repo.build(`--arch=${arch}`, ...settings, ...Object.keys(LOCKS).map((pkg) => `//${pkg}:deps`));
    for (const [pkg, src] of Object.entries(LOCKS)) {
      const site = `${repo.base}/${pkg}-${arch}`;
      const lock = pkg === "uv" ? "pylock/pylock.toml" : `${pkg}/${src}`;
      const target = [`--python-version=${version}`, `--python-platform=${platform}`];
      await repo.uv(["pip", "install", "--target", site, ...target, "-r", lock]);
      const theirs = readdirSync(site)
        .filter((name) => name.endsWith(".dist-info"))
        .map(
          (info) => `${info.slice(0, -10)}-${/Tag: (.*)/.exec(readFileSync(`${site}/${info}/WHEEL`, "utf8"))[1]}.whl`,
        );
      const folder = [`plz-out/gen/${arch}/${pkg}`, `plz-out/gen/${pkg}`].find((path) =>
        repo.exists(`${path}/deps.wheels`),
      );
      assert.deepEqual(readdirSync(repo.path(`${folder}/deps.wheels`)).sort(), theirs.sort(), `${pkg} on ${arch}`);
      results.add(theirs.join());
    }
  }
  assert.equal(results.size, pairs.length);
});

test("a pex gets its own closure, and only that is fetched", async (t) => {
  const binaries = {
    web: 'deps = [":library", ":winonly"], python_version = "3.12"',
    small: 'deps = [":pong", ":lonely"]',
  };
  const { index, repo } = await lockedThreeWays(t, binaries);
  for (const pkg of Object.keys(LOCKS)) {
    repo.write(`${pkg}/BUILD`, `${repo.read(`${pkg}/BUILD`)}python_library(name = "library", deps = [":web-kit"])\n`);
  }
  await repo.build("//uv:small", "//pylock:small", "//pinned:small");
  assert.deepEqual(index.fetched(), ["lonely", "ping", "pong"]);
  await repo.build("--arch=linux_amd64", "//uv:web", "//pylock:web", "//pinned:web");
  assert.deepEqual(index.downloads.toSorted(), [
    "native-1.0-cp312-cp312-manylinux_2_17_x86_64.whl",
    "web_kit-1.0-py3-none-any.whl",
  ]);
  for (const pkg of Object.keys(LOCKS)) {
    assert.deepEqual(repo.namesIn(`${pkg}/small`), ["lonely", "ping", "pong"], pkg);
    assert.deepEqual(repo.namesIn(`${pkg}/web`), ["native", "ping", "pong", "web-kit"], pkg);
  }
  assert.equal(
    await repo.evaluate("uv/small", "import ping, uv.lonely as l; print(ping.VERSION, l.__name__)"),
    "1.0 lonely",
  );
  const path = await repo.plz("query", "somepath", "//uv:web", "//uv:pong");
  assert.match(path.stdout, /web-kit.*ping.*pong/s);

  await t.test("a second build works offline", async () => {
    index.stop();
    repo.remove("plz-out");
    const { ran } = await repo.build("-o", "cache.dir:", "//uv:small", "//pylock:small", "//pinned:small");
    for (const pkg of Object.keys(LOCKS)) assert.ok(ran.includes(`//${pkg}:pong`));
  });
});

test("a change to one pin rebuilds only what uses it", async (t) => {
  const { index, repo } = await lockedThreeWays(t, { user: 'deps = [":ping"]', other: 'deps = [":lonely"]' });
  const pexes = Object.keys(LOCKS).flatMap((pkg) => [`//${pkg}:user`, `//${pkg}:other`]);
  await repo.build(...pexes);
  index.wheel("pong", "1.1", { requires: ["ping"] });
  await repo.uv(["lock", "--refresh", "--upgrade-package=pong"]);
  await repo.uv(["export", ...EVERYTHING, "-o", "pylock/pylock.toml"]);
  await repo.uv(["export", ...EVERYTHING, "-o", "pinned/requirements.txt"]);
  index.fetched();
  const { ran } = await repo.build(...pexes);
  assert.deepEqual(
    ran.filter((label) => pexes.includes(label)),
    ["//pinned:user", "//pylock:user", "//uv:user"],
  );
  assert.ok(ran.includes("//uv:ping") && !ran.includes("//uv:lonely"));
  assert.deepEqual(index.fetched(), ["pong"]);
  assert.equal(await repo.evaluate("pinned/user", "import pong; print(pong.VERSION)"), "1.1");
});

test("a workspace's projects, extras and groups have targets", async (t) => {
  const { repo } = await lockedThreeWays(t);
  const base = ["forked", "native", "ping", "pong", "web_kit"];
  const expected = {
    "deps+shared": base.slice(1),
    "deps+shop": base,
    "deps+shop+dev": [...base, "lonely"].sort(),
    "deps+shop+plugins": [...base, "plugin"].sort(),
  };
  await repo.build(
    "-o",
    "plugin.python.pythonversion:3.12",
    "--arch=darwin_arm64",
    ...Object.keys(expected).map((name) => `//uv:${name}`),
  );
  for (const [name, names] of Object.entries(expected)) {
    const found = readdirSync(repo.path(`plz-out/gen/darwin_arm64/uv/${name}.wheels`)).map(
      (file) => file.split("-")[0],
    );
    assert.deepEqual(found.sort(), [...names, "maconly"].sort(), name);
  }
  const { stdout } = await repo.plz("query", "alltargets", "//uv:all");
  assert.match(stdout, /:web-kit\n/);
  assert.doesNotMatch(stdout, /:(shop|shared)\n/);
});
