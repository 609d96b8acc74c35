// Against buildbox-casd and its bubblewrap runner, where the input root is `/`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { TOOL_PACKAGES } from "../../src/remote/toolkit.ts";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { assertFails, describe, filesBelow, rule, until } from "../engine/rig.ts";
import { exampleRepo } from "../harness/examples.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { tempDir, tempRepo } from "../harness/repo.ts";
import { makeWheel } from "../packages/rig.ts";
import {
  assertOneWarning,
  BIG,
  casd,
  checkout,
  damageStored,
  nginx,
  relay,
  remoteConfig,
  SMALL,
  storedWith,
  TREE,
  warningsIn,
} from "./rig.ts";

const executor = (t) => casd(t, { executes: true });
const WHERE = "case $PWD in /plz-out/*) echo remote;; *) echo here;; esac";
const gen = (repo, name) => repo.read(`plz-out/gen/${name}.txt`).trim();

/** Resolves once a worker has a directory for the target. */
const onWorker = ({ storage }, name) => {
  const staging = join(storage, "cas/staging");
  const has = (dir) => existsSync(join(staging, dir, `plz-out/tmp/${name}._build`));
  return until(() => readdirSync(staging).some(has), "the action to reach a worker");
};

test("a binary and a test execute remotely, and the pex has a local build's bytes", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const [local, remote, second] = [1, 2, 3].map(() => exampleRepo(t, ["hello"]));
  for (const repo of [remote, second]) repo.write(".plzconfig", remoteConfig(server));
  const check =
    'import os, unittest\nclass T(unittest.TestCase):\n def test(self): self.assertEqual(os.getcwd()[:9], "/plz-out/")\n';
  for (const repo of [remote, second]) {
    repo.write("where/BUILD", 'python_test(name = "where", srcs = ["where_test.py"])');
    repo.write("where/where_test.py", check);
  }
  const pex = "plz-out/bin/examples/hello/hello.pex";
  await local.build("//examples/hello");
  const built = await remote.build("//examples/hello");
  assert.deepEqual([built.ran.length, warningsIn(built)], [3, []]);
  assert.equal(describe(remote.path(pex)), describe(local.path(pex)));
  assert.deepEqual(
    filesBelow(remote.path("plz-out/gen")).filter((path) => path.endsWith(".zip")),
    [],
    "only what was asked for is downloaded",
  );
  assert.match(succeeded(await remote.plz("test", "//where")).stderr, /1 passed/);

  assert.doesNotMatch(succeeded(await second.plz("test", "--explain", "//where")).stderr, / (ran|tested): /);
  const { stdout, stderr } = succeeded(await second.plz("run", "--explain", "//examples/hello"));
  assert.equal(stdout, "Hello, world!\n");
  assert.doesNotMatch(stderr, / ran: /);
});

test("--nodownload leaves outputs with the executor until a later build wants them", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const repo = checkout(t, remoteConfig(server), { BUILD: BIG + SMALL });
  const present = () => ["big", "small"].map((name) => repo.exists(`plz-out/gen/${name}.txt`));
  assert.equal((await repo.build("--nodownload")).stdout, "");
  assert.deepEqual(present(), [false, false]);
  assert.deepEqual((await repo.build("--nodownload", "--download")).ran, []);
  assert.deepEqual(present(), [true, true]);
});

test("remote tests share one installation of their wheels, and unpack nothing themselves", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const rules = ["a", "b"].map((name) => `python_test(name = "${name}", srcs = ["p_test.py"], deps = [":wheel"])`);
  const repo = tempRepo(t, {
    ".plzconfig": remoteConfig(server),
    "p/BUILD": `filegroup(name = "wheel", srcs = glob(["*.whl"]))\n${rules.join("\n")}`,
    "p/p_test.py": `import glob, os, subprocess, sys, unittest, kit
class T(unittest.TestCase):
    def test(self):
        print("from", os.path.realpath(kit.__file__))
        self.assertEqual(glob.glob(".plz/cache/*/wheels") + glob.glob("/tmp/plzpex*"), [])
        with open(kit.__cached__, "rb") as file:
            self.assertEqual(file.read(8)[4], 1, "its bytecode does not depend on times")
        subprocess.run([sys.executable, "-c", "import kit"], check=True)
`,
  });
  makeWheel(repo.path("p"), "kit", "1");
  const { stdout, stderr } = succeeded(await repo.plz("test", "--show_output", "//p:all"));
  const [first, ...others] = (stdout + stderr).match(/from .*/g);
  assert.match(first, /^from \/plz-out\/gen\/\.setup\/\w+\/output\/lib\/.*\/kit\/__init__\.py$/);
  assert.deepEqual(others, [first]);
  assert.ok(!repo.exists("plz-out/gen/.setup") || filesBelow(repo.path("plz-out/gen/.setup")).length === 0);
});

