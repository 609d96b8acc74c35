import assert from "node:assert/strict";
import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { digestFile } from "../../src/fs/digest.ts";
import { succeeded } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { writeFiles } from "../harness/repo.ts";
import { workplace } from "../pex/command-rig.ts";
import { makeWheel, packageIndex, projectFiles } from "./rig.ts";

const WEB_KIT = ["ping-1.0", "pong-1.0", "web_kit-1.0"];
const onThisMachine = (names) => names.filter((name) => !/^(backport|maconly|armonly)/.test(name));

test("requirements are resolved, and the answer serves again offline with the same bytes", async (t) => {
  const here = await workplace(t, {
    "deps/all.txt": Buffer.from(
      "\uFEFF# tools\r\n-r more.txt\r\n-c limits.txt\r\nWeb-Kit \\\r\n  >=1 # ours\r\n",
      "utf16le",
    ),
    "deps/more.txt": "forked\nwinonly; sys_platform == 'win32'\n-r all.txt\n",
    "deps/limits.txt": "forked<2\n",
  });
  assert.deepEqual(onThisMachine(await here.holds("-r", "deps/all.txt")), ["forked-1.0", ...WEB_KIT]);
  const first = readFileSync(here.path("out.pex"));
  assert.deepEqual(await here.holds("web-kit", "--no-transitive"), ["web_kit-1.0"]);
  here.index.wheel("forked", "3.0");
  assert.deepEqual(await here.holds("forked"), ["forked-3.0"]);
  here.index.wheel("forked", "4.0");
  here.index.wheel("forked", "5.0rc1");
  here.env.UV_NO_CACHE = "1";
  assert.deepEqual(await here.holds("forked"), ["forked-3.0"]);
  assert.deepEqual(await here.holds("forked", "--disable-cache"), ["forked-4.0"]);
  assert.deepEqual(await here.holds("forked", "--pre"), ["forked-5.0rc1"]);
  here.index.stop();
  await here.holds("-r", "deps/all.txt");
  assert.ok(first.equals(readFileSync(here.path("out.pex"))));
});

for (const client of ["uv", "pip"]) {
  test(`with ${client}: other indexes, projects, sdists and hashes`, async (t) => {
    const here = await workplace(t, {}, { client });
    const other = await packageIndex(t);
    other.wheel("private", "1.0", { requires: ["lonely"] });
    here.index.sourceArchive("fromsource", "1.0");
    writeFiles(here.path("my app"), projectFiles("app", "0.1", { requires: ["shared", "private; extra == 'all'"] }));
    const shared = makeWheel(here.path("dist"), "shared", "0.2", { requires: ["fromsource"] });
    assert.deepEqual(await here.holds("--project", "my app[all]", shared, "-i", other.simple), [
      ...["app-0.1", "fromsource-1.0", "lonely-1.0", "private-1.0", "shared-0.2"],
    ]);
    await here.refuses(["private", "--no-index", "-i", other.simple], /cannot fetch `private`[\s\S]*lonely/);

    const hash = (name) => `--hash=sha256:${digestFile(join(here.index.dir, `${name}-1.0-py3-none-any.whl`))}`;
    here.write("good.txt", `tool==1.0 ${hash("tool")}\nlonely==1.0 ${hash("lonely")}\n`);
    here.write("wrong.txt", `tool==1.0 ${hash("tool")}\nlonely==1.0 ${hash("tool")}\n`);
    assert.deepEqual(await here.holds("-r", "good.txt"), ["lonely-1.0", "tool-1.0"]);
    await here.refuses(["-r", "wrong.txt"], /^wrong.txt:2:1: error: `lonely-1.0-py3-none-any.whl` matches none/);
  });
}

test("--exclude, --override and --ignore-errors go where a solver would not", async (t) => {
  const here = await workplace(t);
  here.index.wheel("old", "1.0", { requires: ["forked<2"] });
  here.index.wheel("broken", "1.0", { requires: ["tool", "absent>=2"] });
  assert.deepEqual(await here.holds("old", "--exclude", "forked"), ["old-1.0"]);
  assert.deepEqual(await here.holds("old", "--override", "forked==2.0"), ["forked-2.0", "old-1.0"]);
  assert.deepEqual(await here.holds("old", "--override", "forked=plugin"), ["old-1.0", "plugin-1.0"]);
  assert.deepEqual(await here.holds("broken", "--exclude", "absent"), ["broken-1.0", "lonely-1.0", "tool-1.0"]);
  await here.refuses(["broken"], /cannot fetch `broken`[\s\S]*absent/);
  const { stderr, stdout } = await here.pex("broken", "--ignore-errors", "--", "-c", "import broken, lonely; print(1)");
  assert.match(
    stderr,
    /^warning: `absent>=2` is needed, but the resolve does not have it\nnote: needed by broken 1.0\n$/,
  );
  assert.equal(stdout, "1\n");
});

