import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { archiveOf, refused, rule, serve, showing, shown } from "./rig.ts";

const GREETER = {
  ".plzconfig": `[PluginDefinition]
Name = greeter
[PluginConfig "word"]
DefaultValue = hello
[PluginConfig "times"]
Type = int
DefaultValue = 1
[PluginConfig "say_tool"]
DefaultValue = //tools:say
`,
  "tools/BUILD": 'export_file(name = "say", src = "say.sh", binary = True, visibility = ["PUBLIC"])',
  "tools/say.sh": '#!/bin/sh\necho "$@"\n',
  "build_defs/BUILD": 'export_file(name = "greeter", src = "greeter.build_defs", visibility = ["PUBLIC"])',
  "build_defs/greeter.build_defs": `def greeting(name:str):
    words = " ".join([CONFIG.GREETER.WORD] * CONFIG.GREETER.TIMES)
    tools = {"say": [CONFIG.GREETER.SAY_TOOL], "arcat": [CONFIG.ARCAT_TOOL]}
    cmd = f"$TOOLS_SAY {words} > text && $TOOLS_ARCAT zip --dumb -i text -o z.zip && $TOOLS_ARCAT x z.zip -o x && mv x/text $OUT"
    return genrule(name = name, outs = [name], cmd = cmd, tools = tools)
`,
};

const under = (dir, files) => Object.fromEntries(Object.entries(files).map(([path, text]) => [`${dir}/${path}`, text]));
const pluginsAt = (url) => `[Please]\nPluginRepo = ${url}/{owner}/{plugin}/{revision}.tgz\n`;

test("a plugin is fetched when first needed, and takes its settings from the user", async (t) => {
  const { url, requests } = await serve(t, { "/acme/greeter/v1.tgz": archiveOf(t, under("greeter-1", GREETER)) });
  const repo = tempRepo(t, {
    ".plzconfig": `${pluginsAt(url)}[Parse]
PreloadSubincludes = ///python//build_defs:python
PreloadSubincludes = ///greeter//build_defs:greeter
[Plugin "greeter"]
Target = //third_party:greeter
Times = 2
[Plugin "python"]
Target = //third_party:python
`,
    "third_party/BUILD":
      'plugin_repo(name = "greeter", owner = "acme", revision = "v1")\nplugin_repo(name = "python", revision = "v0.0.1")',
    "py/BUILD": 'python_library(name = "py")',
    "a/BUILD": 'greeting(name = "text")',
    "b/BUILD": 'subinclude("@greeter//build_defs:greeter")\npackage(greeter = {"word": "hi"})\ngreeting(name = "text")',
  });
  await repo.build("//py", "//third_party:python");
  assert.deepEqual(requests, []);
  await repo.build("//...");
  assert.deepEqual([repo.read("plz-out/gen/a/text"), repo.read("plz-out/gen/b/text")], ["hello hello\n", "hi hi\n"]);
  assert.deepEqual((await repo.build("//a:text")).ran, []);
  assert.equal(requests.length, 1);
  assert.match(await refused(repo, 1, "build", "-o", "plugin.greeter.times:many", "//a:text"), /cannot be `many`/);
});

test("a plugin's rules work in its own repository", async (t) => {
  const repo = tempRepo(t, {
    ...GREETER,
    "try/BUILD": 'subinclude("///greeter//build_defs:greeter")\ngreeting("text")',
  });
  await repo.build("//try:text");
  assert.equal(repo.read("plz-out/gen/try/text"), "hello\n");
});

test("a plugin or file of rules that cannot be had fails only the targets that need it", async (t) => {
  const { url } = await serve(t, {});
  const repo = tempRepo(t, {
    ".plzconfig": `${pluginsAt(url)}[Parse]\nPreloadSubincludes = ///go//build_defs:go\n[Plugin "go"]\nTarget = //plugins:go\n`,
    "plugins/BUILD": `plugin_repo(name = "go", revision = "v1")
remote_file(name = "docker", url = "${url}/docker.build_defs", visibility = ["PUBLIC"])`,
    "app/BUILD": `package(go = {"cgo": True}, default_visibility = ["PUBLIC"])
go_library(name = "lib", srcs = ["lib.go"])
genrule(name = "vet", cmd = "true", tools = [CONFIG.GO.GO_TOOL])
python_binary(name = "app", main = "main.py")
${rule("user", 'deps = [":lib"]')}`,
    "app/main.py": 'print("alive")',
    "image/BUILD": `subinclude("//plugins:docker")
for base in DOCKER_BASES:
    docker_image(name = base)
${rule("notes", 'deps = ["//app"]')}`,
  });
  assert.equal(succeeded(await repo.plz("run", "//app")).stdout, "alive\n");
  await repo.build("//image:notes");
  const stderr = await refused(repo, 2, "build", "--keep_going", "//app:all", "//image:all");
  assert.match(stderr, /^app\/BUILD:2:1: error: `go_library` is not defined\n(.*\n)+?.*cannot download(.*\n)+?.*404/m);
  assert.match(stderr, /^app\/BUILD:3:\d+: error: this config has no key `GO`/m);
  assert.match(stderr, /^image\/BUILD:2:13: error: `DOCKER_BASES` is not defined/m);
  assert.match(await refused(repo, 1, "build", "//image:alpine"), /a statement that may declare it failed/);
});

