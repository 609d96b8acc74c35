import assert from "node:assert/strict";
import { shellSplit } from "../../src/support/shell-words.ts";
import { readJUnit } from "../../src/testing/formats/junit-reader.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { withUv } from "../harness/python-tools.ts";
import { tempRepo } from "../harness/repo.ts";

/** What our results are compared with, at the versions that we pin. */
export const REFERENCE_TOOLS = ["coverage==7.16.2", "pytest==9.2.0"];

/** For tests whose runners have to be fetched. */
export const downloadingRepo = (t, files, options) => withUv(shareDownloads(tempRepo(t, files, options)));

/** Runs `plz test`, checks its exit status, and adds the reported `cases` and their `verdicts`. */
export async function plzTest(repo, status, ...args) {
  const result = await repo.plz("test", ...args);
  assert.equal(result.status, status, result.stdout + result.stderr);
  const file = "plz-out/log/test_results.xml";
  const cases = repo.exists(file) ? readJUnit(repo.read(file)) : [];
  return { ...result, cases, verdicts: cases.map(({ name, outcome }) => `${name} ${outcome}`) };
}

/** The arguments of the printed command that reruns the case with this text in its heading. */
export function rerunArguments(stderr, heading) {
  const after = stderr.slice(stderr.indexOf(heading));
  return shellSplit(/^ {2}rerun: plz test (.*)$/m.exec(after)[1]);
}
