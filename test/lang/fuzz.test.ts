import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Failure } from "../../src/support/failure.ts";
import { seeded } from "../harness/random.ts";
import { evaluate } from "./evaluate.ts";

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 4000);
const SAMPLES = ["builtins", "operators", "statements", "strings", "syntax"].flatMap((name) =>
  readFileSync(join(import.meta.dirname, "cases", `${name}.build`), "utf8").split(/^---\n/m),
);
const PIECES = [
  ...`()[]{},:.="'\\#&|%*-+@<\n\t\0 é😀\u00a0`,
  ...[
    '"""',
    "\n    ",
    "f",
    "r",
    "None",
    "[]",
    "{}",
    "-1",
    " if ",
    " else ",
    " for ",
    " in ",
    " not ",
    "lambda ",
    "def ",
    "->",
  ],
];

function mutated(random) {
  const tokens = random.pick(SAMPLES).match(/\w+|"[^"\n]*"|./gsu);
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const piece = random.pick(random.chance(0.5) ? PIECES : [...tokens, ""]);
    tokens.splice(random.below(tokens.length), random.below(3), ...(random.chance(0.8) ? [piece] : []));
  }
  return tokens.join("");
}

test("damaged text runs, or fails with a place in the file", () => {
  const outcomes = { ran: 0, failed: 0 };
  for (let seed = 0; seed < ROUNDS; seed++) {
    const text = mutated(seeded(seed));
    try {
      evaluate(text);
      outcomes.ran++;
    } catch (error) {
      const span = error instanceof Failure ? error.details.span : undefined;
      assert.ok(span && span.start >= 0 && span.start <= text.length, `seed ${seed}: ${error.stack}\n${text}`);
      outcomes.failed++;
    }
  }
  assert.ok(Math.min(outcomes.ran, outcomes.failed) > ROUNDS / 100, JSON.stringify(outcomes));
});
