import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { OUTPUT_SUFFIX } from "../../src/python/output-names.ts";
import { INSTALL_ROOT } from "../../src/support/installation.ts";

/** A user takes these outputs, or a rule passes them to a tool by their paths, so no tool goes by their names. */
const PASSED_BY_PATH = [
  ".pex",
  ".tar",
  ".download",
  ".json",
  ".build_defs",
  ".run",
  ".run.install",
  ".runner.pex",
  ".tool.pex",
  ".zip",
  ".built.zip",
  ".inputs.zip",
  ".lambda.zip",
];

test("the Python rules and the tools agree on the suffixes of outputs", () => {
  const dir = join(INSTALL_ROOT, "build_defs");
  const declared = readdirSync(dir)
    .filter((name) => name.startsWith("python"))
    .flatMap((name) => readFileSync(join(dir, name), "utf8").match(/^ *outs = .*/gm) ?? [])
    .flatMap((line) => line.match(/(?<=\})(\.\w+)+(?=")/g) ?? [])
    .map((suffix) => suffix.replace(/^\.all\./, "."))
    .filter((suffix) => !PASSED_BY_PATH.includes(suffix));
  assert.deepEqual(new Set(declared), new Set(Object.values(OUTPUT_SUFFIX)));
});
