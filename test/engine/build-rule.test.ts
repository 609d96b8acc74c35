import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { lstatSync, readlinkSync, statSync } from "node:fs";
import { test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { HAS_NAMESPACES, needs, succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { assertFails, rule } from "./rig.ts";

const PUBLIC = 'package(default_visibility = ["PUBLIC"])\n';
const LIST = "find . -type f ! -name $NAME.txt | cut -c3- | sort | xargs > $OUT";
const TOOL = rule("tool", "printf '#!/bin/sh\\necho tool\\n' > $OUT", 'outs = ["tool"], binary = True');
const output = (repo, path) => repo.read(`plz-out/gen/${path}`).trim();

test("an action gets Please's variables and none of the caller's", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[BuildEnv]\nmy-key = mine\n[Build]\nPassEnv = KEYED\nPassEnv = UNSET\nPassUnsafeEnv = LOOSE\n",
    "p/BUILD":
      TOOL +
      rule(
        "env",
        "env > $OUTS_MAIN; touch $OUTS_MORE",
        `srcs = {"b": ["z", "y"], "a": ["x"]}, outs = {"main": ["env"], "more": ["sub/2", "1"]},
         tools = {"own": [":tool"], "host": ["sh"]}, pass_env = ["ASKED", "ABSENT"], secrets = ["~/token"],
         env = {"MIXED": "$NAME-\${PKG}-$NOPE"}`,
      ) +
      rule("one", 'echo "$SRC $OUT $OUTS" > $OUT', 'srcs = ["x"]'),
    "p/x": "",
    "p/y": "",
    "p/z": "",
    "../home/token": "secret",
  });
  Object.assign(repo.env, { KEYED: "k", LOOSE: "l", ASKED: "a", PRIVATE: "no" });
  await repo.build();
  const env = Object.fromEntries(
    output(repo, "p/env")
      .split("\n")
      .map((line) => line.split(/=(.*)/, 2)),
  );
  const dir = repo.path("plz-out/tmp/p/env._build");
  const expected = {
    ...{ PLZ_ENV: "1", PKG: "p", PKG_DIR: "p", NAME: "env", BUILD_CONFIG: "opt", PYTHONHASHSEED: "42" },
    ...{ TMP_DIR: dir, TMPDIR: dir, HOME: dir, PWD: dir, SECRETS: `${repo.home}/token` },
    ...{ SRCS: "p/x p/z p/y", SRCS_A: "p/x", SRCS_B: "p/z p/y", OUTS: "1 env sub/2", OUTS_MORE: "1 sub/2" },
    ...{ TOOLS_OWN: repo.path("plz-out/bin/p/tool"), MY_KEY: "mine", MIXED: "env-p-$NOPE" },
    ...{ KEYED: "k", LOOSE: "l", ASKED: "a", ABSENT: "" },
    ...{ SRC: undefined, OUT: undefined, TOOL: undefined, UNSET: undefined, PRIVATE: undefined },
  };
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, env[name]])), expected);
  assert.match(env.TOOLS_HOST, /^\/.*\/sh$/);
  assert.match(env.RULE_HASH, /^[\w-]{43}$/);
  assert.equal(output(repo, "p/one.txt"), `p/x ${repo.path("plz-out/tmp/p/one._build/one.txt")} one.txt`);
  assert.equal(statSync(repo.path("plz-out/bin/p/tool")).mode & 0o777, 0o555);

  repo.env.LOOSE = "other";
  repo.write("../home/token", "rotated");
  assert.deepEqual((await repo.build()).ran, []);
  repo.env.KEYED = "other";
  assert.equal((await repo.build()).ran.length, 3);
});

