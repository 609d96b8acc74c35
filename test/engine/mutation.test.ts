// Whatever happened to a checkout, building it gives what a clean build of its sources gives.
// PLZ_MUTATION_SEEDS chooses the seeds, as `17` or `1-200`.
import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { describe as suite, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";
import { pythonFolder, Subject } from "./mutations.ts";
import { describe } from "./rig.ts";

const [FIRST, LAST = FIRST] = (process.env.PLZ_MUTATION_SEEDS ?? "1-3").split("-").map(Number);
const ROUNDS = 3;
const BUILD = ["build", "--keep_going", "--explain", "//..."];
const TEST = ["test", "//:check"];

function outcome(root, { status, stdout, stderr }) {
  assert.ok([0, 1, 2].includes(status), `ended with ${status}\n${stderr}`);
  const paths = stdout.split("\n").filter(Boolean);
  return { status, outputs: Object.fromEntries(paths.map((path) => [path, describe(join(root, path))])) };
}

/** From a copy of the sources, with no cache, and a Python whose path has never meant another. */
async function cleanBuild({ repo, python }, withTest) {
  const root = join(repo.base, "clean");
  rmSync(root, { recursive: true, force: true });
  cpSync(repo.root, root, { recursive: true, filter: (path) => path !== repo.path("plz-out") });
  const env = { PATH: `${pythonFolder(repo.base, python)}:${repo.env.PATH}` };
  const plz = (args) => repo.start([...args, "-o", "cache.dir:"], { cwd: "../clean", env }).done;
  return { built: outcome(root, await plz(BUILD)), tested: withTest && (await plz(TEST)).status };
}

async function killMidway(repo, random) {
  const [signal, lines] = [random.pick(["SIGKILL", "SIGKILL", "SIGINT"]), 1 + random.below(6)];
  const { child, done, printed } = repo.start(BUILD);
  await printed(new RegExp(`(.*\\n){${lines}}`)).then(
    () => child.kill(signal),
    () => {},
  );
  await done;
  return `${signal} after ${lines} lines`;
}

async function trySeed(t, seed, history) {
  const random = seeded(seed);
  const repo = tempRepo(t);
  const subject = new Subject(repo, random);
  const withTest = random.chance(0.25);
  const first = await repo.plz(...BUILD);
  assert.equal(first.status, 0, first.stderr);
  if (withTest) await repo.plz(...TEST);
  for (let round = 0; round < ROUNDS; round++) {
    if (random.chance(0.6)) {
      // Old enough files are trusted by their metadata, and an idle build leaves a receipt. Both must be found out.
      await sleep(60);
      await repo.plz(...BUILD);
      history.push("idle build");
    }
    for (let count = 1 + random.below(4); count > 0; count--) history.push(subject.mutate());
    if (random.chance(0.25)) history.push(await killMidway(repo, random), subject.mutate());
    const builds = random.chance(0.2) ? 3 : 1;
    history.push(`${builds} at once`);
    const results = await Promise.all(Array.from({ length: builds }, () => repo.plz(...BUILD)));
    const clean = await cleanBuild(subject, withTest);
    for (const result of results) assert.deepEqual(outcome(repo.root, result), clean.built);
    if (withTest) assert.equal((await repo.plz(...TEST)).status, clean.tested);
  }
}

suite("a mutated checkout builds like a clean one", { concurrency: availableParallelism() }, () => {
  for (let seed = FIRST; seed <= LAST; seed++) {
    test(`seed ${seed}`, (t) => {
      const history = [];
      return trySeed(t, seed, history).catch((error) => {
        t.diagnostic(`after: ${history.join("; ")}`);
        throw error;
      });
    });
  }
});
