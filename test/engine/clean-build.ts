// What the seeded tests share: a generated repository, and the clean build that its builds are compared with.
import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { describe as suite, test } from "node:test";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";
import { pythonFolder, Subject } from "./mutations.ts";
import { describe } from "./rig.ts";

export const BUILD = ["build", "--keep_going", "--explain", "//..."];

export function outcome(root, { status, stdout, stderr }) {
  assert.ok([0, 1, 2].includes(status), `ended with ${status}\n${stderr}`);
  assert.doesNotMatch(stderr, /the server did not answer/);
  const paths = stdout.split("\n").filter(Boolean);
  return { status, outputs: Object.fromEntries(paths.map((path) => [path, describe(join(root, path))])) };
}

/** From a copy of the sources, with no cache, and a Python whose path has never meant another. */
export async function cleanBuild({ repo, python }, command = [process.execPath, PLZ_SCRIPT, ...BUILD]) {
  const root = join(repo.base, "clean");
  rmSync(root, { recursive: true, force: true });
  cpSync(repo.root, root, { recursive: true, filter: (path) => path !== repo.path("plz-out") });
  const env = { PATH: `${pythonFolder(repo.base, python)}:${repo.env.PATH}`, PLZ_SERVER: "off" };
  const result = await repo.exec([...command, "-o", "cache.dir:"], { cwd: "../clean", env });
  return { built: outcome(root, result), stderr: result.stderr };
}

/** `seeds` is such as `17` or `1-200`. `trySeed` adds what it does to `history`, which a failure shows. */
export function forEachSeed(name, seeds, trySeed) {
  const [first, last = first] = seeds.split("-").map(Number);
  suite(name, { concurrency: availableParallelism() }, () => {
    for (let seed = first; seed <= last; seed++) {
      test(`seed ${seed}`, (t) => {
        const history = [];
        return trySeed(t, new Subject(tempRepo(t), seeded(seed)), history, seed).catch((error) => {
          t.diagnostic(`after: ${history.join("; ")}`);
          throw error;
        });
      });
    }
  });
}
