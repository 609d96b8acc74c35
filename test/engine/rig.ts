import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { sha256 } from "../../src/fs/digest.ts";

/** A call of a rule whose one output is named after it, unless `more` declares others. */
export function rule(name, cmd, more = "", kind = "genrule") {
  const outs = /\bouts =/.test(more) ? "" : `outs = ["${name}.txt"], `;
  return `${kind}(name = "${name}", cmd = ${JSON.stringify(cmd)}, ${outs}${more})\n`;
}

export function assertFails(result, status, ...patterns) {
  assert.equal(result.status, status, result.stderr);
  for (const pattern of patterns) assert.match(result.stderr, pattern);
  assert.doesNotMatch(result.stderr, /^\s+at .*:\d+:\d+\)?$/m);
}

export const filesBelow = (dir) =>
  readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();

/** All that a build promises about a file or a tree: names, contents, link targets and the owner's mode. */
export function describe(path) {
  const stat = lstatSync(path);
  if (stat.isSymbolicLink()) return `-> ${readlinkSync(path)}`;
  if (stat.isFile()) return `${(stat.mode & 0o700).toString(8)} ${sha256(readFileSync(path))}`;
  return Object.fromEntries(readdirSync(path).map((name) => [name, describe(join(path, name))]));
}

export async function until(condition, what) {
  for (let tries = 0; !(await condition()); tries++) {
    assert.ok(tries < 6000, `gave up waiting for ${what}`);
    await sleep(10);
  }
}

/** A process that has ended but that nobody has waited for is not running. */
export function isRunning(pid) {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" })
      .trim()
      .startsWith("Z");
  } catch (error) {
    if (error.status === 1) return false;
    throw error;
  }
}
