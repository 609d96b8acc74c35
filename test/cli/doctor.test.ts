import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { freePort } from "../harness/servers.ts";
import { casd, checkout, httpConfig, nginx, remoteConfig } from "../remote/rig.ts";

/** Each problem, with the lines below it. */
async function problems(repo, env = {}) {
  const { status, stdout, stderr } = await repo.start(["doctor"], { env }).done;
  const found = stdout.match(/^problem .*(\n .*)*/gm) ?? [];
  assert.equal(status, found.length > 0 ? 1 : 0, stdout + stderr);
  for (const text of found) assert.match(text, /\n +hint: /);
  return found;
}

test("plz doctor finds nothing wrong with a sound repository, and sees its server", async (t) => {
  const repo = tempRepo(t, { BUILD: 'text_file(name = "a", content = "")' });
  repo.env.PLZ_SERVER = "on";
  assert.match(succeeded(await repo.plz("doctor")).stdout, /`python3` is Python 3\.[\s\S]*No server is running/);
  assert.equal(repo.exists("plz-out"), false);
  await repo.build();
  assert.match(succeeded(await repo.plz("doctor")).stdout, /^ok +The server is process \d+$/m);
  repo.remove(".plzconfig");
  const outside = succeeded(await repo.plz("doctor")).stdout;
  assert.match(outside, /^note +This folder is in no repository\n +hint: run `plz init`/m);
  assert.doesNotMatch(outside, /plz-out/);
});

test("it reports every problem at once, each with its remedy", async (t) => {
  const repo = checkout(t, "", { file: "", "bin/unshare": "#!/bin/sh\necho not permitted >&2; exit 1\n" });
  const port = await freePort();
  repo.write(
    ".plzconfig",
    `[Plugin "python"]\nDefaultInterpreter = python9\n[Sandbox]\nTest = true\n[Build]\nPath = ${repo.path("bin")}
[Cache]\nHttpUrl = http://me:secret@127.0.0.1:${port}\nHttpRetry = 0\n`,
  );
  const found = await problems(repo, { XDG_CACHE_HOME: repo.path("file") });
  const expected = [
    /`python9`/,
    /cache cannot be written[\s\S]*XDG_CACHE_HOME/,
    /cannot sandbox[\s\S]*not permitted/,
    /ECONNREFUSED[\s\S]*HttpUrl/,
  ];
  assert.equal(found.length, expected.length, found.join("\n"));
  for (const [index, pattern] of expected.entries()) assert.match(found[index], pattern);
  assert.doesNotMatch(found.join(), /secret/);
  repo.write(".plzconfig", "[Build]\nTimeout = soon\n");
  assert.match((await repo.plz("doctor")).stderr, /^\.plzconfig:2:11: error: `Timeout` cannot be `soon`/);
});

test("it reaches real shared caches", async (t) => {
  const [http, remote] = [await nginx(t), await casd(t, { executes: true })];
  if (!http || !remote) return;
  const repo = checkout(t, httpConfig(http) + remoteConfig(remote));
  assert.match(
    succeeded(await repo.plz("doctor")).stdout,
    /The HTTP cache answers\nok +The remote server answers, and runs actions/,
  );
  repo.write(".plzconfig", `${remoteConfig(remote)}TokenFile = absent\n`);
  assert.match((await problems(repo)).join(), /absent/);
});