test("rules mean the same on a worker, and `local` ones and secrets stay here", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const BUILD = [
    BIG + TREE,
    rule("tool", "printf '#!/bin/sh\\necho tool\\n' > $OUT", 'outs = ["tool"], binary = True'),
    rule(
      "user",
      '($TOOL; wc -c < big.txt; ls -F deep/tree; cat "$HOME/in"; echo "$ODD") > $OUT',
      `srcs = [":big", ":tree", "in"], tools = [":tool"], env = {"ODD": "it's \\"$NAME\\""}`,
    ),
    rule(
      "found",
      "touch found a.map $OUT; echo found",
      'optional_outs = ["*.map"], post_build = lambda name, lines: add_out(name, lines[0])',
    ),
    rule("lifted", "mkdir o; touch o/up", 'outs = [], output_dirs = ["o"]'),
    'filegroup(name = "group", srcs = [":user"], visibility = ["PUBLIC"])',
  ].join("");
  const files = { BUILD, in: "in\n", "p/BUILD": 'filegroup(name = "p", srcs = ["//:group"])' };
  const [local, remote] = [
    checkout(t, "", files),
    checkout(t, `${remoteConfig(server)}[Build]\nPassUnsafeEnv = TOKEN\n`, files),
  ];
  remote.env.TOKEN = "hush-variable";
  await local.build();
  await remote.build("//p");
  assert.deepEqual([gen(remote, "p/user"), remote.exists("plz-out/gen/big.txt")], [gen(local, "user"), false]);
  assert.deepEqual((await remote.build()).ran, ["//:found", "//:lifted"]);
  for (const dir of ["plz-out/gen", "plz-out/bin"])
    assert.deepEqual(describe(remote.path(dir)), describe(local.path(dir)));

  remote.write("../home/key", "hush-file");
  remote.write(
    "BUILD",
    rule("far", `${WHERE} > $OUT`) +
      rule("near", `(cat $SRC; ${WHERE}) > $OUT`, 'srcs = [":far"], local = True') +
      rule("signed", `(cat $SECRETS; ${WHERE}) > $OUT`, 'secrets = ["~/key"]'),
  );
  await remote.build("//:near", "//:signed");
  assert.deepEqual([gen(remote, "near"), gen(remote, "signed")], ["remote\nhere", "hush-filehere"]);
  assert.deepEqual(storedWith(server, "hush"), []);
  await remote.build("-o", "remote.numexecutors:0", "//:far");
  assert.equal(gen(remote, "far"), "here");
});

test("a remote failure reads like a local one", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const BUILD = [
    rule("exits", "echo said; echo moaned >&2; exit 3"),
    rule("lazy", "true"),
    rule("slow", "sleep 100", "timeout = 1"),
    rule("wrong", "echo a > $OUT", `hashes = ["${"0".repeat(64)}"]`),
    rule("tooled", "$TOOL", 'tools = ["~/tool"]'),
    'python_library(name = "lib", srcs = ["bad.py"])\n',
    'gentest(name = "red", test_cmd = "echo why not; false", no_test_output = True)\n',
  ].join("");
  const repo = checkout(t, remoteConfig(server), { BUILD, "bad.py": "def (\n", "../home/tool": "#!/bin/sh\n" });
  const result = await repo.plz("build", "--keep_going");
  assertFails(
    result,
    2,
    /`\/\/:exits` failed with exit status 3[\s\S]*ran on the remote executor[\s\S]*said\nmoaned/,
    /did not create `lazy.txt`/,
    /`\/\/:slow` timed out after 1 s/,
    /does not match its `hashes`/,
    /the worker has no .*\/tool: install it there/,
    /bad.py:1:/,
  );
  assert.deepEqual(warningsIn(result), []);
  assertFails(await repo.plz("test", "//:red"), 7, /why not/);
});

