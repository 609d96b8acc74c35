import assert from "node:assert/strict";
import { once } from "node:events";
import { renameSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { succeeded } from "../harness/process.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { startWatch } from "./rig.ts";

const LIMIT = { timeout: 300_000 };

/** As Vim and JetBrains' editors do. */
function saveByRename(repo, path, text) {
  repo.write(`${path}.tmp`, text);
  renameSync(repo.path(path), repo.path(`${path}~`));
  renameSync(repo.path(`${path}.tmp`), repo.path(path));
  repo.remove(`${path}~`);
}

const JOIN_BUILD = `subinclude("//defs")
join(name = "all_text", srcs = glob(["**/*.txt"], exclude = ["deep/skipped.txt"]) + ["linked"])`;
const joinRule = (suffix) => `def join(name, srcs):
    genrule(name = name, srcs = srcs, outs = ["out"], cmd = f"cat $SRCS > $OUT; echo {CONFIG.WORD}${suffix} >> $OUT")`;

test("a root target follows sources, globs, BUILD files, includes, settings and branches", LIMIT, async (t) => {
  const repo = tempRepo(t, {
    ".plzconfig": "[buildconfig]\nword = one",
    ".gitignore": "plz-out",
    BUILD: JOIN_BUILD,
    "defs/BUILD": 'filegroup(name = "defs", srcs = ["join.build_defs"], visibility = ["PUBLIC"])',
    "defs/join.build_defs": joinRule(""),
    "a.txt": "a ",
    "deep/skipped.txt": "never",
  });
  writeFiles(repo.base, { "elsewhere/file": "x " });
  symlinkSync("../elsewhere/file", repo.path("linked"));
  const git = async (...args) =>
    succeeded(await repo.exec(["git", "-c", "user.name=t", "-c", "user.email=t@example.invalid", ...args]));
  const watch = startWatch(t, repo, "//:all_text");
  const builds = async (expected) => {
    const output = () => repo.exists("plz-out/gen/out") && repo.read("plz-out/gen/out");
    let printed = await watch.round();
    // Under load, the steps of one edit may fall into several rounds.
    while (output() !== `${expected}\n`) printed += await watch.round();
    return printed;
  };
  await builds("a x one");

  repo.write("deep/skipped.txt", "still never");
  repo.write(".a.txt.swp", "");
  await sleep(500);
  repo.write("a.txt", "b ");
  assert.match(await builds("b x one"), /^\na\.txt changed\nBuilt in .*: 1 ran/);
  for (const text of ["c ", "d "]) {
    saveByRename(repo, "a.txt", text);
    await builds(`${text}x one`);
  }
  repo.write("deep/er/new file é.txt", "");
  renameSync(repo.path("deep/er/new file é.txt"), repo.path("deep/er/new.txt"));
  repo.write("deep/er/new.txt", "n ");
  await builds("d n x one");
  writeFiles(repo.base, { "elsewhere/file": "y " });
  await builds("d n y one");
  repo.write("defs/join.build_defs", joinRule("!"));
  await builds("d n y one!");
  repo.write(".plzconfig.local", "[buildconfig]\nword = two");
  assert.match(await builds("d n y two!"), /\.plzconfig\.local appeared/);

  repo.write("BUILD", "join(name = ");
  await watch.round(/BUILD:1:\d+: error/);
  repo.write(".plzconfig.local", "[buildconfig");
  await watch.round(/\.plzconfig\.local:1:\d+: error/);
  repo.remove(".plzconfig.local");
  repo.write("BUILD", JOIN_BUILD);
  await builds("d n y one!");

  await git("init", "-qb", "first");
  await git("add", ".");
  await git("commit", "-qm", "first");
  await git("switch", "-qc", "second");
  await git("rm", "-qr", "deep");
  await git("commit", "-qm", "second");
  await builds("d y one!");
  await git("switch", "-q", "first");
  await builds("d n y one!");
  repo.write("deep/er/new.txt", "m ");
  await builds("d m y one!");
  assert.deepEqual((await repo.build("//:all_text")).ran, []);
  await watch.stop();
});

test("tests run again, with their selector, and an edit stops a test that hangs", LIMIT, async (t) => {
  const repo = tempRepo(t, {
    "p/BUILD": `python_library(name = "lib", srcs = ["lib.py"])
python_test(name = "t", srcs = ["t.py"], deps = [":lib"], data = ["expected"])`,
    "p/lib.py": "def answer(): return '41'",
    "p/expected": "42",
    "p/t.py": `import unittest
from p.lib import answer
class T(unittest.TestCase):
    def test_answer(self): self.assertEqual(answer(), open("p/expected").read())
    def test_other(self): self.fail()`,
  });
  const watch = startWatch(t, repo, "--poll", "--show_all_output", "p/t.py", "--", "test_answer");
  assert.match(await watch.round(), /'41' != '42'[\s\S]*FAIL \/\/p:t 1 failed/);
  saveByRename(repo, "p/lib.py", "import os, time\ndef answer(): os.write(2, b'hanging'); time.sleep(600)");
  await watch.until(/hanging/);
  saveByRename(repo, "p/lib.py", "def answer(): return '42'");
  await watch.round(/PASS \/\/p:t 1 passed/);
  repo.write("p/expected", "43");
  await watch.round(/p\/expected changed[\s\S]*'42' != '43'/);
  await watch.stop("SIGTERM");

  const building = startWatch(t, repo, "--notest");
  assert.doesNotMatch(await building.round(), /FAIL/);
  await building.stop();
  for (const [args, message] of [
    [["--run", "//p:lib"], /`\/\/p:lib` is not a binary/],
    [["--run"], /`--run` needs a binary/],
    [["//p:lib", "--", "--port"], /no test to take `--port`\nhint: add `--run`/],
  ]) {
    const { status, stderr } = await repo.plz("watch", ...args);
    assert.equal(status, 1);
    assert.match(stderr, message);
  }
});

/** The port is held by a worker in a session of its own, which may ignore SIGTERM. The parent only waits. */
const server = (word, { stubborn = false } = {}) => `import os, signal, socket, sys, time
if os.fork():
    os.wait()
    sys.exit(3)
${stubborn ? "os.setsid(); signal.signal(signal.SIGTERM, signal.SIG_IGN)" : ""}
listener = socket.create_server(("127.0.0.1", int(open("port").read()) if os.path.exists("port") else 0))
open("port", "w").write(str(listener.getsockname()[1]))
print("serving ${word}", *sys.argv[1:], file=sys.stderr, flush=True)
while True:
    with listener.accept()[0] as client:
        open(f"{time.time_ns()}.log", "w").close()
        client.sendall(b"${word}")
`;

test("a server's whole tree ends before the new one takes its port", LIMIT, async (t) => {
  const BUILD = 'python_binary(name = "server", main = "server.py", data = glob(["*.cfg"]))';
  const repo = tempRepo(t, { BUILD, "server.py": server("one", { stubborn: true }), "a.cfg": "" });
  const ask = async () => {
    const socket = connect(Number(repo.read("port")), "127.0.0.1");
    return String((await once(socket, "data").finally(() => socket.destroy()))[0]);
  };
  const watch = startWatch(t, repo, "-r", "//:server", "plain", "--", "--flag");
  await watch.until(/serving one plain --flag\n/);
  assert.equal(await ask(), "one");
  saveByRename(repo, "server.py", server("two"));
  await watch.until(/Restarting \/\/:server\n[\s\S]*serving two/);
  assert.equal(await ask(), "two");

  saveByRename(repo, "BUILD", `${BUILD}\n(`);
  await watch.round(/BUILD:\d+:\d+: error/);
  assert.equal(await ask(), "two");
  saveByRename(repo, "BUILD", BUILD);
  assert.doesNotMatch(await watch.round(/\/\/:server is unaffected/), /serving/);
  repo.write("b.cfg", "");
  await watch.until(/Restarting[\s\S]*serving two/);

  saveByRename(repo, "server.py", "raise SystemExit(4)");
  await watch.until(/\/\/:server exited with status 4/);
  saveByRename(repo, "server.py", server("three"));
  await watch.until(/Starting \/\/:server\n[\s\S]*serving three/);
  await watch.stop();
  await assert.rejects(ask(), { code: "ECONNREFUSED" });
  assert.doesNotMatch(watch.seen.stderr, /already in use/);

  const killed = startWatch(t, repo, "--run", "//:server");
  await killed.until(/serving three/);
  // This waits for the server too, which shares the pipes.
  await killed.stop("SIGKILL");
});