test("`$(location)` and its family, in a path with a space", async (t) => {
  const forms = [
    ["$(location //d:one)", "d/one.txt"],
    ["$(locations //d:two)", "d/a d/b"],
    ["$(location //d:two|second)", "d/b"],
    ["$(dir //d:one)", "d"],
    ["$(out_location //d:one)", "plz-out/gen/d/one.txt"],
    ["$(out_dir //d:two)", "plz-out/gen/d"],
    ["$(location file)", "p/file"],
    ["$(hash //d:one)", createHash("sha256").update("1\n").digest("base64url")],
    ["`$(exe //d:tool)`", "tool"],
    ["$(echo shell)", "shell"],
  ];
  const command = `(${forms.map(([form]) => `echo ${form}`).join("; ")}) > "$OUT"`;
  const repo = tempRepo(
    t,
    {
      "d/BUILD":
        PUBLIC +
        TOOL.replace("$OUT", "$OUTS") +
        rule("one", "echo 1 > $OUTS") +
        rule("two", "touch $OUTS", 'outs = {"first": ["a"], "second": ["b"]}'),
      "p/BUILD": rule("each", command, 'srcs = ["file", "//d:one"], deps = ["//d:two"], tools = ["//d:tool"]'),
      "p/file": "",
      "bad/BUILD":
        rule("stranger", "cat $(location //d:one)") +
        rule("many", "cat $(location //d:two)", 'deps = ["//d:two"]') +
        rule("plain", "$(exe //d:one)", 'deps = ["//d:one"]'),
    },
    { name: "my repo" },
  );
  await repo.build("//p:each");
  assert.deepEqual(
    output(repo, "p/each.txt").split("\n"),
    forms.map(([, value]) => value),
  );
  assertFails(
    await repo.plz("build", "--keep_going", "//bad/..."),
    2,
    /bad\/BUILD:1:\d+: error: .*does not depend on `\/\/d:one`/,
    /has 2 outputs, not one[\s\S]*\$\(locations \/\/d:two\)/,
    /`\/\/d:one` is not a binary/,
  );
});

test("what is staged for each kind of dependency", async (t) => {
  const touch = (name, more = "") => rule(name, "touch $OUT", more, "build_rule");
  const cases = {
    direct: ['deps = [":mid"]', "exported.txt mid.txt"],
    as_source: ['srcs = [":mid"]', "mid.txt"],
    transitive: ['deps = [":mid"], needs_transitive_deps = True', "deep.txt exported.txt mid.txt"],
    complete: ['deps = [":sealed"], needs_transitive_deps = True', "sealed.txt"],
    unstaged: ['data = [":deep"], internal_deps = [":mid"], tools = [":program"]', ""],
    runtime: ['deps = [":program"]', "helper.txt library.txt program.txt"],
    required: ['deps = [":choice"], requires = ["x"]', "deep.txt"],
    not_required: ['deps = [":choice"]', "choice.txt"],
    required_below: ['deps = [":above"], requires = ["x"], needs_transitive_deps = True', "above.txt deep.txt"],
    named: ['srcs = [":pair|left"]', "l"],
    globbed: ['srcs = glob(["d/**"], exclude = ["d/sub/no"])', "d/sub/yes d/top"],
    listed: ['srcs = {"k": ["d/top"]}, src_list_files = True', "_plz/named_srcs/k _plz/src _plz/srcs d/top"],
  };
  const repo = tempRepo(t, {
    BUILD: [
      ...["deep", "exported", "library"].map((name) => touch(name)),
      touch("mid", 'deps = [":deep"], exported_deps = [":exported"]'),
      touch("sealed", 'deps = [":deep"], output_is_complete = True'),
      touch("helper", 'binary = True, runtime_deps = [":library"]'),
      touch("program", 'binary = True, runtime_deps = [":helper"]'),
      touch("choice", 'provides = {"x": ":deep"}'),
      touch("above", 'deps = [":choice"]'),
      rule("pair", "touch $OUTS", 'outs = {"left": ["l"], "right": ["r"]}'),
      ...Object.entries(cases).map(([name, [more]]) => rule(name, LIST, more, "build_rule")),
    ].join(""),
    "d/top": "",
    "d/sub/yes": "",
    "d/sub/no": "",
  });
  await repo.build();
  for (const [name, [, staged]] of Object.entries(cases)) assert.equal(output(repo, `${name}.txt`), staged, name);
});

