// Each way in which a change could pass a server by.
import assert from "node:assert/strict";
import { chmodSync, linkSync, mkdirSync, renameSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { test } from "node:test";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { rule } from "../engine/rig.ts";
import { HAS_NAMESPACES, needs, succeeded, which } from "../harness/process.ts";
import { writeFiles } from "../harness/repo.ts";
import { JOINED, servedRepo } from "./rig.ts";

const PLZ = `"${process.execPath}" "${PLZ_SCRIPT}"`;

function relink(target, path) {
  symlinkSync(target, `${path}.new`);
  renameSync(`${path}.new`, path);
}

test("every edit is seen by the command that follows it at once", async (t) => {
  const repo = servedRepo(t);
  await repo.builds("a\n");
  const { watched, polled } = await repo.server();
  assert.ok(watched >= 4 && polled < 60, `${watched} folders are watched, and ${polled} paths polled`);
  const { atime, mtime } = statSync(repo.path("p/in/a"));
  for (let round = 0; round < 20; round++) {
    // Several writes of one size and date, which a library would merge.
    for (const word of ["x", "y", `${round % 10}`]) repo.write("p/in/a", `${word}\n`);
    utimesSync(repo.path("p/in/a"), atime, mtime);
    succeeded(await repo.plz("build", "//p"));
    assert.equal(repo.read("plz-out/gen/p/all"), `${round % 10}\n`);
  }
});

test("folders that are made, moved, replaced or linked are followed", async (t) => {
  const repo = servedRepo(t);
  await repo.builds("a\n");
  repo.write("p/in/x/y/b", "b\n");
  await repo.builds("a\nb\n");
  repo.write("p/in/x/y/b", "B\n");
  await repo.builds("a\nB\n");

  writeFiles(repo.base, { "other/y/b": "c\n" });
  renameSync(repo.path("p/in/x"), repo.path("../old"));
  renameSync(repo.path("../other"), repo.path("p/in/x"));
  await repo.builds("a\nc\n");
  repo.write("p/in/x/y/b", "C\n");
  await repo.builds("a\nC\n");

  // The new folder is likely to get the old one's inode.
  repo.remove("p/in/x");
  repo.write("p/in/x/y/b", "d\n");
  await repo.builds("a\nd\n");
  repo.write("p/in/x/y/b", "D\n");
  await repo.builds("a\nD\n");

  renameSync(repo.path("p"), repo.path("../p"));
  symlinkSync("../p", repo.path("p"));
  await repo.builds("a\nD\n");
  repo.write("../p/in/a", "A\n");
  await repo.builds("A\nD\n");
});

test("what lies outside the checkout, or is reached through a link, is looked at each time", async (t) => {
  const script = (word) => `#!/bin/sh\necho ${word}\n`;
  const repo = servedRepo(t, {
    "../tool": script("tool"),
    "../one": "one\n",
    "../two": "two\n",
    "../shared": "hard\n",
    "../build": "",
    "p/keep": "",
  });
  const uses = `srcs = ["soft", "hard"], tools = ["${repo.base}/tool"], outs = ["all"]`;
  repo.write("../build", rule("p", "(cat $SRCS; $TOOL) > $OUT", uses));
  symlinkSync("../../build", repo.path("p/BUILD"));
  symlinkSync("../../one", repo.path("p/soft"));
  linkSync(repo.path("../shared"), repo.path("p/hard"));
  await repo.builds("one\nhard\ntool\n");
  const changes = [
    [() => repo.write("../one", "ONE\n"), "ONE\nhard\ntool\n"],
    [() => relink("../../two", repo.path("p/soft")), "two\nhard\ntool\n"],
    [() => repo.write("../shared", "HARD\n"), "two\nHARD\ntool\n"],
    [() => repo.write("../tool", script("TOOL")), "two\nHARD\nTOOL\n"],
    [() => repo.write("../build", rule("p", "$TOOL > $OUT", uses)), "TOOL\n"],
  ];
  for (const [change, expected] of changes) {
    change();
    await repo.builds(expected);
  }
});

test("outputs that are edited or removed come back, as does all of plz-out", async (t) => {
  const repo = servedRepo(t);
  await repo.builds("a\n");
  const harms = [
    () => repo.write("plz-out/gen/p/all", "X\n"),
    () => repo.remove("plz-out/gen/p"),
    () => repo.remove("plz-out"),
    async () => succeeded(await repo.plz("clean")),
    async () => succeeded(await repo.start(["build", "--noserver", "//p"], { env: { FLAVOUR: "other" } }).done),
  ];
  for (const harm of harms) {
    await harm();
    await repo.builds("a\n");
  }
});

test("an output that two filegroups share stays when one of them gives it up", async (t) => {
  const groups = (first) => `filegroup(name = "a", srcs = [${first}])\nfilegroup(name = "b", srcs = ["shared"])`;
  const repo = servedRepo(t, { BUILD: groups('"shared"').replace('["shared"]', 'glob(["s*"])'), shared: "" });
  await repo.build();
  for (const first of ["", '"shared"', ""]) {
    repo.write("BUILD", groups(first));
    await repo.build("//:a");
    await repo.build("//:b");
    assert.ok(repo.exists("plz-out/gen/shared"));
  }
});

test("each client has its own flags, profile, variables, folder and state of git", async (t) => {
  if (!needs(t, which("git"), "git")) return;
  const repo = servedRepo(t, {
    ".plzconfig": "[Build]\nPassEnv = FLAVOUR\n[BuildConfig]\nword = plain",
    ".plzconfig.loud": "[BuildConfig]\nword = LOUD",
    "p/BUILD": `genrule(name = "p", outs = ["all"], pass_env = ["SIZE"],
    cmd = "echo " + CONFIG.WORD + " " + git_branch() + " $(printenv FLAVOUR) $SIZE > $OUT")`,
  });
  const git = async (...args) =>
    succeeded(await repo.exec(["git", "-c", "user.name=t", "-c", "user.email=t@t", ...args]));
  await git("init", "-qb", "first");
  await git("commit", "--allow-empty", "-qm", "first");
  for (const _ of [1, 2]) {
    await repo.builds("plain first\n");
    await repo.builds("LOUD first\n", "--profile", "loud");
    await repo.builds("own first\n", "-o", "buildconfig.word:own");
  }
  repo.env.FLAVOUR = "lime";
  await repo.builds("plain first lime\n");
  repo.env.SIZE = "small";
  await repo.builds("plain first lime small\n");
  await git("switch", "-qc", "second");
  await repo.builds("plain second lime small\n");
  repo.write(".plzconfig.local", "[Build]\nPassEnv\n");
  await repo.builds("plain second small\n");
  const { stdout } = succeeded(await repo.start(["build"], { cwd: "p" }).done);
  assert.equal(stdout, `${repo.path("plz-out/gen/p/all")}\n`);
});

test("a command gets the client's umask, limits and namespaces", async (t) => {
  if (!needs(t, HAS_NAMESPACES, "user namespaces")) return;
  const look = "(ulimit -s; readlink /proc/self/ns/net) > $OUT";
  const repo = servedRepo(t, { ...JOINED, BUILD: rule("look", look, 'pass_env = ["ROUND"]') });
  await repo.builds("a\n");
  let served = (await repo.server()).commands;
  for (const [prefix, isServed] of [
    ["", true],
    ["ulimit -s 1234;", false],
    ["unshare -rn", false],
  ]) {
    const script = `export ROUND='${prefix}' OUT=../expected; ${prefix} sh -c '${PLZ} build //:look; ${look}'`;
    succeeded(await repo.exec(["sh", "-c", script]));
    assert.equal(repo.read("plz-out/gen/look.txt"), repo.read("../expected"));
    served += Number(isServed);
    assert.equal((await repo.server()).commands, served);
  }
  succeeded(await repo.exec(["sh", "-c", `umask 077; ${PLZ} build --trace_file ../trace //p`]));
  assert.deepEqual([statSync(repo.path("../trace")).mode & 0o777, (await repo.server()).commands], [0o600, served + 1]);
});

test("with no watches left, or under a new mount, every path is checked", async (t) => {
  if (!needs(t, HAS_NAMESPACES, "user namespaces")) return;
  const build = `${PLZ} build //p >/dev/null 2>&1; cat plz-out/gen/p/all`;
  const scripts = [
    // The cookie and the root take the two watches.
    `echo 2 > /proc/sys/user/max_inotify_watches; ${build}; ${build}; echo b > p/in/a; ${build}`,
    `${build}; ${build}; mount -t tmpfs none p/in; echo b > p/in/a; ${build}`,
    // Nothing says that ramfs raises events, so it stands for a network's file system.
    `mount -t ramfs none p/in; echo a > p/in/a; ${build}; ${build}; echo b > p/in/a; ${build}`,
  ];
  for (const script of scripts) {
    const repo = servedRepo(t);
    const { stdout } = succeeded(await repo.exec(["unshare", "-rm", "sh", "-ec", `${script}; ${PLZ} server status`]));
    assert.match(stdout, /^a\na\nb\nThe server .* 3 commands/);
  }
});

test("a switch of branch that changes 20,000 files overflows the kernel's queue, and loses no change", async (t) => {
  if (!needs(t, which("git"), "git")) return;
  const repo = servedRepo(t, { ...JOINED, ".gitignore": "plz-out" });
  const git = async (...args) =>
    succeeded(await repo.exec(["git", "-c", "user.name=t", "-c", "user.email=t@t", ...args]));
  await git("init", "-qb", "first");
  await git("add", ".");
  await git("commit", "-qm", "first");
  // git works in order of name, so the event that matters comes last.
  const file = (path, text) => `M 644 inline ${path}\ndata ${text.length}\n${text}\n`;
  const many = Array.from({ length: 20_000 }, (_, at) => file(`many${at}`, "")).join("");
  const input = `commit refs/heads/second\ncommitter t <t@t> 0 +0000\ndata 0\nfrom refs/heads/first\n${many}${file("p/in/a", "b\n")}`;
  succeeded(await repo.exec(["git", "fast-import", "--quiet"], { input }));
  await repo.builds("a\n");

  const { pid } = await repo.server();
  process.kill(pid, "SIGSTOP");
  await git("switch", "-q", "second").finally(() => process.kill(pid, "SIGCONT"));
  await repo.builds("b\n");
  await git("switch", "-q", "first");
  await repo.builds("a\n");
});

test("build callbacks, generated rules and warnings behave as in a new process", async (t) => {
  const repo = servedRepo(t, {
    "defs/BUILD": rule("defs", "cp $SRC $OUT", 'srcs = ["text"], outs = ["made.build_defs"], visibility = ["PUBLIC"]'),
    "defs/text": 'WORD = "one"',
    "p/name": "first",
    "p/BUILD": `subinclude("//defs")
genrule(name = "found", srcs = ["name"], cmd = "touch $(cat $SRC); cat $SRC", post_build = lambda name, lines: add_out(name, lines[0]))
genrule(name = "p", srcs = [":found"], outs = ["all"], cmd = "echo $SRCS " + WORD,
        pre_build = lambda name: set_command(name, get_command(name) + " more > $OUT"))`,
    "loud/BUILD": 'log.warning("mind the gap")\nfilegroup(name = "loud")',
  });
  await repo.builds("p/first one more\n");
  repo.write("p/name", "second");
  await repo.builds("p/second one more\n");
  repo.write("defs/text", 'WORD = "two"');
  await repo.builds("p/second two more\n");
  assert.equal(repo.exists("plz-out/gen/p/first"), false);
  for (const _ of [1, 2]) assert.match((await repo.build("//loud")).stderr, /mind the gap/);
});

test("a kept pass is reported, and its reports are written again if they are lost", async (t) => {
  const repo = servedRepo(t, {
    BUILD: 'gentest(name = "check", data = ["check.sh"], test_cmd = "./check.sh", no_test_output = True)',
    "check.sh": "#!/bin/sh\n",
  });
  const reports = ["plz-out/log/test_results.xml", "plz-out/surefire-reports/TEST-check.xml"];
  succeeded(await repo.plz("test"));
  for (const lost of [undefined, ...reports]) {
    if (lost) repo.remove(lost);
    assert.match(succeeded(await repo.plz("test")).stderr, /\[cached\]/);
    for (const report of reports) assert.match(repo.read(report), /name="cached" value="true"/);
  }
  mkdirSync(repo.path("unrelated"));
  chmodSync(repo.path("check.sh"), 0o644);
  for (const _ of [1, 2]) assert.equal((await repo.plz("test")).status, 7);
});
