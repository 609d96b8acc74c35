import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { removeTree } from "../../src/fs/read-write.ts";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { isolatedEnv } from "./environment.ts";
import { start, succeeded } from "./process.ts";

/** Removed when the test ends. */
export function tempDir(t) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "plzpex-")));
  t.after(async () => {
    // A server may still be ending the command of a client that was killed, and writing there.
    for (let tries = 1; ; tries++) {
      try {
        return removeTree(dir);
      } catch (error) {
        if (tries === 20) throw error;
        await sleep(100);
      }
    }
  });
  return dir;
}

export function writeFiles(root, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content, { mode: String(content).startsWith("#!") ? 0o755 : 0o644 });
  }
}

/** A repository with its own home and caches, driven through the real command. Files that start `#!` are executable. */
export function tempRepo(t, files = {}, { name = "repo" } = {}) {
  const base = tempDir(t);
  const root = join(base, name);
  const home = join(base, "home");
  mkdirSync(home);
  writeFiles(root, { ".plzconfig": "", ...files });
  const env = isolatedEnv(home);
  const path = (relative) => join(root, relative);
  const startProgram = (argv, options = {}) =>
    start(argv, { ...options, cwd: path(options.cwd ?? "."), env: { ...env, ...options.env } });
  const startPlz = (args, options = {}) => startProgram([process.execPath, PLZ_SCRIPT, ...args], options);
  return {
    base,
    root,
    home,
    env,
    path,
    write: (relative, content) => writeFiles(root, { [relative]: content }),
    read: (relative) => readFileSync(path(relative), "utf8"),
    exists: (relative) => existsSync(path(relative)),
    remove: (relative) => rmSync(path(relative), { recursive: true }),
    start: startPlz,
    /** Any outcome. */
    plz: (...args) => startPlz(args).done,
    /** Another program, at the root. */
    exec: (argv, options = {}) => startProgram(argv, options).done,
    /** Must succeed. `ran` is the sorted labels whose actions ran; results taken from a cache are not among them. */
    async build(...args) {
      const result = succeeded(await startPlz(["build", "--explain", ...args]).done);
      return { ...result, ran: [...result.stderr.matchAll(/^(\/\/.+?) ran: /gm)].map((match) => match[1]).sort() };
    },
  };
}
