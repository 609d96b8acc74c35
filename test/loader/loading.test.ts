import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { test } from "node:test";
import { HOST_PLATFORM } from "../../src/support/platform.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { refused, rule, showing, shown } from "./rig.ts";

const PUBLIC = 'visibility = ["PUBLIC"]';
const empty = (...paths) => Object.fromEntries(paths.map((path) => [path, ""]));

test("wildcards, relative labels and filters choose targets", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[Parse]\nBlacklistDirs = skip\n",
    "a/BUILD": rule("a", 'labels = ["x", "y"]') + rule("by_hand", 'labels = ["manual"]'),
    "a/b/BUILD.plz": rule("b", 'labels = ["x"]'),
    "a/.hidden/BUILD": "broken(",
    "skip/BUILD": "broken(",
    "skipper/BUILD": rule("c"),
  });
  const chosen = async (cwd, ...args) =>
    succeeded(await repo.start(["build", ...args], { cwd }).done).stdout.match(/\w+(?=\.txt)/g);
  assert.deepEqual(await chosen(".", "//..."), ["a", "b", "c"]);
  assert.deepEqual(await chosen("a", ":all", "b", ":by_hand"), ["a", "b", "by_hand"]);
  assert.deepEqual(await chosen("a/b", "../..."), ["a", "b"]);
  assert.deepEqual(await chosen(".", "//...", "-i", "x,y"), ["a"]);
  assert.deepEqual(await chosen(".", "//...", "-e", "y*", "-e", "//skipper/..."), ["b"]);
});

test("visibility, test_only, licences and experimental code", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[Parse]\nExperimentalDir = lab\n[Licences]\nAccept = MIT\n",
    "lib/BUILD":
      'package(default_visibility = ["//friend/...", "//app:one"])\n' +
      rule("lib") +
      rule("fake", "test_only = True") +
      'text_file(name = "dual", content = "", licences = ["GPL", "mit"])\ntext_file(name = "gpl", content = "", licences = ["GPL"])',
    "friend/deep/BUILD": `${rule("deep", 'deps = ["//lib", "//lib:dual"]')}gentest(name = "t", test_cmd = "true", data = ["//lib:fake"])`,
    "app/BUILD": `python_binary(name = "one", deps = ["//lib"])\n${rule("two", 'tools = ["//lib"]')}${rule("three", 'deps = ["//lab"]')}`,
    "lab/BUILD": rule("lab", `deps = ["//lib:fake"], ${PUBLIC}`),
  });
  await repo.build("//friend/...", "//app:one", "//lab");
  const stderr = await refused(repo, 2, "build", "--keep_going", "//app:two", "//app:three", "//lib:gpl");
  assert.match(stderr, /`\/\/lib:lib` is not visible to `\/\/app:two`/);
  assert.match(stderr, /cannot depend on `\/\/lab:lab`, which is experimental/);
  assert.match(stderr, /licensed under `GPL`, which this repository does not accept/);
});

test("only the listed targets may opt out of the sandbox", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[Sandbox]\nExcludeableTargets = //trusted/...\n",
    "trusted/BUILD": rule("a", "sandbox = False"),
    "other/BUILD": rule("b", "sandbox = False"),
  });
  await repo.build("//trusted:a");
  assert.match(await refused(repo, 2, "build", "//other:b"), /`\/\/other:b` may not run outside the sandbox/);
});

test("glob follows Please's rules, at the root too", async (t) => {
  const globs = [
    '["**/*.py"]',
    '"*.py", hidden = True',
    '["**/*.py"], exclude = ["*_test.py", "d/e"]',
    '["[a-b]?py", "a.*"]',
    '["d"], exclude = ["d/e/f.py"]',
    '["*.py"], include_symlinks = True',
    '["*.go"], allow_empty = True',
  ];
  const repo = tempRepo(t, {
    ...empty("a.py", ".h.py", "d/b_test.py", "d/e/f.py", "d/e/g h.py", "sub/BUILD", "sub/x.py", "plz-out/gen/y.py"),
    BUILD: showing(`[${globs.map((args) => `glob(${args})`)}]`),
    "old/BUILD": showing('glob(["*.py"])'),
  });
  symlinkSync("a.py", repo.path("link.py"));
  assert.deepEqual(await shown(repo, ""), [
    ["a.py", "d/b_test.py", "d/e/f.py", "d/e/g h.py"],
    [".h.py", "a.py"],
    ["a.py"],
    ["a.py"],
    ["d/b_test.py", "d/e/g h.py"],
    ["a.py", "link.py"],
    [],
  ]);
  assert.match((await repo.build("//old:value")).stderr, /^old\/BUILD:1:\d+: warning: no file matches `\*\.py`/);
});

test("subinclude builds what it needs, and preloads reach every package", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[Parse]\nPreloadBuildDefs = early.build_defs\nPreloadSubincludes = //defs:always\n",
    "early.build_defs": 'EARLY = "early"\n_PRIVATE = 1',
    "defs/BUILD": `package(default_visibility = ["PUBLIC"])
export_file(name = "always", src = "always.build_defs")
genrule(name = "made", srcs = ["word"], outs = {"a": ["a.defs"], "b": ["b.defs"]},
        cmd = """echo "WORD = '$(cat $SRC)'" > $OUTS_A; echo 'broken(' > $OUTS_B""")`,
    "defs/always.build_defs":
      'CONFIG.setdefault("COLOUR", "red")\ndef here():\n    return [package_name(), package_name(subinclude_context = True), CONFIG.COLOUR]',
    "defs/word": "one",
    "app/BUILD": `subinclude("//defs:made|a")\npackage(colour = "blue")\n${showing("[EARLY, WORD] + here()")}`,
    "other/BUILD": showing("here()"),
    "nosy/BUILD": showing("_PRIVATE"),
  });
  assert.deepEqual(await shown(repo, "app"), ["early", "one", "app", "defs", "blue"]);
  assert.deepEqual(await shown(repo, "other"), ["other", "defs", "red"]);
  repo.write("defs/word", "two");
  assert.equal((await shown(repo, "app"))[1], "two");
  assert.match(await refused(repo, 1, "build", "//nosy:value"), /`_PRIVATE` is not defined/);
});

