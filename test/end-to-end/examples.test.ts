import assert from "node:assert/strict";
import { copyFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { isolatedEnv } from "../harness/environment.ts";
import { exampleRepo } from "../harness/examples.ts";
import { needs, run, succeeded, which } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempDir } from "../harness/repo.ts";

const HELLO = "plz-out/bin/examples/hello/hello.pex";

test("hello runs, and only what depends on an edit is built again", async (t) => {
  const repo = exampleRepo(t, ["hello"]);
  assert.equal(succeeded(await repo.plz("run", "//examples/hello")).stdout, "Hello, world!\n");
  succeeded(await repo.plz("test", "//..."));
  assert.deepEqual((await repo.build("//...")).ran, ["//examples/hello:greeting_test"], "testing linked no pex");
  assert.deepEqual((await repo.build("//...")).ran, []);

  repo.write("examples/hello/main.py", repo.read("examples/hello/main.py").replace("world", "there"));
  const { ran } = await repo.build("//...");
  assert.ok(ran.includes("//examples/hello:hello"));
  assert.deepEqual(
    ran.filter((label) => label.includes("greeting")),
    [],
  );
  assert.equal(succeeded(await repo.exec([repo.path(HELLO)])).stdout, "Hello, there!\n");
});

test("a pex is a zip to unzip and to Python", async (t) => {
  const repo = exampleRepo(t, ["hello"]);
  await repo.build("//examples/hello");
  assert.equal(succeeded(await repo.exec([PYTHON, HELLO, "Ada"])).stdout, "Hello, Ada!\n");
  if (needs(t, which("unzip"), "unzip")) assert.equal(succeeded(await repo.exec(["unzip", "-tq", HELLO])).stderr, "");
});

test("two checkouts give the same bytes, whatever their path, time zone and umask", async (t) => {
  const bytes = async (name, TZ, umask) => {
    const before = process.umask(umask);
    const repo = exampleRepo(t, ["hello"], { name });
    const build = repo.start(["build", "//examples/hello"], { env: { TZ } });
    process.umask(before);
    succeeded(await build.done);
    return readFileSync(repo.path(HELLO));
  };
  assert.ok((await bytes("one", "UTC", 0o022)).equals(await bytes("dépôt two", "Asia/Tokyo", 0o077)));
});

test("pure and native packages build, test and run, also from a copy far from the repository", async (t) => {
  const repo = exampleRepo(t, ["statistics"]);
  succeeded(await repo.plz("test", "//..."));
  assert.match(repo.read("plz-out/log/test_results.xml"), /<testcase [^>]*name="test_fetch_numbers"/);
  const expected = "mean 4, median 2\n";
  assert.equal(succeeded(await repo.plz("run", "//examples/statistics", "1", "2", "9")).stdout, expected);

  const elsewhere = tempDir(t);
  const copy = join(elsewhere, "copy.pex");
  copyFileSync(repo.path("plz-out/bin/examples/statistics/statistics.pex"), copy);
  rmSync(repo.root, { recursive: true });
  const result = await run([copy, "1", "2", "9"], { cwd: elsewhere, env: isolatedEnv(elsewhere) });
  assert.equal(succeeded(result).stdout, expected);
});
