import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { run, succeeded, which } from "../harness/process.ts";
import { tempDir, tempRepo } from "../harness/repo.ts";

const git = (cwd, ...args) => execFileSync("git", args, { cwd, encoding: "utf8" });

/** npm would rebuild `dist` in the checkout itself, under the other tests. */
function copyOfCheckout(dir) {
  const files = git(INSTALL_ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const file of files.filter((file) => file !== "" && existsSync(join(INSTALL_ROOT, file)))) {
    cpSync(join(INSTALL_ROOT, file), join(dir, file));
  }
  return dir;
}

async function npm(cwd, args, env = {}) {
  const quiet = ["--no-audit", "--no-fund", "--prefer-offline"];
  return succeeded(await run([which("npm"), ...args, ...quiet], { cwd, env: { ...process.env, ...env } }));
}

async function assertWorks(t, prefix) {
  const repo = tempRepo(t, {
    "app/BUILD": `python_binary(name = "app", main = "main.py")
python_test(name = "test", srcs = ["main_test.py"])
sh_cmd(name = "shell", cmd = "echo from a plugin")`,
    "app/main.py": 'print("installed")\n',
    "app/main_test.py": "import unittest\nclass T(unittest.TestCase):\n    def test(self): self.assertTrue(1)\n",
  });
  const command = async (name, ...args) => succeeded(await repo.exec([join(prefix, "bin", name), ...args]));
  assert.equal((await command("plz", "run", "//app")).stdout, "installed\n");
  assert.equal((await command("plzpex", "run", "//app:shell")).stdout, "from a plugin\n");
  assert.match((await command("plz", "test")).stderr, /1 passed/);
}

test("the npm tarball installs with no C compiler, and builds a new repository", async (t) => {
  const base = tempDir(t);
  const source = copyOfCheckout(join(base, "source"));
  cpSync(join(INSTALL_ROOT, "dist"), join(source, "dist"), { recursive: true });
  // Its scripts would spend minutes on the preambles of other platforms.
  await npm(source, ["pack", "--ignore-scripts", "--pack-destination", base]);
  const tarball = readdirSync(base).find((name) => name.endsWith(".tgz"));
  const PATH = join(base, "only node");
  mkdirSync(PATH);
  for (const program of [process.execPath, "/bin/sh"]) symlinkSync(program, join(PATH, program.split("/").at(-1)));
  await npm(base, ["install", "--global", "--prefix", "my prefix", `./${tarball}`], { PATH });
  await assertWorks(t, join(base, "my prefix"));
});

test("a git URL installs, and builds a new repository", async (t) => {
  const base = tempDir(t);
  const source = copyOfCheckout(join(base, "source"));
  git(source, "init", "--quiet");
  git(source, "add", ".");
  git(source, "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "--quiet", "--message=All");
  await npm(base, ["install", "--global", "--install-links", "--prefix", join(base, "prefix"), `git+file://${source}`]);
  await assertWorks(t, join(base, "prefix"));
});
