import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { loadConfig } from "../../src/config/load.ts";
import { realFileSystem } from "../../src/fs/file-system.ts";
import { parseLabel } from "../../src/graph/label.ts";
import { openGraph } from "../../src/loader/open.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";
import { refused, rule } from "./rig.ts";

/** Files this old are trusted to show a later write in their metadata. */
const settle = () => sleep(70);

const plainly = (_, value) => {
  if (value instanceof Map) return [...value];
  return value?.file ? [value.file.path, value.file.text.slice(value.start, value.end)] : value;
};

/** A graph as one run of plz has it, with the paths that it reads and the messages that it logs. */
function open(repo, cachePackages) {
  const read = [];
  const fs = { ...realFileSystem, read: (path) => read.push(path) && realFileSystem.read(path) };
  const { config } = loadConfig({
    root: repo.root,
    read: (path) => (path.startsWith(repo.root) ? realFileSystem.read(path) : undefined),
  });
  const messages = [];
  const graph = openGraph({
    root: repo.root,
    config,
    fs,
    cachePackages,
    log: (_, { message }) => messages.push(message),
  });
  return { graph, read, messages };
}

/** Loads the packages as one run of plz would. Gives all that was found, and the repository's files that were read. */
async function load(repo, cachePackages, patterns = ["//..."]) {
  const { graph, read, messages } = open(repo, cachePackages);
  const onFailure = ({ message }) => messages.push(message);
  const targets = await graph.expand(
    patterns.map((text) => parseLabel(text)),
    { hidden: true, manual: true, onFailure },
  );
  const subincludes = await Promise.all(targets.map(async ({ label }) => (await graph.package(label)).subincludes));
  graph.endCommand();
  const own = read.filter((path) => path.startsWith(repo.root)).map((path) => path.slice(repo.root.length + 1));
  return { read: own.sort(), found: JSON.parse(JSON.stringify({ targets, subincludes, messages }, plainly)) };
}

const macro = (label) => `def lib(name):
    return python_library(name = name, srcs = glob(["**/*.py"], allow_empty = True), labels = ["${label}", EARLY, CONFIG.MODE])
`;

const FILES = {
  ".plzconfig": "[Parse]\nPreloadBuildDefs = early.build_defs\n[BuildConfig]\nmode = a\n[Build]\nConfig = dbg\n",
  "early.build_defs": 'EARLY = "early"',
  "defs/BUILD": `filegroup(name = "defs", srcs = glob(["*.build_defs"]), visibility = ["PUBLIC"])
config_setting(name = "on", values = {"define": "mode"})`,
  "defs/a.build_defs": macro("first"),
  "one/BUILD": 'subinclude("//defs")\nlib("one")',
  "one/deep/x.py": "",
  "two/BUILD": `subinclude("//defs", "///python//build_defs:python")
python_test(name = "test", srcs = ["t.py"], deps = [lib("two")], data = {"a": ["t.py", "//one|x"], "b": ["/etc"]}, size = "small")
build_rule(name = "all_fields", cmd = {"opt": "a", "dbg": "b"}, outs = {"o": ["z", "y"]}, secrets = {"s": ["~/s"]}, env = {"B": "1", "A": "2"},
    tools = ["make", "///shell//:t"], provides = {"k": ":two"}, entry_points = {"e": "y"}, exported_deps = ["//one"], binary = True,
    visibility = ["//one/..."], debug_cmd = "gdb", debug_data = ["."], labels = select({"//defs:on": ["on"], "default": []}))`,
  "two/t.py": "",
  "plz-out/keep": "",
};

test("a remembered package equals an evaluated one, and no file of it is read", async (t) => {
  const repo = tempRepo(t, FILES);
  await settle();
  const first = await load(repo, true);
  assert.deepEqual(first.found.messages, []);
  const second = await load(repo, true);
  assert.deepEqual(second.found, first.found);
  assert.deepEqual(second.read, []);
  repo.write("one/deep/y.py", "");
  assert.deepEqual(
    (await load(repo, true)).read.filter((path) => basename(path) === "BUILD"),
    ["one/BUILD"],
  );
});

