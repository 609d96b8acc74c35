// The real script, with stand-ins for node and npm that record what it asks of them.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { lines, playground } from "../preamble/rig.ts";

const NPM = `#!/bin/sh
echo install >> ../log
mkdir -p node_modules/tsx && touch node_modules/.package-lock.json`;
const NODE = `#!/bin/sh
case "$*" in
-e*) ;;
*bundle.ts)
  echo bundle >> ../log; cat; echo chatter
  [ ! -e src/broken ] || exit 1
  mkdir -p dist/bin dist/bootstrap && touch dist/bin/plz.cjs dist/identity.json ;;
*preambles.ts) echo preamble >> ../log; mkdir -p dist/preambles && touch dist/preambles/host ;;
*) shift; echo "plz $1 in \${PWD##*/} reads $(cat)"; exit 4 ;;
esac`;
const SOURCES =
  "package.json package-lock.json src/a.ts scripts/preambles.ts preamble/a.c spawner/a.c plugins/cc/a third_party/cc/a";

function checkout(t) {
  const ground = playground(t, {
    "bin/npm": NPM,
    "bin/node": NODE,
    "my checkout/pleasew": readFileSync(join(INSTALL_ROOT, "pleasew")),
    ...Object.fromEntries(SOURCES.split(" ").map((path) => [`my checkout/${path}`, ""])),
  });
  symlinkSync("../my checkout/pleasew", ground.path("bin/link"));
  const env = { PATH: `${ground.path("bin")}:${process.env.PATH}` };
  const path = (relative) => ground.path(`my checkout/${relative}`);
  const call = () => ground.run(["./link", "a b"], env, { cwd: ground.path("bin"), input: "typed" });
  return {
    path,
    call,
    async steps(callers = 1) {
      writeFileSync(ground.path("log"), "");
      for (const { status, stdout } of await Promise.all(Array.from({ length: callers }, call))) {
        assert.deepEqual([status, stdout], [4, "plz a b in bin reads typed\n"]);
      }
      // With everything in the past, the next edit is newer however coarse the clock is.
      for (const file of readdirSync(path("."), { recursive: true })) utimesSync(path(file), 1000, 1000);
      return lines(readFileSync(ground.path("log"), "utf8"));
    },
  };
}

test("pleasew does each step once, for parallel callers too, and again only when it is stale", async (t) => {
  const { path, steps } = checkout(t);
  assert.deepEqual(await steps(5), ["install", "bundle", "preamble"]);
  assert.deepEqual(await steps(), []);
  writeFileSync(path("preamble/a.c"), "edited");
  assert.deepEqual(await steps(), ["preamble"]);
  rmSync(path("src/a.ts"));
  assert.deepEqual(await steps(), ["bundle"]);
  writeFileSync(path("package-lock.json"), "edited");
  assert.deepEqual(await steps(), ["install", "bundle"]);
  rmSync(path("dist"), { recursive: true });
  assert.deepEqual(await steps(), ["bundle", "preamble"]);
});

test("pleasew shows a failed step's output, does not run plz, and tries again next time", async (t) => {
  const { path, call, steps } = checkout(t);
  await steps();
  writeFileSync(path("src/broken"), "");
  const { status, stdout, stderr } = await call();
  assert.deepEqual([status, stdout], [1, ""]);
  assert.match(stderr, /^pleasew: \[2\/3\] bundling plz\nchatter\npleasew: error: .*bundle\.ts` failed/);
  rmSync(path("src/broken"));
  utimesSync(path("src"), 1000, 1000);
  assert.deepEqual(await steps(), ["bundle"]);
});
