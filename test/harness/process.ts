import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Starts a program. `done` gives `{ status, signal, stdout, stderr }`; `printed` waits for matching output. */
export function start(argv, { input = undefined, ...options } = {}) {
  const child = spawn(argv[0], argv.slice(1), {
    stdio: [input === undefined ? "ignore" : "pipe", "pipe", "pipe"],
    ...options,
  });
  const seen = { stdout: "", stderr: "" };
  const watchers = new Set();
  for (const stream of ["stdout", "stderr"]) {
    child[stream]?.setEncoding("utf8").on("data", (text) => {
      seen[stream] += text;
      for (const watcher of watchers) watcher();
    });
  }
  if (input !== undefined) child.stdin.on("error", () => {}).end(input);
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...seen }));
  });
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(seen.stdout) ?? pattern.exec(seen.stderr);
        if (match) resolve(match);
      };
      watchers.add(look);
      look();
      done.then(() => reject(new Error(`ended without printing ${pattern}\n${seen.stdout}${seen.stderr}`)), reject);
    });
  return { child, done, printed, seen };
}

export const run = (argv, options = {}) => start(argv, options).done;

/** Passes the result on, after asserting that it was a success. */
export function succeeded(result) {
  assert.equal(result.status, 0, `ended with ${result.status ?? result.signal}\n${result.stdout}${result.stderr}`);
  return result;
}

export function which(program) {
  const dirs = [...process.env.PATH.split(delimiter), "/usr/sbin", "/sbin"];
  return dirs.map((dir) => join(dir, program)).find((path) => existsSync(path));
}

/** Whether the test can go on: a missing `thing` skips it on a user's machine, and fails it in CI. */
export function needs(t, thing, description) {
  if (thing) return true;
  assert.ok(!process.env.CI, `CI must provide ${description}`);
  t.skip(`needs ${description}`);
  return false;
}

export const HAS_NAMESPACES = spawnSync("unshare", ["--map-root-user", "--mount", "--net", "true"]).status === 0;
