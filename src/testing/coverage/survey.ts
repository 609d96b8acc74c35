// Asks coverage.py which files a project's settings choose, and what it counts in those that no test measured.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { removeTree, replaceFile } from "../../fs/read-write.ts";
import { Failure } from "../../support/failure.ts";
import { shellQuote } from "../../support/shell-words.ts";
import { sharedPexCache, type TestContext, type TestTarget, targetToRun } from "../action.ts";
import type { CoveredFiles } from "./lines.ts";
import { readCoverage } from "./readers.ts";

const ANSWER_FILE = "survey.json";
const TIME_LIMIT_SECONDS = 600;

/** As src/bootstrap/testing/coverage_survey.py reads it. */
export interface SurveyRequest {
  readonly project: object;
  readonly sources: readonly string[];
  readonly tests: readonly string[];
  readonly import_roots: readonly string[];
  /** The files in which any test ran something. */
  readonly loaded: readonly string[];
  /** The files whose statements are known already. */
  readonly measured: readonly string[];
}

export interface Survey {
  readonly chosen: readonly string[];
  readonly unmeasured: CoveredFiles;
}

/** Runs in the place of `test`, which has coverage.py and the settings. Each survey of a command has its own `number`. */
export async function survey(
  { engine, graph }: TestContext,
  test: TestTarget,
  request: SurveyRequest,
  number: number,
): Promise<Survey> {
  const { root } = graph;
  const base = `plz-out/tmp/_coverage_${number}._test`;
  const requestFile = join(root, base, "request.json");
  replaceFile(requestFile, JSON.stringify({ ...request, root }));
  const runfiles = await engine.runfiles(await targetToRun(graph, test), "test");
  const action = runfiles.action({
    command: `PEX_MODULE=_plzpex.testing.coverage_survey:main "$TEST" ${shellQuote(requestFile)} .`,
    unkeyedEnv: sharedPexCache(),
    outputs: [ANSWER_FILE],
    timeoutSeconds: TIME_LIMIT_SECONDS,
    sandbox: false,
  });
  const { status, timedOut, output, entries } = await engine.run({
    task: { label: test.label, step: "test", description: "Reporting coverage...", isBatch: true },
    // It reads the checkout, so it can neither run elsewhere nor be cached.
    action: { ...action, executionPolicy: "private" },
    force: "it reads the checkout",
    cacheable: false,
    workDir: `${base}/run_1`,
    outDir: `${base}/outputs`,
  });
  if (status !== 0 || !entries[0]) {
    const ending = timedOut ? `was ended after ${TIME_LIMIT_SECONDS} s` : "failed";
    throw new Failure("build", `coverage.py ${ending} while it read the files to report on for \`${test.label}\``, {
      output,
      hint: "check the project's coverage settings, or leave files out with `[Cover] ExcludeGlob`",
    });
  }
  const { chosen, report } = JSON.parse(readFileSync(entries[0].realPath, "utf8"));
  removeTree(join(root, base));
  return { chosen, unmeasured: readCoverage(report, root).files };
}
