import assert from "node:assert/strict";
import { test } from "node:test";
import { loadConfig } from "../../src/config/load.ts";
import { realFileSystem } from "../../src/fs/file-system.ts";
import { globMatcher } from "../../src/fs/glob.ts";
import { Label, parseCommandLineLabel, parseLabel } from "../../src/graph/label.ts";
import { outputPath } from "../../src/graph/target.ts";
import { Scope } from "../../src/lang/index.ts";
import { globalScope } from "../../src/loader/builtins/index.ts";
import { Evaluation } from "../../src/loader/evaluation.ts";
import { Loader } from "../../src/loader/loader.ts";
import { openGraph } from "../../src/loader/open.ts";
import { Failure } from "../../src/support/failure.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);

/** Every name that a BUILD file can use with no subinclude and no preload. */
function defaultScope(options) {
  const loader = new Loader(options);
  const evaluation = new Evaluation(loader, { subrepo: "", pkg: "" }, loader.repos.host);
  const scope = new Scope(globalScope());
  for (const name of loader.preloads.builtinNames().sort()) scope.set(name, loader.preloads.lookUp(name, evaluation));
  return scope;
}

const textOf = (random, pieces, most) =>
  Array.from({ length: random.below(most + 1) }, () => random.pick(pieces)).join("");

/** The result, or nothing if the input was refused in good order. */
function unlessRefused(input, read) {
  try {
    return read();
  } catch (error) {
    assert.ok(error instanceof Failure, `${JSON.stringify(input)} gave ${error.stack}`);
    return undefined;
  }
}

test("any text is refused or is a label that reads back as itself and stays in the repository", () => {
  const pieces = [
    "//",
    "//",
    "///",
    "/",
    ":",
    "@",
    "a",
    "b_c",
    "é",
    ".",
    "..",
    "...",
    "all",
    "|",
    "#",
    " ",
    "\0",
    "*",
    "linux_arm64",
  ];
  const random = seeded(1);
  let accepted = 0;
  for (let i = 0; i < 5000 * ROUNDS; i++) {
    const text = textOf(random, pieces, 7);
    for (const read of [
      () => parseLabel(text, { subrepo: "s", pkg: "p" }),
      () => parseCommandLineLabel(text, "p/q").label,
    ]) {
      const label = unlessRefused(text, read);
      if (!label) continue;
      accepted++;
      assert.equal(parseLabel(label.text), label, text);
      assert.equal(Label.fromText(label.text), label, text);
      assert.doesNotMatch(`/${label.subrepo}/${label.pkg}/${label.name}/`, /\/\.\.?\/|\0/, text);
    }
  }
  assert.ok(accepted > 500);
});

test("glob patterns match what the equivalent regular expression does", () => {
  const meaning = { a: "a", b: "b", ".": "\\.", "/": "/", "?": "[^/]", "[ab]": "[ab]", "[^a]": "[^a/]", "*": "[^/]*" };
  const random = seeded(2);
  let matched = 0;
  for (let i = 0; i < 5000 * ROUNDS; i++) {
    const pieces = Array.from({ length: 1 + random.below(4) }, () => random.pick(Object.keys(meaning)));
    if (pieces.join("").includes("**")) continue;
    const anyDepth = random.chance(0.3);
    const pattern = (anyDepth ? "**/" : "") + pieces.join("");
    const model = new RegExp(`^${anyDepth ? "(.*/)?" : ""}${pieces.map((piece) => meaning[piece]).join("")}$`);
    const path = textOf(random, ["a", "b", ".", "/"], 5);
    assert.equal(globMatcher(pattern)(path), model.test(path), `${pattern} on ${path}`);
    matched += Number(model.test(path));
  }
  assert.ok(matched > 100);
});

const VALUES = [
  ...[
    "None",
    "True",
    "0",
    "-1",
    '""',
    '"a"',
    '"a.py"',
    '":a"',
    '":b|x"',
    '"//q"',
    '"//q:all"',
    '"///s//:a"',
    '"../x"',
    '"/x"',
    '"["',
  ],
  ...[
    "[]",
    '[""]',
    '["a.py"]',
    '[":a"]',
    '[":b", "//q"]',
    "[[]]",
    "[1]",
    "[None]",
    '["../x"]',
    '["."]',
    '["**"]',
    '["PUBLIC"]',
  ],
  ...["{}", '{"k": "v"}', '{"k": [":a"]}', '{"k": None}', '{"k": {}}', '{"os": 1}', "len", "lambda name: 1", "CONFIG"],
];

