import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { test } from "node:test";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { serve } from "../packages/rig.ts";

const APP = { "app/BUILD": 'text_file(name = "says", binary = True, content = "#!/bin/sh\\necho $@\\n")' };

test("plz op repeats the last command where it was typed", async (t) => {
  const repo = tempRepo(t, APP);
  assert.match((await repo.plz("op")).stderr, /there is no earlier command/);
  succeeded(await repo.start(["run", ":says", "two words"], { cwd: "app" }).done);
  succeeded(await repo.plz("query", "completions", "//app:"));
  for (const _ of [1, 2]) {
    const { stdout, stderr } = succeeded(await repo.plz("op"));
    assert.equal(stdout, "two words\n");
    assert.match(stderr, /^plz run :says 'two words'\n/);
  }
  succeeded(await repo.plz("run", "//app:says", "https://me:secret@localhost/"));
  assert.match((await repo.plz("op")).stderr, /there is no earlier command/);
});

test("--http_proxy carries downloads, and --audit_log_dir records them with the commands", async (t) => {
  const proxy = await serve(t, (request, response) => {
    response.statusCode = request.url.endsWith("/there") ? 200 : 404;
    response.end("content");
  });
  const urls = ["absent", "there"].map((name) => `http://me:secret@files.invalid/${name}`);
  const repo = tempRepo(t, {
    BUILD: `remote_file(name = "file", url = ${JSON.stringify(urls)}, out = "file")
genrule(name = "copy", srcs = [":file"], outs = ["copy"], cmd = "cp $SRC $OUT", env = {"COLOUR": "red"})`,
  });
  const args = ["build", "--http_proxy", proxy.url, "--audit_log_dir", "audit", "//:copy"];
  for (const _ of [1, 2]) succeeded(await repo.plz(...args));
  const [first, second] = readdirSync(repo.path("audit")).sort();
  const entries = (name) =>
    repo
      .read(`audit/${first}/${name}.jsonl`)
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  assert.deepEqual(
    entries("please_invocation").map(({ args, cwd }) => [args, cwd]),
    [[["plz", ...args], repo.root]],
  );
  const [, copy] = entries("build_commands");
  assert.deepEqual([copy.build_label, copy.command], ["//:copy", "cp $SRC $OUT"]);
  assert.ok(copy.environment.includes("COLOUR=red"));
  assert.deepEqual(entries("remote_files"), [
    { build_label: "//:file", url: "http://files.invalid/absent", success: false, error_message: "404 Not Found" },
    { build_label: "//:file", url: "http://files.invalid/there", success: true, error_message: "" },
  ]);
  assert.doesNotMatch(repo.read(`audit/${first}/build_commands.jsonl`), /secret/);
  assert.equal(statSync(repo.path(`audit/${first}/please_invocation.jsonl`)).mode & 0o777, 0o600);
  assert.deepEqual(readdirSync(repo.path(`audit/${second}`)), ["please_invocation.jsonl"]);
  assert.match((await repo.plz("build", "--audit_log_dir", "BUILD")).stderr, /cannot write the audit log in `BUILD`/);
});

test("plz init config sets a key in its own section only", async (t) => {
  const repo = tempRepo(t, { ".plzconfig": "[Test]\nTimeout = 5\n[build] ; mine\ntimeout = 7\n" });
  succeeded(await repo.plz("init", "config", "build.timeout:60", "build.path:/a,/b", "buildconfig.note:a;b"));
  const values = succeeded(
    await repo.plz("query", "config", "test.timeout", "build.timeout", "build.path", "buildconfig.note"),
  );
  assert.equal(values.stdout, "5000000000\n60000000000\n/a\n/b\na;b\n");
  succeeded(await repo.plz("init", "config", "--local", "build.nonce:local"));
  succeeded(await repo.plz("init", "config", "--user", "build.nonce:user"));
  assert.deepEqual([".plzconfig.local", "../home/.config/please/plzconfig"].map(repo.read), [
    "[Build]\nNonce = local\n",
    "[Build]\nNonce = user\n",
  ]);
  assert.match((await repo.plz("init", "config", "build.timeout:soon")).stderr, /cannot be `soon`/);
});

test("plz init pleasew makes ./pleasew run plzpex, and keeps Please's script", async (t) => {
  const repo = tempRepo(t, {
    ...APP,
    pleasew: "#!/bin/sh\nexit 9\n",
    "bin/plzpex": `#!/bin/sh\nexec '${process.execPath}' '${PLZ_SCRIPT}' "$@"\n`,
  });
  for (const _ of [1, 2]) succeeded(await repo.plz("init", "pleasew"));
  const { stdout } = await repo.exec(["./pleasew", "run", "//app:says", "hi"], {
    env: { PATH: `${repo.path("bin")}:${repo.env.PATH}` },
  });
  assert.deepEqual([stdout, repo.read("pleasew.orig")], ["hi\n", "#!/bin/sh\nexit 9\n"]);
});

test("what plz refuses comes with the reason and a next step", async (t) => {
  const repo = tempRepo(t, APP);
  for (const command of [
    "run --remote //app:says",
    "update --latest",
    "build --debug",
    "init --bazel_compat",
    "init pleasings",
  ]) {
    const { status, stderr } = await repo.plz(...command.split(" "));
    assert.equal(status, 1, command);
    assert.match(stderr, /is not supported: .+\nhint: .+/, command);
  }
  succeeded(await repo.plz("update"));
});

test("an alias that is older than a command of its name keeps working", async (t) => {
  const names = ["fmt", "format", "gc", "export", "generate", "op", "update"];
  const repo = tempRepo(t, {
    ...APP,
    ".plzconfig": names.map((name) => `[Alias "${name}"]\nCmd = run //app:says -- ${name}\n`).join(""),
  });
  for (const name of names) assert.equal(succeeded(await repo.plz(name)).stdout, `${name}\n`);
});
