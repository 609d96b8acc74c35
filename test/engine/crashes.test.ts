// After a kill, a full disk or a race for the cache, the next build gives what a clean build gives.
// PLZ_CRASH_SEEDS chooses the seeds, as `17` or `1-200`.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { HAS_NAMESPACES, needs, succeeded } from "../harness/process.ts";
import { BUILD, cleanBuild, forEachSeed, outcome } from "./clean-build.ts";
import { assertFails } from "./rig.ts";

const PLZ = [process.execPath, PLZ_SCRIPT, ...BUILD, "--noserver"];
const KILLABLE = PLZ.toSpliced(1, 0, "--require", join(import.meta.dirname, "kill-at.cjs"));

/** The clean build goes first, to tell how many changes a build makes. */
async function killed(_, subject, history) {
  const { repo, random } = subject;
  const clean = await cleanBuild(subject, KILLABLE);
  let changes = Number(/^changes: (\d+)$/m.exec(clean.stderr)[1]);
  for (const _ of [1, 2]) {
    const KILL_AT = String(1 + random.below(changes));
    history.push(`killed at ${KILL_AT} of ${changes}`);
    const { signal } = await repo.exec(KILLABLE, { env: { KILL_AT } });
    // The count differs a little from one build to another.
    if (history.length === 1 && Number(KILL_AT) < changes / 2) assert.equal(signal, "SIGKILL");
    changes = Math.max(1, changes - Number(KILL_AT));
  }
  assert.deepEqual(outcome(repo.root, await repo.plz(...BUILD)), clean.built);
  repo.remove("plz-out");
  assert.deepEqual(outcome(repo.root, await repo.plz(...BUILD)), clean.built, "from the cache");
}

/** A real file system of the given size holds plz-out, the cache or both. Its contents are copied out at the end. */
const ON_SMALL_DISK = `size=$1 places=$2; shift 2
mkdir ../disk && mount -t tmpfs -o size=$size none ../disk || exit 99
for place in $places; do mkdir -p $place ../disk/\${place##*/}; mount --bind ../disk/\${place##*/} $place; done
"$@"; status=$?
for place in $places; do umount $place; cp -a ../disk/\${place##*/}/. $place; done
exit $status`;

async function diskFilled(t, subject, history) {
  if (!needs(t, HAS_NAMESPACES, "user namespaces")) return;
  const { repo, random } = subject;
  const places = random.pick(["plz-out", "../home/.cache", "plz-out ../home/.cache"]);
  const size = `${4 * (1 + random.below(150))}k`;
  history.push(`${size} for ${places}`);
  const result = await repo.exec(["unshare", "-rm", "sh", "-c", ON_SMALL_DISK, "-", size, places, ...PLZ]);
  const clean = await cleanBuild(subject);
  if (result.status === 0) assert.deepEqual(outcome(repo.root, result), clean.built);
  else assertFails(result, 2, /free some disk space|No space left/);
  assert.deepEqual(outcome(repo.root, await repo.plz(...BUILD)), clean.built);
  repo.remove("plz-out");
  assert.deepEqual(outcome(repo.root, await repo.plz(...BUILD)), clean.built, "from the cache");
}

/** One of three checkouts is killed, and another trims the cache under the others. */
async function cacheShared(_, subject, history) {
  const { repo, random } = subject;
  const checkouts = ["../one", "../two", "../three"];
  for (const cwd of checkouts) cpSync(repo.root, repo.path(cwd), { recursive: true });
  const KILL_AT = String(1 + random.below(400));
  history.push(`killed at ${KILL_AT}`);
  const trimming = ["-o", "cache.dircachehighwatermark:100K", "-o", "cache.dircachelowwatermark:50K"];
  const [, ...results] = await Promise.all([
    repo.exec(KILLABLE, { cwd: checkouts[0], env: { KILL_AT } }),
    repo.exec(PLZ, { cwd: checkouts[1] }),
    repo.exec([...PLZ, ...trimming], { cwd: checkouts[2] }),
  ]);
  const { built } = await cleanBuild(subject);
  for (const [at, result] of results.entries())
    assert.deepEqual(outcome(repo.path(checkouts[at + 1]), succeeded(result)), built);
  assert.deepEqual(outcome(repo.root, await repo.plz(...BUILD)), built);
}

const CRASHES = [cacheShared, killed, diskFilled, killed];

forEachSeed(
  "a build after a crash equals a clean one",
  process.env.PLZ_CRASH_SEEDS ?? "1-4",
  (t, subject, history, seed) => CRASHES[seed % CRASHES.length](t, subject, history),
);