test("any call of a rule or built-in is refused with a place, or gives targets whose outputs stay in plz-out", async (t) => {
  const repo = tempRepo(t, { "p/BUILD": "", "p/a.py": "", "q/BUILD": 'filegroup(name = "q")' });
  const { config } = loadConfig({ root: repo.root, read: () => undefined });
  const scope = defaultScope({ root: repo.root, config });
  const functions = scope
    .names()
    .map((name) => [name, scope.lookup(name).signature?.parameters])
    .filter(([name, parameters]) => parameters && !name.startsWith("git_"));
  const random = seeded(3);
  const call = () => {
    const [name, parameters] = random.pick(functions);
    const args = parameters
      .filter(({ defaultText }) => defaultText === undefined || random.chance(2 / parameters.length))
      .map((parameter) => {
        const opening = { str: '"', list: "[", dict: "{" }[parameter.types[0]];
        const suitable = opening && random.chance(0.9) ? VALUES.filter((value) => value[0] === opening) : VALUES;
        const isName = parameter.name === "name" && random.chance(0.9);
        return `${parameter.name} = ${isName ? random.pick(['"a"', '"b"', '"c"', '"s"']) : random.pick(suitable)}`;
      });
    return `${name}(${args.join(", ")})\n`;
  };
  let loaded = 0;
  for (let i = 0; i < 400 * ROUNDS; i++) {
    const text = (random.chance(0.5) ? 'filegroup(name = "a")\n' : "") + call() + (random.chance(0.3) ? call() : "");
    const fs = {
      ...realFileSystem,
      read: (path) => (path === repo.path("p/BUILD") ? Buffer.from(text) : realFileSystem.read(path)),
    };
    const build = () => Promise.reject(new Failure("build", "nothing is built here"));
    const graph = openGraph({ root: repo.root, config, fs, build });
    try {
      const targets = await graph.expand([parseLabel("//p:all")], { hidden: true, manual: true });
      loaded += Number(targets.length > 0);
      for (const target of await graph.closure(targets)) {
        graph.check(target);
        for (const out of graph.outputs(target).all) assert.doesNotMatch(outputPath(target, out), /\/\.\.(\/|$)/, text);
      }
    } catch (error) {
      assert.ok(error instanceof Failure && error.details.span, `${text}gave ${error.stack}`);
    }
  }
  assert.ok(loaded > 50);
});

test("a chain of 10,000 packages loads, and a cycle through it is reported briefly", async (t) => {
  const repo = tempRepo(t);
  const { config } = loadConfig({ root: repo.root, read: () => undefined });
  const numberIn = (path) => Number(/\/p(\d+)(\/BUILD)?$/.exec(path)?.[1] ?? Number.NaN);
  const fs = {
    ...realFileSystem,
    list: (path) => (Number.isNaN(numberIn(path)) ? realFileSystem.list(path) : [{ name: "BUILD", kind: "file" }]),
    read(path) {
      const n = numberIn(path);
      if (Number.isNaN(n)) return realFileSystem.read(path);
      const ring = `filegroup(name = "ring", srcs = ["//p${(n + 1) % 10_000}:ring"])`;
      return Buffer.from(`${ring}\nfilegroup(name = "chain", srcs = ["${n === 0 ? "end" : `//p${n - 1}:chain`}"])`);
    },
  };
  const graph = openGraph({ root: repo.root, config, fs });
  const top = await graph.target(parseLabel("//p9999:chain"));
  assert.equal((await graph.closure([top])).length, 10_000);
  assert.deepEqual(graph.outputs(top).all, ["end"]);
  await assert.rejects(graph.closure([await graph.target(parseLabel("//p0:ring"))]), ({ message }) => {
    assert.match(message, /form a cycle: \/\/p0:ring -> .{100,400} -> \.\.\. -> \/\/p0:ring$/);
    return true;
  });
});
