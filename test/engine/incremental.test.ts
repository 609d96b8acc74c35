import assert from "node:assert/strict";
import {
  appendFileSync,
  chmodSync,
  cpSync,
  mkdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { describe, filesBelow, rule } from "./rig.ts";

const NO_CACHE = "[Cache]\nDir =\n";
const CHAIN =
  rule("first", "head -n1 $SRCS > $OUT", 'srcs = ["in"]') + rule("copy", "cp $SRCS $OUT", 'srcs = [":first"]');
const cacheOf = (repo) => join(repo.home, ".cache/plzpex/actions-v1");

test("only what an edit reaches runs again, and `--explain` says why", async (t) => {
  const repo = tempRepo(t, {
    BUILD: CHAIN + rule("other", "echo $WHO > $OUT", 'pass_env = ["WHO"]'),
    in: "keep\nold\n",
  });
  assert.deepEqual((await repo.build()).ran, ["//:copy", "//:first", "//:other"]);
  assert.deepEqual((await repo.build()).ran, []);

  repo.write("in", "keep\nnew\n");
  const cutOff = await repo.build();
  assert.deepEqual(cutOff.ran, ["//:first"]);
  assert.match(cutOff.stderr, /first ran: `in` changed\n/);

  repo.write("in", "else\nnew\n");
  repo.env.WHO = "me";
  const { stderr } = await repo.build();
  assert.match(stderr, /copy ran: `first.txt` changed\n/);
  assert.match(stderr, /other ran: variable `WHO` changed\n/);

  repo.write("in", "keep\nnew\n");
  const undone = await repo.build();
  assert.deepEqual(undone.ran, []);
  assert.match(undone.stderr, /copy came from the cache/);
  assert.equal(repo.read("plz-out/gen/copy.txt"), "keep\n");

  assert.deepEqual((await repo.build("--rebuild", "//:copy")).ran, ["//:copy"]);
  assert.match((await repo.build("-o", "build.nonce:2", "//:first")).stderr, /Nonce` changed/);
});

test("a source swapped for one of the same size and date is noticed", async (t) => {
  const repo = tempRepo(t, { BUILD: CHAIN, in: "one\n" });
  utimesSync(repo.path("in"), 1e9, 1e9);
  await repo.build();
  await repo.build();
  repo.write("in", "two\n");
  utimesSync(repo.path("in"), 1e9, 1e9);
  await repo.build();
  assert.equal(repo.read("plz-out/gen/copy.txt"), "two\n");
});

test("names, modes and links inside a directory source all count", async (t) => {
  const list = "find d -type f -perm -u+x > $OUT; find d | sort >> $OUT; cat d/link >> $OUT || true";
  const repo = tempRepo(t, { BUILD: rule("list", list, 'srcs = ["d"]'), "d/a": "a\n", "d/z": "z\n" });
  const built = async () => (await repo.build()) && repo.read("plz-out/gen/list.txt").trim().split("\n").join(" ");
  assert.equal(await built(), "d d/a d/z");
  renameSync(repo.path("d/a"), repo.path("d/b"));
  assert.equal(await built(), "d d/b d/z");
  chmodSync(repo.path("d/b"), 0o755);
  assert.equal(await built(), "d/b d d/b d/z");
  repo.write("outside", "far\n");
  symlinkSync("../outside", repo.path("d/link"));
  assert.match(await built(), /far$/);
  repo.write("outside", "moved\n");
  assert.match(await built(), /moved$/);
});

test("outputs that were edited, removed, added to or replaced are put right", async (t) => {
  const BUILD = `${CHAIN}${rule("tree", "mkdir -p $OUT/sub; echo x > $OUT/sub/f", 'outs = ["tree"]')}
filegroup(name = "group", srcs = ["in"])`;
  const repo = tempRepo(t, { ".plzconfig": NO_CACHE, BUILD, in: "one\n" });
  await repo.build();
  const clean = describe(repo.path("plz-out/gen"));
  repo.write("plz-out/gen/first.txt", "two\n");
  repo.write("plz-out/gen/in", "two\n");
  repo.write("plz-out/gen/tree/sub/stray", "");
  repo.remove("plz-out/gen/copy.txt");
  const { stderr } = await repo.build();
  assert.match(stderr, /first ran: output `first.txt` was changed/);
  assert.match(stderr, /copy ran: output `copy.txt` is missing/);
  assert.match(stderr, /tree ran: `tree\/sub\/stray` was added/);
  assert.deepEqual(describe(repo.path("plz-out/gen")), clean);
  assert.equal(repo.read("in"), "one\n");

  repo.remove("plz-out/gen/tree");
  repo.write("mine/sub/f", "precious\n");
  symlinkSync(repo.path("mine"), repo.path("plz-out/gen/tree"));
  chmodSync(repo.path("plz-out/gen/copy.txt"), 0o755);
  await repo.build();
  assert.deepEqual(describe(repo.path("plz-out/gen")), clean);
  assert.equal(repo.read("mine/sub/f"), "precious\n");
});

test("former outputs go, and a failed build leaves none", async (t) => {
  const group = 'filegroup(name = "group", srcs = glob(["*.py"]))\n';
  const repo = tempRepo(t, { BUILD: group + rule("a", "touch $OUTS", 'outs = ["x", "y"]'), "m.py": "", "n.py": "" });
  await repo.build();
  repo.remove("m.py");
  repo.write("BUILD", group + rule("a", "touch $OUTS", 'outs = ["y"]'));
  await repo.build();
  assert.deepEqual(Object.keys(describe(repo.path("plz-out/gen"))), ["n.py", "y"]);
  repo.write("BUILD", group + rule("a", "touch $OUTS; false", 'outs = ["y"]'));
  assert.equal((await repo.plz("build")).status, 2);
  assert.equal(repo.exists("plz-out/gen/y"), false);
});

test("no result is kept if what its action read was changed and changed back", async (t) => {
  const places = { source: "in", output: "plz-out/gen/made.txt", tool: "plz-out/bin/tool.txt", program: "../program" };
  for (const [kind, place] of Object.entries(places)) {
    const script = (word) => `#!/bin/sh\necho ${word}\n`;
    const repo = tempRepo(t, { in: script("mine") });
    writeFiles(repo.base, { program: script("mine") });
    const [path, again] = [repo.path(place), repo.path("../again")];
    const write = (word) => `[ -e ${again} ] || { chmod u+w ${path}; printf '${script(word)}' > ${path}; }`;
    const uses = {
      source: 'srcs = ["in"]',
      output: 'srcs = [":made"]',
      tool: 'tools = [":tool"]',
      program: `tools = ["${path}"]`,
    }[kind];
    // The first rule has the file hashed. The second changes it, and the third reads it and changes it back.
    repo.write(
      "BUILD",
      rule("made", "cp $SRC $OUT", 'srcs = ["in"]') +
        rule("tool", "cp $SRC $OUT", 'srcs = ["in"], binary = True') +
        rule("spoiler", `${write("stashed")}; touch $OUT`, uses) +
        rule(
          "reader",
          `sh ${uses.startsWith("srcs") ? "$SRC" : "$TOOL"} > $OUT; ${write("mine")}`,
          `${uses}, deps = [":spoiler"]`,
        ),
    );
    await repo.build("//:reader");
    assert.equal(repo.read("plz-out/gen/reader.txt"), "stashed\n", kind);
    repo.write("../again", "");
    for (const _ of [1, 2]) {
      await repo.build("//:reader");
      assert.equal(repo.read("plz-out/gen/reader.txt"), "mine\n", kind);
      repo.remove("plz-out");
    }
  }
});

test("a command cannot change its sources, and one saved meanwhile is not remembered wrongly", async (t) => {
  const repo = tempRepo(t, { in: "one\n" });
  const saveOnce = `[ -e ${repo.base}/saved ] || { touch ${repo.base}/saved; echo two > ${repo.root}/in; }`;
  repo.write(
    "BUILD",
    rule("vandal", "echo more >> $SRC; cp $SRC $OUT", 'srcs = ["in"]') +
      rule("racer", `${saveOnce}; cp ${repo.root}/in $OUT`, 'srcs = ["in"]'),
  );
  await repo.build("//:vandal");
  assert.equal(repo.read("in"), "one\n");
  await repo.build("//:racer");
  repo.write("in", "one\n");
  await repo.build("//:racer");
  assert.equal(repo.read("plz-out/gen/racer.txt"), "one\n");
});

test("a changed host program runs its users again", async (t) => {
  const repo = tempRepo(t, { BUILD: rule("user", "$TOOL > $OUT", 'tools = ["greet"]') });
  writeFiles(repo.base, { "v1/greet": "#!/bin/sh\necho 1\n", "v2/greet": "#!/bin/sh\necho 2\n" });
  mkdirSync(join(repo.base, "bin"));
  symlinkSync("../v1/greet", join(repo.base, "bin/greet"));
  repo.env.PATH += `:${repo.base}/bin`;
  await repo.build();
  symlinkSync("../v2/greet", join(repo.base, "bin/next"));
  renameSync(join(repo.base, "bin/next"), join(repo.base, "bin/greet"));
  assert.match((await repo.build()).stderr, /program `greet` changed/);
  assert.equal(repo.read("plz-out/gen/user.txt"), "2\n");
});

test("checkouts at other paths, umasks and time zones give the same bytes and share the cache", async (t) => {
  const files = {
    BUILD: `${rule("tree", "mkdir $OUT; cp $SRCS $OUT; ln -s main.py $OUT/link; ls -l $OUT/main.py | cut -c-10 > $OUT/mode", 'srcs = ["main.py"], outs = ["tree"]')}
python_binary(name = "app", main = "main.py", resources = ["é b.txt"])`,
    "main.py": "print(1)\n",
    "é b.txt": "x",
  };
  const [one, two] = [tempRepo(t, files), tempRepo(t, files, { name: "other" })];
  await one.build();
  const strictly = ["sh", "-c", 'umask 077; chmod -R go= .; exec "$@"', "sh", process.execPath, PLZ_SCRIPT, "build"];
  succeeded(await two.exec(strictly, { env: { TZ: "Asia/Tokyo" } }));
  const three = tempRepo(t, files, { name: "a third é" });
  three.env.HOME = one.home;
  assert.deepEqual((await three.build()).ran, []);
  for (const dir of ["plz-out/gen", "plz-out/bin"]) {
    assert.deepEqual(describe(two.path(dir)), describe(one.path(dir)));
    assert.deepEqual(describe(three.path(dir)), describe(one.path(dir)));
  }
});

test("damaged state and cache entries cost a rebuild and nothing else", async (t) => {
  const repo = tempRepo(t, { BUILD: CHAIN + rule("loud", "echo said; touch $OUT"), in: "one\n" });
  await repo.build();
  const clean = describe(repo.path("plz-out/gen"));
  const damages = [
    (path) => writeFileSync(path, ""),
    (path) => writeFileSync(path, Buffer.alloc(statSync(path).size, "?")),
    (path) => appendFileSync(path, "\0half a rec"),
    (path) => {
      renameSync(path, `${path}.moved`);
      mkdirSync(path);
    },
  ];
  for (const damage of damages) {
    for (const path of [...filesBelow(repo.path("plz-out/.state-v1")), ...filesBelow(cacheOf(repo))]) damage(path);
    repo.remove("plz-out/gen/first.txt");
    assert.doesNotMatch((await repo.build()).stderr, /warning|error/);
    assert.deepEqual(describe(repo.path("plz-out/gen")), clean);
    assert.match((await repo.build()).stderr, /Nothing to do/);
  }

  for (const path of filesBelow(cacheOf(repo)))
    writeFileSync(path, readFileSync(path, "utf8").replace(/one\n$/, "two\n"));
  repo.remove("plz-out");
  assert.ok((await repo.build()).ran.includes("//:first"));
  assert.deepEqual(describe(repo.path("plz-out/gen")), clean);
  repo.remove("plz-out");
  assert.deepEqual((await repo.build()).ran, []);
});

test("a moved checkout, and a cache that cannot be written, still build", async (t) => {
  const repo = tempRepo(t, { BUILD: CHAIN, in: "one\n" });
  const { stderr } = await repo.build("-o", `cache.dir:${repo.path("in")}/below`);
  assert.equal(stderr.match(/warning: cannot write to the cache/g).length, 1);
  cpSync(repo.root, join(repo.base, "copy"), { recursive: true });
  writeFiles(repo.base, { "copy/in": "two\n" });
  succeeded(await repo.start(["build"], { cwd: "../copy" }).done);
  assert.equal(repo.read("../copy/plz-out/gen/copy.txt"), "two\n");
  assert.equal(repo.read("plz-out/gen/copy.txt"), "one\n");
});

test("the cache keeps within its limit, dropping what was used longest ago", async (t) => {
  const names = ["a", "b", "c", "d"];
  const repo = tempRepo(t, {
    ".plzconfig": "[Cache]\nDirCacheHighWaterMark = 1000K\nDirCacheLowWaterMark = 700K\n",
    BUILD: names.map((name) => rule(name, `head -c 300000 /dev/zero | tr '\\000' ${name} > $OUT`)).join(""),
  });
  for (const name of ["a", "b", "c"]) await repo.build(`//:${name}`);
  repo.remove("plz-out");
  await repo.build("//:a");
  await repo.build("//:d");
  assert.ok(filesBelow(cacheOf(repo)).reduce((sum, path) => sum + statSync(path).size, 0) <= 700_000);
  repo.remove("plz-out");
  assert.deepEqual((await repo.build("-o", "cache.dirclean:false")).ran, ["//:b", "//:c"]);
});