test("after any change, what is remembered equals what is evaluated", async (t) => {
  const repo = tempRepo(t, FILES);
  const toggle = (path, text) => (repo.exists(path) ? repo.remove(path) : repo.write(path, text));
  const changes = [
    (n) => repo.write("early.build_defs", `EARLY = "${n % 10}"`),
    (n) => repo.write("defs/a.build_defs", macro(n % 10)),
    () => toggle("defs/b.build_defs", macro("later")),
    () => toggle("one/deep/BUILD", ""),
    () => toggle("one/deep/er/y.py", ""),
    () => toggle("one/BUILD.plz", rule("other")),
    () => toggle("one/BUILD", FILES["one/BUILD"]),
    (n) => repo.write("defs/BUILD", FILES["defs/BUILD"].replace('"mode"', n % 2 ? '"mode"' : '"none"')),
    (n) => repo.write(".plzconfig.local", `[BuildConfig]\nmode = m${n % 2}\n`),
    () => toggle("loud/BUILD", 'log.warning("hello")\nunknown_rule(name = "x")'),
    (n) => {
      repo.write("elsewhere", rule(`linked${n}`));
      mkdirSync(repo.path("linked"), { recursive: true });
      if (!repo.exists("linked/BUILD")) symlinkSync("../elsewhere", repo.path("linked/BUILD"));
    },
    () => {
      repo.write("one/new/x2.py", "");
      renameSync(repo.path("one/deep"), repo.path("one/old"));
      renameSync(repo.path("one/new"), repo.path("one/deep"));
      rmSync(repo.path("one/old"), { recursive: true });
    },
  ];
  const random = seeded(1);
  for (let n = 0; n < 5 * changes.length; n++) {
    const index = n < changes.length ? n : random.below(changes.length);
    changes[index](n);
    if (random.chance(0.7)) await settle();
    if (random.chance(0.3)) await load(repo, true, [random.pick(["//one:all", "//two:all", "//defs:all"])]);
    assert.deepEqual((await load(repo, true)).found, (await load(repo, false)).found, `step ${n}, change ${index}`);
  }
});

test("damaged memory costs only a reload, and errors keep their place", async (t) => {
  const repo = tempRepo(t, { "a/BUILD": rule("a") + rule("bad", 'deps = [":b"]') });
  repo.env.PLZ_SERVER = "off";
  await settle();
  await repo.build("//a");
  const [file] = readdirSync(repo.path("plz-out/.graph-v2")).map((name) => repo.path(`plz-out/.graph-v2/${name}`));
  const bytes = readFileSync(file);
  assert.match(await refused(repo, 1, "build", "//a:bad"), /^a\/BUILD:2:\d+: error: .*\ngenrule\(name = "bad"/);
  for (const damaged of [
    bytes.subarray(0, -9),
    Buffer.from(bytes.toString("latin1").replace("echo a", "echo X"), "latin1"),
    "",
  ]) {
    writeFileSync(file, damaged);
    assert.deepEqual((await repo.build("--nolock", "//a")).ran, []);
  }
});

test("a remembered package is evaluated for a build callback, but not again for a wheel's licences", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[Licences]\nReject = GPL\n",
    "plz-out/keep": "",
    BUILD: `pip_library(name = "wheel", version = "1")
SEEN = {"count": 0}
def count(name, lines):
    SEEN["count"] += 1
    add_licence(name, str(SEEN["count"]))
build_rule(name = "a", cmd = "true", post_build = count)
build_rule(name = "b", cmd = "true", post_build = count)`,
  });
  await settle();
  const afterBuilding = async (stdout, ...names) => {
    const { graph, read } = open(repo, true);
    const licences = [];
    for (const name of names) {
      const target = await graph.target(parseLabel(`//:${name}`));
      await graph.runPostBuild(target, stdout);
      licences.push(...target.licences);
    }
    graph.endCommand();
    return { licences, evaluated: read.includes(repo.path("BUILD")) };
  };
  assert.deepEqual(await afterBuilding("License: MIT", "wheel", "a", "b"), {
    licences: ["MIT", "1", "2"],
    evaluated: true,
  });
  assert.deepEqual(await afterBuilding("License: MIT", "wheel"), { licences: ["MIT"], evaluated: false });
  assert.deepEqual(await afterBuilding("License: MIT", "wheel", "b"), { licences: ["MIT", "1"], evaluated: true });
  await assert.rejects(afterBuilding("License: GPL", "wheel"), /which this repository rejects/);
  assert.deepEqual(await afterBuilding("License: BSD", "wheel"), { licences: ["BSD"], evaluated: true });
});