test("a damaged input or output ends in the right result", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const BUILD =
    rule("made", "tr a-z A-Z < $SRC > $OUT", 'srcs = ["in"]') +
    rule("top", "cat $SRC > $OUT; echo $NAME >> $OUT", 'srcs = [":made"]');
  const fresh = () => checkout(t, remoteConfig(server), { BUILD, in: "one of a kind\n" });
  await fresh().build("//:made");
  damageStored(server, "ONE OF A KIND");
  for (const target of ["made", "top"]) {
    const repo = fresh();
    assertOneWarning(await repo.build(`//:${target}`), /holds damaged files/);
    assert.match(gen(repo, target), /^ONE OF A KIND/);
  }
});

test("an action outlives a broken connection, and the build outlives the server", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const link = await relay(t, server);
  const config = remoteConfig({ url: `grpc://${link.address}` });
  const repo = checkout(t, config, { BUILD: rule("first", `sleep 2; ${WHERE} > $OUT`) });
  const resumed = repo.build();
  await onWorker(server, "first");
  link.cut();
  assert.deepEqual([warningsIn(await resumed), gen(repo, "first")], [[], "remote"]);

  const stuck = `[ $(${WHERE}) = here ] || sleep 60; cp $SRC $OUT`;
  repo.write("BUILD", SMALL + rule("second", stuck, 'srcs = [":small"]'));
  const orphaned = repo.build("//:second");
  await onWorker(server, "second");
  await server.stop();
  assertOneWarning(await orphaned, /cannot be used/);
  assert.equal(gen(repo, "second"), "a small one");
});

test("Ctrl-C does not wait for a remote action", async (t) => {
  const server = await executor(t);
  if (!server) return;
  const { child, done } = checkout(t, remoteConfig(server), { BUILD: rule("stuck", "sleep 300") }).start(["build"]);
  await onWorker(server, "stuck");
  child.kill("SIGINT");
  const { signal, stderr } = await done;
  assert.deepEqual([signal, warningsIn({ stderr })], ["SIGINT", []]);
});

test("TLS, a token, an instance and a platform", async (t) => {
  const server = needs(t, which("openssl"), "openssl") && (await casd(t, { executes: true, instance: "team/main" }));
  if (!server) return;
  const dir = tempDir(t);
  const tls = { certificate: join(dir, "certificate.pem"), key: join(dir, "key.pem") };
  const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"];
  const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", tls.key];
  execFileSync("openssl", ["req", "-x509", ...key, ...subject, "-out", tls.certificate], { stdio: "ignore" });
  const location = `if ($http_authorization != "Bearer hush-right") { return 401; } grpc_pass ${server.url};`;
  const front = await nginx(t, { tls, location });
  if (!front) return;
  const config = `[Remote]\nURL = localhost:${new URL(front.url).port}\nInstance = team/main\nTokenFile = ~/token\nPlatform = OSFamily=linux\nPlatform = unixUID=1234\n`;
  const build = async (token, env) => {
    const repo = checkout(t, config, { BUILD: BIG + rule("who", "id -u > $OUT"), "../home/token": token });
    Object.assign(repo.env, { SSL_CERT_FILE: tls.certificate, ...env });
    const result = await repo.build("-v", "debug");
    assert.doesNotMatch(result.stderr, /hush/);
    return { ...result, user: gen(repo, "who") };
  };
  const good = await build("\uFEFFhush-right\r\n");
  assert.deepEqual([warningsIn(good), good.user], [[], "1234"]);
  assertOneWarning(await build("hush-wrong"), /UNAUTHENTICATED/);
  assertOneWarning(await build("hush-right", { SSL_CERT_FILE: "" }), /certificate/);
});

test("workers are sent every npm package that a built-in tool can load", () => {
  const layers = ["tools", "archive", "python", "pex", "image"].map((layer) => join(INSTALL_ROOT, "src", layer));
  const sources = layers
    .filter(existsSync)
    .flatMap(filesBelow)
    .filter((path) => path.endsWith(".ts"));
  const imports = sources.flatMap((path) => [
    ...readFileSync(path, "utf8").matchAll(/(?:from |import\(|requireLazily<.*?>\()"((?:@[\w-]+\/)?[\w-]+)["/]/g),
  ]);
  const missing = imports.map(([, name]) => name).filter((name) => !TOOL_PACKAGES.includes(name));
  assert.notEqual(imports.length, 0);
  assert.deepEqual(missing, [], "add them to TOOL_PACKAGES in src/remote/toolkit.ts");
});
