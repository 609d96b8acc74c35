import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { filesBelow } from "../src/fs/read-write.ts";
import { INSTALL_ROOT } from "../src/support/installation.ts";

/** A stop is never shown as an error, and the bootstrap's own messages end in their next step. */
const NEEDS_NONE = /was stopped"|layer: error/;

function* callsOfFailure(text) {
  for (const { index, 0: start } of text.matchAll(/new Failure\(/g)) {
    let end = index + start.length;
    for (let depth = 1; depth > 0; end++) depth += Number(text[end] === "(") - Number(text[end] === ")");
    yield text.slice(index, end);
  }
}

test("every failure comes with a next step", () => {
  const sources = [...filesBelow(join(INSTALL_ROOT, "src")).values()].filter((path) => path.endsWith(".ts"));
  const calls = sources.flatMap((path) => [...callsOfFailure(readFileSync(path, "utf8"))]);
  assert.ok(calls.length > 300);
  assert.deepEqual(
    calls.filter((call) => !/hint|details/i.test(call) && !NEEDS_NONE.test(call)),
    [],
  );
});