test("a virtual environment, a pex or a folder of wheels stands in for the index", async (t) => {
  const here = await workplace(t);
  await here.uv(["venv", "--python", PYTHON, "my env"]);
  await here.uv(["pip", "install", "--python", "my env", "--link-mode=copy", "tool", "plugin"]);
  here.index.stop();
  assert.deepEqual(await here.holds("--venv-repository", "my env"), ["lonely-1.0", "plugin-1.0", "tool-1.0"]);
  assert.deepEqual(await here.holds("tool", "--pex-repository", "out.pex"), ["lonely-1.0", "tool-1.0"]);
  assert.deepEqual(await here.holds("--requirements-pex", "out.pex"), ["lonely-1.0", "tool-1.0"]);

  const [lib] = readdirSync(here.path("my env/lib"));
  appendFileSync(here.path(`my env/lib/${lib}/site-packages/lonely/__init__.py`), "print('patched')\n");
  here.env.VIRTUAL_ENV = here.path("my env");
  assert.equal((await here.pex("tool", "--venv-repository", "--", "-c", "import lonely")).stdout, "patched\n");
  await here.refuses(
    ["tool>1", "--venv-repository"],
    /`tool>1` is needed, but the virtual environment .* has 1.0\nhint/,
  );

  makeWheel(here.path("wheels"), "top", "1.0", { requires: ["under"] });
  await here.refuses(["--pre-resolved-dists", "wheels"], /`under` is needed.*\nnote: needed by top 1.0/);
  makeWheel(here.path("wheels"), "under", "1.0");
  assert.deepEqual(await here.holds("--pre-resolved-dists", "wheels"), ["top-1.0", "under-1.0"]);
});

test("dependency groups and a pylock.toml, whole or in part", async (t) => {
  const groups = "[dependency-groups]\nweb = ['web-kit']\nAll_Of_It = [{ include-group = 'web' }, 'tool']\n";
  const here = await workplace(t, { "pyproject.toml": groups, "in.txt": "web-kit\ntool\n./local\n" });
  writeFiles(here.path("local"), projectFiles("local", "0.1", { requires: ["plugin"] }));
  const everything = ["lonely-1.0", "ping-1.0", "pong-1.0", "tool-1.0", "web_kit-1.0"];
  assert.deepEqual(onThisMachine(await here.holds("--group", "all-of-it")), everything);
  await here.refuses(["--group", "wbe"], /no dependency group `wbe`\nhint: did you mean `web`/);

  await here.uv(["pip", "compile", "in.txt", "--python", PYTHON, "-o", "pylock.toml"]);
  here.index.wheel("lonely", "2.0");
  const whole = onThisMachine(await here.holds("--pylock", "pylock.toml"));
  assert.deepEqual(whole, [...everything, "local-0.1", "plugin-1.0"].sort());
  assert.deepEqual(await here.holds("tool", "--pylock", "pylock.toml"), ["lonely-1.0", "tool-1.0"]);
  assert.deepEqual(await here.holds("local", "--pylock", "pylock.toml"), ["local-0.1", "plugin-1.0"]);
  await here.refuses(["forked", "--pylock", "pylock.toml"], /`forked` is needed, but `pylock.toml` does not have it/);
  await here.refuses(["--pylock", "pylock.toml", "--pylock-extra", "fast"], /fast/);
});

test("--platform and --complete-platform choose another machine's wheels, markers and preamble", async (t) => {
  const here = await workplace(t);
  const wheelsFor = async (...args) => {
    await here.holds("web-kit[fast]", ...args);
    return Object.keys(here.infoOf("out.pex").distributions).filter((file) => !/^(p.ng|web_kit)/.test(file));
  };
  const linux = `manylinux_2_28_${process.arch === "arm64" ? "aarch64" : "x86_64"}`;
  const old = await wheelsFor("--platform", `${linux}-cp-3.9-cp39`);
  assert.ok(old.includes("backport-1.0-py3-none-any.whl"));
  assert.match(old.join(), /native-1.0-cp39-cp39-manylinux/);

  const tags = ["cp312-cp312-musllinux_1_2_x86_64", "py3-none-any"];
  const described = { marker_environment: { python_full_version: "3.12.4" }, compatible_tags: tags };
  here.write("alpine.json", JSON.stringify(described));
  assert.deepEqual(await wheelsFor("--complete-platform", "alpine.json"), [`native-1.0-${tags[0]}.whl`]);

  const both = ["--platform", "macosx_14_0_arm64-cp-3.12-cp312", "--platform", "current"];
  const { stderr } = await here.pex("web-kit[fast]", ...both, "-o", "both.pex");
  assert.match(stderr, /^warning: a pex has one preamble.*\nhint: on darwin_arm64 start it as `python3 FILE`/);
  assert.match(Object.keys(here.infoOf("both.pex").distributions).join(), /maconly.*macosx_11_0_arm64/);
  const ran = succeeded(await here.exec([here.path("both.pex"), "-c", "import native; print(native.TAG)"]));
  assert.match(ran.stdout, /manylinux/);
  await here.refuses(["--platform", "win_amd64-cp-3.12-cp312"], /not a platform that a pex can be built for/);
});