test("settings come from either generation of config and of `package`", async (t) => {
  const settings = showing(
    "[CONFIG.PYTHON.WHEEL_REPO, CONFIG.PYTHON_WHEEL_REPO, CONFIG.PYTHON.TEST_RUNNER, CONFIG.SHELF_COUNT, CONFIG.GO_TOOL]",
  );
  const repo = tempRepo(t, {
    ".plzconfig":
      "[please]\nversion = 15.0.0\n[python]\nwheelrepo = old\ntestrunner = pytest\n[buildconfig]\nshelf-count = 3\n[go]\ngotool = /opt/go\n",
    "plain/BUILD": settings,
    "legacy/BUILD": `package(python_wheel_repo = "legacy")\n${settings}`,
    "legacy/below/BUILD": settings,
    "modern/BUILD": `package(python = {"wheel_repo": "modern"})\nsubinclude("///python//build_defs:python")\n${settings}`,
  });
  for (const [pkg, wheels] of Object.entries({
    plain: "old",
    legacy: "legacy",
    "legacy/below": "old",
    modern: "modern",
  })) {
    assert.deepEqual(await shown(repo, pkg), [wheels, wheels, "pytest", 3, "/opt/go"]);
  }
  const overridden = await shown(
    repo,
    "plain",
    "-o",
    "plugin.python.testrunner:behave",
    "-o",
    "buildconfig.shelf-count:no",
  );
  assert.deepEqual(overridden.slice(2, 4), ["behave", false]);
  repo.write(".plzconfig.local", '[Plugin "python"]\nTestRuner = pytest\n');
  assert.match(
    await refused(repo, 1, "build", "//plain:value"),
    /^\.plzconfig\.local:2:1: .*\n.*\n.*\nhint: .*`TestRunner`/,
  );
});

test("--arch builds targets for another platform, with its config, and their tools for this one", async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[BuildConfig]\nlayer = base\n",
    ".plzconfig_freebsd_arm64": "[BuildConfig]\nlayer = cross\n",
    BUILD: `config_setting(name = "bsd", values = {"os": "freebsd", "cpu": "arm64"})
FACTS = " ".join([CONFIG.OS, CONFIG.LAYER, select({":bsd": "on", "default": "off"})])
text_file(name = "tool", content = FACTS)
text_file(name = "source", content = FACTS)
genrule(name = "both", srcs = [":source"], tools = [":tool"], outs = ["both"], cmd = 'echo "$ARCH $(cat $SRC), $(cat $TOOL)" > $OUT')
genrule(name = "named", srcs = ["///freebsd_arm64//:both"], outs = ["named"], cmd = "cp $SRC $OUT")`,
  });
  const expected = `arm64 freebsd cross on, ${HOST_PLATFORM.os} base off\n`;
  assert.equal((await repo.build("--arch", "freebsd_arm64", "//:both")).stdout, "plz-out/gen/freebsd_arm64/both\n");
  assert.equal(repo.read("plz-out/gen/freebsd_arm64/both"), expected);
  assert.deepEqual((await repo.build("//:named")).ran, ["//:named"]);
  assert.equal(repo.read("plz-out/gen/named"), expected);
  await repo.build("--arch", "board_m4", "//:both");
  assert.equal(repo.read("plz-out/gen/board_m4/both"), `m4 board base off, ${HOST_PLATFORM.os} base off\n`);
});

test("BUILD files read alike with a byte-order mark, CRLF or UTF-16", async (t) => {
  const text = `def word():\n\n    return """é\n"""\n${showing("word()")}`;
  const utf16 = Buffer.from(`\uFEFF${text}`, "utf16le");
  const forms = {
    bom: `\uFEFF${text}`,
    crlf: text.replaceAll("\n", "\r\n"),
    le: utf16,
    be: Buffer.from(utf16).swap16(),
  };
  const repo = tempRepo(t, Object.fromEntries(Object.entries(forms).map(([pkg, bytes]) => [`${pkg}/BUILD`, bytes])));
  await repo.build("//...");
  for (const pkg of Object.keys(forms)) assert.equal(repo.read(`plz-out/gen/${pkg}/value`), '"é\\n"');
  repo.write("latin/BUILD", Buffer.from(text, "latin1"));
  assert.match(
    await refused(repo, 1, "build", "//latin:all"),
    /^latin\/BUILD:3:15: error: this character is not UTF-8/,
  );
});

test("build callbacks read labels and change targets", async (t) => {
  const repo = tempRepo(t, {
    BUILD: `${rule("base", 'labels = ["flag:-b"], output_is_complete = False')}${rule("late")}
def before(name):
    set_command(name, "echo " + " ".join(get_labels(name, "flag:")) + " > found.txt; echo found.txt")
def after(name, lines):
    add_out(name, lines[0])
    add_dep("user", ":late")
    add_licence(name, "MIT")
genrule(name = "finder", cmd = "false", deps = [":base"], labels = ["flag:-a"], pre_build = before, post_build = after)
genrule(name = "user", deps = [":finder"], outs = ["user"], cmd = "cat found.txt late.txt > $OUT")`,
  });
  await repo.build("//:user");
  assert.equal(repo.read("plz-out/gen/user"), "-a -b\nlate\n");
  assert.deepEqual((await repo.build("//:user")).ran, []);
});