test("outputs that are only known once the command has run", async (t) => {
  const BUILD = `
def declare(name, lines):
    for line in lines:
        add_out(name, line)
    genrule(name = "later", cmd = "echo later > $OUT", outs = ["later.txt"])
    add_dep("user", ":later")

def choose(name):
    set_command(name, "echo " + " ".join(get_labels(name, "flag:")) + " > $OUT")

${rule("post", "touch found1 found2; echo found1; echo found2; echo noise >&2", "outs = [], post_build = declare")}
${rule("dirs", "mkdir -p o/sub; touch o/top o/sub/inner", 'outs = [], output_dirs = ["o"]')}
${rule("flat", "mkdir -p o/deep; touch o/deep/leaf", 'outs = [], output_dirs = ["o/**"]')}
${rule("optional", "touch $OUT a.map unwanted", 'optional_outs = ["*.map", "never"]')}
${rule("flagged", "touch $OUT", 'labels = ["flag:b", "flag:a"]')}
${rule("pre", "false", 'deps = [":flagged"], pre_build = choose')}
${rule("user", `${LIST}; echo $SRCS >> $OUT`, 'srcs = [":post", ":dirs", ":flat", ":optional"]')}`;
  const repo = tempRepo(t, { BUILD });
  const check = () => {
    assert.deepEqual(output(repo, "user.txt").split("\n"), [
      "deep/leaf found1 found2 later.txt optional.txt sub/inner top",
      "found1 found2 sub top deep/leaf optional.txt",
    ]);
    assert.equal(output(repo, "pre.txt"), "a b");
    assert.deepEqual([repo.exists("plz-out/gen/a.map"), repo.exists("plz-out/gen/unwanted")], [true, false]);
  };
  await repo.build("//:user", "//:pre");
  check();
  assert.deepEqual((await repo.build("//:user", "//:pre")).ran, []);
  repo.remove("plz-out");
  assert.deepEqual((await repo.build("//:user", "//:pre")).ran, []);
  check();
});

test("entry points, stamps, links, text files and names that clash with the package", async (t) => {
  const kit = "mkdir -p kit/bin; echo shared > kit/lib; printf '#!/bin/sh\\ncat ${0%%/*}/../lib\\n' > kit/bin/go";
  const repo = tempRepo(t, {
    "p/BUILD": [
      rule("kit", kit, 'outs = ["kit"], binary = True, entry_points = {"go": "kit/bin/go"}'),
      rule(
        "user",
        "$TOOL > $OUT",
        'tools = [":kit|go"], labels = ["link:plz-out/shown"], licences = ["MIT"]',
        "build_rule",
      ),
      rule("stamped", "cp $STAMP_FILE $OUT", 'stamp = True, deps = [":user"]', "build_rule"),
      rule("clash", "cat $SRC > $OUT", 'srcs = [":user"], outs = ["p"]'),
      'text_file(name = "note", content = "at $(location :user)", deps = [":user"])\n',
    ].join(""),
  });
  await repo.build();
  assert.equal(output(repo, "p/p"), "shared");
  assert.equal(output(repo, "p/note"), "at p/user.txt");
  assert.deepEqual(JSON.parse(output(repo, "p/stamped.txt")).targets["//p:user"].licences, ["MIT"]);
  assert.ok(lstatSync(repo.path("plz-out/shown/user.txt")).isSymbolicLink());
  assert.equal(succeeded(await repo.plz("run", "//p:kit|go")).stdout, "shared\n");
  assertFails(await repo.plz("build", "-o", "licences.reject:mit", "//p:clash"), 2, /licensed under `MIT`/);
});

test("`hashes` are checked in each of Please's forms, and never passed over", async (t) => {
  const sha1 = createHash("sha1").update("a\n").digest("hex");
  const ofBoth = sha256(Buffer.from(sha256("a\n") + sha256("b\n"), "hex"));
  const repo = tempRepo(t, {
    BUILD: [
      rule("file", "echo a > $OUT", `hashes = ["0000", "linux_amd64: ${sha256("a\n")}"]`),
      rule("older", "echo a > $OUT", `hashes = ["sha1: ${sha1}"]`),
      rule("both", "echo a > 1; echo b > 2", `outs = ["2", "1"], hashes = ["${ofBoth}"]`),
      rule("tree", "mkdir t; echo a > t/1; echo b > t/2", `outs = ["t"], hashes = ["${sha256("a\nb\n")}"]`),
      rule("wrong", "echo b > $OUT", `hashes = ["${sha256("a\n")}"], labels = ["manual", "hash_hint:Ask the vendor."]`),
    ].join(""),
  });
  await repo.build();
  assert.match((await repo.build("--nohash_verification", "//:wrong")).stderr, /warning: .*does not match/);
  assertFails(
    await repo.plz("build", "//:wrong"),
    2,
    /BUILD:5:/,
    new RegExp(sha256("b\n")),
    /Ask the vendor/,
    /plz hash --update/,
  );
  assert.equal(repo.exists("plz-out/gen/wrong.txt"), false);
});

