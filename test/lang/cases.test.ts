// Each file in cases/ is BUILD text in chunks, divided by `---`, that run alone. A line that ends in `### text` must
// be the place of an error whose report has that text; a chunk without one must not fail.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Failure } from "../../src/support/failure.ts";
import { formatFailure, lineAndColumn } from "../../src/support/failure-text.ts";
import { evaluate, failureOf } from "./evaluate.ts";

const CASES = join(import.meta.dirname, "cases");

function runChunk(path, chunk) {
  const expectation = / {2}### (.*)/.exec(chunk);
  if (!expectation) {
    try {
      evaluate(chunk, { path });
    } catch (error) {
      throw error instanceof Failure ? new Error(formatFailure(error)) : error;
    }
    return;
  }
  // Without the expectation, which the report would otherwise quote along with its line.
  const failure = failureOf(() => evaluate(chunk.replace(expectation[0], ""), { path }));
  const report = formatFailure(failure);
  assert.ok(report.includes(expectation[1]), report);
  assert.equal(lineAndColumn(failure.details.span).line, chunk.slice(0, expectation.index).split("\n").length, report);
}

for (const name of readdirSync(CASES)) {
  let line = 1;
  for (const chunk of readFileSync(join(CASES, name), "utf8").split(/^---\n/m)) {
    const atTrueLines = "\n".repeat(line - 1) + chunk;
    test(`${name}:${line}`, () => runChunk(name, atTrueLines));
    line += chunk.split("\n").length;
  }
}
