// Whatever happened to a checkout, building it gives what a clean build of its sources gives.
// PLZ_MUTATION_SEEDS chooses the seeds, as `17` or `1-200`.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { BUILD, cleanBuild, forEachSeed, outcome } from "./clean-build.ts";
import { TestedProject } from "./test-mutations.ts";

const ROUNDS = 3;
const CHECK = ["test", "//:check"];

/** Runs `act` once the command has printed some lines, and waits for the command to end. */
async function midway(repo, command, lines, act) {
  const { child, done, printed } = repo.start(command);
  const during = await printed(new RegExp(`(.*\\n){${lines}}`)).then(
    () => act(child),
    () => "nothing",
  );
  const { status, stderr } = await done;
  assert.notEqual(status, 70, stderr);
  return `after ${lines} lines, ${during}`;
}

/** A killed client's server may still be ending the build, so a file in plz-out can come or go while we harm it. */
function mutateAfterKill(subject) {
  try {
    return subject.mutate();
  } catch (error) {
    if (!["ENOENT", "ENOTEMPTY", "EEXIST"].includes(error.code)) throw error;
    return `half a change: ${error.message}`;
  }
}

async function mutateBuilds(subject, history) {
  const { repo, random } = subject;
  const withCheck = random.chance(0.25);
  const first = await repo.plz(...BUILD);
  assert.equal(first.status, 0, first.stderr);
  if (withCheck) await repo.plz(...CHECK);
  for (let round = 0; round < ROUNDS; round++) {
    if (random.chance(0.5)) {
      // Old enough files are trusted by their metadata, and an idle build is remembered. Both must be found out.
      await sleep(60);
      await repo.plz(...BUILD);
      history.push("idle build");
    }
    for (let count = 1 + random.below(4); count > 0; count--) history.push(subject.mutate());
    const [lines, signal] = [1 + random.below(6), random.pick(["SIGKILL", "SIGKILL", "SIGINT"])];
    const kill = (child) => child.kill(signal) && signal;
    if (random.chance(0.2)) history.push(await midway(repo, BUILD, lines, kill), mutateAfterKill(subject));
    else if (random.chance(0.4)) history.push(await midway(repo, BUILD, lines, () => subject.mutateInputs()));
    const builds = random.chance(0.15) ? 3 : 1;
    history.push(`${builds} at once`);
    const results = await Promise.all(Array.from({ length: builds }, () => repo.plz(...BUILD)));
    const { built } = await cleanBuild(subject);
    for (const result of results) assert.deepEqual(outcome(repo.root, result), built);
    if (withCheck) assert.equal((await repo.plz(...CHECK)).status, subject.checkStatus());
  }
}

async function mutateTests({ repo, random }, history) {
  const project = new TestedProject(repo, random);
  await project.assertReport();
  for (let round = 0; round < ROUNDS; round++) {
    for (let count = 1 + random.below(2); count > 0; count--) history.push(project.mutate());
    if (random.chance(0.3)) history.push(await midway(repo, project.command, 1, () => project.mutateAndRestore()));
    await project.assertReport();
  }
}

forEachSeed(
  "a mutated checkout builds like a clean one",
  process.env.PLZ_MUTATION_SEEDS ?? "1-5",
  (_, subject, history, seed) => (seed % 5 === 0 ? mutateTests(subject, history) : mutateBuilds(subject, history)),
);