test("each failure says what went wrong, and `--keep_going` builds the rest", async (t) => {
  const repo = tempRepo(t, {
    "p/BUILD": [
      rule("exits", "echo said; echo moaned >&2; exit 3"),
      rule("blocked", "touch $OUT", 'deps = [":exits"]'),
      rule("misplaced", "mkdir $PKG; touch $PKG/misplaced.txt"),
      rule("strict", "false; touch $OUT", "exit_on_error = True"),
      rule("lenient", "false; touch $OUT"),
      rule("unset", "echo $NOPE > $OUT"),
      rule("no_tool", "true", 'tools = ["no-such-program"]'),
      rule("no_source", "true", 'srcs = ["fiel"]'),
      rule("no_secret", "true", 'secrets = ["~/none"]'),
      rule("no_entry", "touch $OUT", 'binary = True, entry_points = {"e": "elsewhere"}'),
      rule("pipe", "mkfifo $OUT"),
      rule("killed", "kill -SEGV $$"),
    ].join(""),
    "p/file": "",
  });
  const result = await repo.plz("build", "--keep_going");
  assertFails(
    result,
    2,
    /p\/BUILD:1:1: error: `\/\/p:exits` failed with exit status 3[\s\S]*said\nmoaned/,
    /did not create `misplaced.txt`[\s\S]*there is a `p\/misplaced.txt`/,
    /`\/\/p:strict` failed/,
    /NOPE: unbound variable/,
    /cannot find the program `no-such-program`/,
    /`p\/fiel` of `\/\/p:no_source` does not exist[\s\S]*did you mean `file`/,
    /the secret `~\/none` does not exist/,
    /the entry point `e` is `elsewhere`/,
    /is not a file, a directory or a link/,
    /was ended by SIGSEGV/,
  );
  assert.equal(result.stderr.match(/error:/g).length, 10);
  assert.equal(result.stdout, "plz-out/gen/p/lenient.txt\n");
  assert.ok(repo.exists("plz-out/tmp/p/exits._build") && !repo.exists("plz-out/tmp/p/lenient._build"));
  assert.equal((await repo.plz("build")).stderr.match(/error:/g).length, 1);
});

test("a sandboxed action has a network of its own, and cannot see what `[Sandbox] Dir` hides", async (t) => {
  if (!needs(t, HAS_NAMESPACES, "user namespaces")) return;
  const repo = tempRepo(t, { "../hidden/file": "" });
  const look = `(readlink /proc/self/ns/net; ls ${repo.base}/hidden) > $OUT`;
  repo.write(".plzconfig", `[Sandbox]\nDir = ${repo.base}/hidden\n`);
  repo.write("BUILD", rule("inside", look, "sandbox = True") + rule("outside", look));
  await repo.build();
  const ours = readlinkSync("/proc/self/ns/net");
  assert.equal(output(repo, "outside.txt"), `${ours}\nfile`);
  assert.match(output(repo, "inside.txt"), /^net:\S+$/);
  assert.notEqual(output(repo, "inside.txt"), ours);
});

test("a system that cannot sandbox is named in a warning", async (t) => {
  const repo = tempRepo(t, {
    BUILD: rule("inside", "touch $OUT", "sandbox = True"),
    "bin/unshare": "#!/bin/sh\nexit 1",
  });
  const { stderr } = await repo.build("-o", `build.path:${repo.path("bin")},/usr/bin,/bin`);
  assert.match(stderr, /warning: this system cannot sandbox actions/);
});