test("an unknown rule fails only the targets that need it, and cannot hide a test", async (t) => {
  const repo = tempRepo(t, {
    "app/BUILD": `def protos(name):
    return filegroup(name = name, srcs = proto_languages())
java_library(name = "jar")
protos(name = "api")
gentest(name = "check", test_cmd = "true", no_test_output = True)
${rule("user", 'deps = [":jar"]')}`,
    "typo/BUILD": 'python_tset(name = "typo")',
  });
  succeeded(await repo.plz("test", "//app:check"));
  const stderr = await refused(repo, 1, "build", "//app:user");
  assert.match(
    stderr,
    /^app\/BUILD:3:1: error: `java_library` is not defined\n(.*\n)+hint: .*plugin_repo\(name = "java"/,
  );
  assert.match(await refused(repo, 1, "build", "//app:api"), /^app\/BUILD:2:42: error: `proto_languages`/);
  assert.match(await refused(repo, 1, "test", "//typo:all"), /did you mean `python_test`/);
  assert.match(await refused(repo, 1, "build", "//app:all"), /`--keep_going` or `--exclude \/\/app:jar`/);

  const listed = succeeded(await repo.plz("query", "alltargets", "//app:all"));
  assert.equal(listed.stdout, "//app:check\n//app:user\n");
  assert.equal(listed.stderr.match(/warning: .* are left out/g).length, 1);
  assert.match(await refused(repo, 1, "query", "alltargets"), /did you mean `python_test`/);
});

test("archives and directories become subrepos", async (t) => {
  const library = {
    "words/BUILD": 'python_library(name = "words", srcs = ["a.py"], deps = ["//more"], visibility = ["PUBLIC"])',
    "words/a.py": 'from more.b import B\nA = "a" + B\n',
    "more/BUILD": 'python_library(name = "more", srcs = ["b.py"], visibility = ["PUBLIC"])',
    "more/b.py": 'B = "b"\n',
  };
  const { url } = await serve(t, { "/lib.tgz": archiveOf(t, under("lib-1", library)) });
  const repo = tempRepo(t, {
    "third/BUILD": `http_archive(name = "lib", urls = ["${url}/lib.tgz"], strip_prefix = "lib-1", patches = ["fix it.patch"])
new_http_archive(name = "raw", urls = ["${url}/lib.tgz"], strip_prefix = "lib-1", strip_build = True,
    build_file_content = """genrule(name = "all_py", srcs = glob(["**/*.py"]), outs = ["n"], cmd = 'echo $SRCS > $OUT')""")
local_repository(name = "near", path = "../near")`,
    "third/fix it.patch": '--- a/more/b.py\n+++ b/more/b.py\n@@ -1 +1 @@\n-B = "b"\n+B = "patched"\n',
    "app/BUILD": 'python_binary(name = "app", main = "main.py", deps = ["///third/lib//words"])',
    "app/main.py": "from words.a import A\nprint(A)",
    "host/BUILD": rule("host", 'visibility = ["PUBLIC"]'),
  });
  const near = 'genrule(name = "near", srcs = ["in", "/////host"], outs = ["out"], cmd = "cat $SRCS > $OUT")';
  assert.equal(succeeded(await repo.plz("run", "//app")).stdout, "apatched\n");
  await repo.build("///third/raw//:all_py");
  assert.equal(repo.read("plz-out/gen/third/raw/n"), "more/b.py words/a.py\n");
  for (const text of ["one\n", "two\n"]) {
    writeFiles(repo.base, { "near/BUILD": near, "near/in": text });
    await repo.build("@third/near");
    assert.equal(repo.read("plz-out/gen/third/near/out"), `${text}host\n`);
  }
  assert.match(await refused(repo, 1, "build", "///third/lbi//words"), /did you mean `third\/lib`/);
});

test("github_repo and gitlab_repo ask for the archive of the revision", async (t) => {
  const repo = tempRepo(t, {
    BUILD: `github_repo(name = "hub", repo = "acme/kit", revision = "v1.2.0", access_token = "TOKEN")
gitlab_repo(name = "lab", repo = "acme/group/kit", revision = "main", instance = "git.example")
${showing('[get_command(name) for name in ["_hub#download", "hub", "_lab#download", "lab"]]')}`,
  });
  const commands = await shown(repo, "");
  assert.match(commands[0], /Authorization: token .*TOKEN.* 'https:\/\/github.com\/acme\/kit\/archive\/v1.2.0.zip'/);
  assert.match(commands[1], /--strip_prefix='kit-1.2.0'/);
  assert.match(commands[2], /'https:\/\/git.example\/acme\/group\/kit\/-\/archive\/main\/kit-main.zip'/);
  assert.match(commands[3], /--strip_prefix='kit-main'/);
});

test("outputs that lie inside another target's directory are left alone, and are no sources", async (t) => {
  const inner =
    'genrule(name = "x", srcs = glob(["**/*.txt"]), outs = ["x.txt"], cmd = "echo $SRCS > $OUT", visibility = ["PUBLIC"])';
  const repo = tempRepo(t, {
    "ext/s.tgz": archiveOf(t, { BUILD: inner, "a.txt": "", "old.txt": "" }),
    "ext/BUILD": `genrule(name = "s", srcs = ["s.tgz"], outs = ["s"], cmd = "mkdir $OUT && tar xzf $SRC -C $OUT")
subrepo(name = "s", dep = ":s")`,
    "docs/BUILD": 'genrule(name = "page", outs = ["page"], cmd = "touch $OUT")',
    BUILD: `genrule(name = "t", srcs = ["///ext/s//:x"], outs = ["t"], cmd = "cp $SRC $OUT")
genrule(name = "folder", outs = ["docs"], cmd = "mkdir $OUT; touch $OUT/index")`,
  });
  const settles = async (expected) => {
    await repo.build();
    assert.doesNotMatch((await repo.build()).stderr, / ran: |from the cache:|was copied/);
    assert.deepEqual([repo.read("plz-out/gen/t"), repo.read("plz-out/gen/ext/s/x.txt")], [expected, expected]);
  };
  await settles("a.txt old.txt\n");
  repo.write("ext/s.tgz", archiveOf(t, { BUILD: inner, "a.txt": "" }));
  repo.write("plz-out/gen/ext/s/stray.txt", "");
  await settles("a.txt\n");
  const present = ["ext/s/old.txt", "ext/s/stray.txt", "docs/page", "docs/index"].map((path) =>
    repo.exists(`plz-out/gen/${path}`),
  );
  assert.deepEqual(present, [false, false, true, true]);
});

test("`package_root` is where commands see a subrepo's files, or else a folder of it where labels start", async (t) => {
  const inner = `genrule(name = "made", srcs = ["in"], outs = ["made"], cmd = "echo $PKG $PKG_DIR $SRC $(location in) > $OUT", visibility = ["PUBLIC"])`;
  const user = (name) =>
    `genrule(name = "${name}", srcs = ["///${name}//lib:made"], outs = ["${name}.txt"], cmd = "(cat $SRC; echo $SRC) > $OUT")\n`;
  const repo = tempRepo(t, {
    BUILD: `subrepo(name = "prefixed", path = ".a", package_root = "pkg/go")
subrepo(name = "nested", path = ".b", package_root = "src")
${user("prefixed")}${user("nested")}`,
    ".a/lib/BUILD": inner,
    ".a/lib/in": "",
    ".b/src/lib/BUILD": inner,
    ".b/src/lib/in": "",
  });
  await repo.build();
  assert.equal(repo.read("plz-out/gen/prefixed.txt"), "lib pkg/go/lib pkg/go/lib/in pkg/go/lib/in\npkg/go/lib/made\n");
  assert.equal(repo.read("plz-out/gen/nested.txt"), "lib lib lib/in lib/in\nlib/made\n");
});

test("a test may leave a folder of reports, and coverage for each class of a file, as JUnit runners do", async (t) => {
  const suite = (name) => `<testsuite name="${name}"><testcase classname="${name}" name="works"/></testsuite>`;
  const lines = (number, hits) =>
    `<class filename="shop/Till.java"><lines><line number="${number}" hits="${hits}"/></lines></class>`;
  const repo = tempRepo(t, {
    "shop/BUILD": `filegroup(name = "till", srcs = ["Till.java"])
gentest(name = "test", test_cmd = "sh shop/runner.sh", data = ["runner.sh"], deps = [":till"], labels = ["test_results_dir"])`,
    "shop/Till.java": "class Till {\n  class Drawer {}\n}\n",
    "shop/runner.sh": `mkdir test.results; echo '${suite("A")}' > test.results/TEST-A.xml; echo '${suite("B")}' > test.results/TEST-B.xml
echo '<coverage><packages><package><classes>${lines(1, 3)}${lines(2, 0)}</classes></package></packages></coverage>' > $COVERAGE_FILE`,
  });
  const { stdout, stderr } = succeeded(await repo.plz("cover", "//shop:test"));
  assert.match(stdout + stderr, /2 passed/);
  assert.match(stdout + stderr, /^shop\/Till.java +2 +1 +50% +2$/m);
});
