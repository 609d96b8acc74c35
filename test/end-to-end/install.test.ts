import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { HOST_PLATFORM, platformName } from "../../src/support/platform.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { needs, run, succeeded, which } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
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
  return succeeded(await run([which("npm"), ...quiet, ...args], { cwd, env: { ...process.env, ...env } }));
}

async function installTarball(base) {
  const source = copyOfCheckout(join(base, "packed"));
  cpSync(join(INSTALL_ROOT, "dist"), join(source, "dist"), { recursive: true });
  symlinkSync(join(INSTALL_ROOT, "node_modules"), join(source, "node_modules"));
  // The scripts of `npm pack` do this for every platform, which takes minutes.
  await npm(source, ["run", "preambles", "--", platformName(HOST_PLATFORM)]);
  await npm(source, ["pack", "--ignore-scripts", "--pack-destination", base]);
  const tarball = readdirSync(base).find((name) => name.endsWith(".tgz"));
  const PATH = join(base, "only node");
  mkdirSync(PATH);
  for (const program of [process.execPath, "/bin/sh"]) symlinkSync(program, join(PATH, program.split("/").at(-1)));
  await npm(base, ["install", "--global", "--prefix", "my prefix", `./${tarball}`], { PATH });
  return join(base, "my prefix");
}

async function installFromGit(base) {
  const source = copyOfCheckout(join(base, "source"));
  git(source, "init", "--quiet");
  git(source, "add", ".");
  git(source, "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "--quiet", "--message=All");
  await npm(base, ["install", "--global", "--prefix", join(base, "prefix"), `git+file://${source}`]);
  return join(base, "prefix");
}

test("the tarball installs with no C compiler, a git URL installs, and the two share their results", async (t) => {
  const base = tempDir(t);
  const repo = tempRepo(t, {
    "app/BUILD": `python_binary(name = "app", main = "main.py")
python_test(name = "test", srcs = ["main_test.py"])
sh_cmd(name = "shell", cmd = "echo from a plugin")`,
    "app/main.py": 'print("installed")\n',
    "app/main_test.py": "import unittest\nclass T(unittest.TestCase):\n    def test(self): self.assertTrue(1)\n",
  });
  shareDownloads(withUv(repo));
  async function use(prefix) {
    const command = async (name, ...args) => succeeded(await repo.exec([join(prefix, "bin", name), ...args]));
    const built = await command("plz", "build", "--explain");
    assert.equal((await command("plz", "run", "//app")).stdout, "installed\n");
    assert.equal((await command("plzpex", "run", "//app:shell")).stdout, "from a plugin\n");
    return built.stderr + (await command("plz", "test", "--explain")).stderr;
  }
  assert.match(await use(await installTarball(base)), /\/\/app:app ran: .*1 test target: 1 passed/s);
  repo.remove("plz-out");
  const fromGit = await installFromGit(base);
  const second = await use(fromGit);
  assert.doesNotMatch(second, / ran: /);
  assert.match(second, /1 test target \(1 cached\): 1 passed/);

  await t.test("an installation from git compiles another platform's preamble, once", async (t) => {
    const qemu = which("qemu-aarch64");
    if (!needs(t, qemu && HOST_PLATFORM.arch !== "arm64", "qemu-aarch64, on another processor")) return;
    const plz = async (...args) => succeeded(await repo.exec([join(fromGit, "bin", "plz"), ...args]));
    await plz("build", "-o", "sandbox.build:true", "--arch=linux_arm64", "//app");
    // The emulated preamble starts this machine's Python, which will do for a pex of pure Python.
    assert.equal(
      succeeded(await repo.exec([qemu, repo.path("plz-out/bin/linux_arm64/app/app.pex")])).stdout,
      "installed\n",
    );
    const { stderr } = await plz("pex", "--platform=manylinux_2_28_aarch64-cp-3.12-cp312", "-o", "arm.pex");
    assert.doesNotMatch(stderr, /compiling/);
  });
});
