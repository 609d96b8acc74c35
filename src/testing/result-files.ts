// The reports that `plz test` leaves for other programs, and for `--failed`.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readFileIfPresent, writeFileAtomically } from "../fs/read-write.ts";
import { Failure } from "../support/failure.ts";
import { formatJUnit } from "./formats/junit-writer.ts";
import { hasPassed, isFault, type TestResult } from "./results.ts";

export const DEFAULT_RESULTS_FILE = "plz-out/log/test_results.xml";
export const DEFAULT_SUREFIRE_DIR = "plz-out/surefire-reports";

export function withoutOutputOfPasses(result: TestResult): TestResult {
  const cases = result.cases.map((each) => (isFault(each) ? each : { ...each, stdout: undefined, stderr: undefined }));
  return { ...result, cases, output: hasPassed(result) ? "" : result.output };
}

/** Gives the paths of the reports. */
export function writeResultFiles(results: readonly TestResult[], file: string, surefireDir: string): string[] {
  writeFileAtomically(file, formatJUnit(results));
  const perTarget = results.map((result) => {
    const { subrepo, pkg, name } = result.label;
    const path = join(surefireDir, subrepo, pkg, `TEST-${name}.xml`);
    // An up-to-date target keeps its file, since writing one for each target would slow a fully cached run.
    if (!result.fresh || !existsSync(path)) writeFileAtomically(path, formatJUnit([result]));
    return path;
  });
  return [file, ...perTarget];
}

export async function previouslyFailed(file: string): Promise<string[]> {
  const hint = "run `plz test` without --failed first";
  const xml = readFileIfPresent(file)?.toString();
  if (xml === undefined) throw new Failure("usage", `--failed needs the last run's \`${file}\``, { hint });
  const { failedLabels } = await import("./formats/junit-reader.ts");
  try {
    return failedLabels(xml);
  } catch {
    throw new Failure("usage", `--failed cannot read \`${file}\`, which is damaged`, { hint });
  }
}
