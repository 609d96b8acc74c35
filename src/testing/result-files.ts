// The reports that `plz test` leaves for other programs, and for `--failed`.
import { existsSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readFileIfPresent, readStart, writeFileAtomically } from "../fs/read-write.ts";
import { Failure } from "../support/failure.ts";
import { formatJUnit, sharedNames } from "./formats/junit-writer.ts";
import { hasPassed, isFault, type TestResult } from "./results.ts";

export const DEFAULT_RESULTS_FILE = "plz-out/log/test_results.xml";
export const DEFAULT_SUREFIRE_DIR = "plz-out/surefire-reports";

export function withoutOutputOfPasses(result: TestResult): TestResult {
  const cases = result.cases.map((each) => (isFault(each) ? each : { ...each, stdout: undefined, stderr: undefined }));
  return { ...result, cases, output: hasPassed(result) ? "" : result.output };
}

/** A folder that the user names may hold the reports of other tools too. */
const OUR_REPORT = /^<\?xml .*\n<testsuites .*\n<testsuite .*\n<properties><property name="label"/;

function removeSurefireReports(dir: string, kept: ReadonlySet<string> = new Set()): void {
  for (const entry of existsSync(dir) ? readdirSync(dir, { withFileTypes: true }) : []) {
    const path = join(dir, entry.name);
    if (entry.isDirectory()) removeSurefireReports(path, kept);
    else if (entry.isFile() && /^TEST-.*\.xml$/.test(entry.name) && !kept.has(path)) {
      if (OUR_REPORT.test(readStart(path, 4096).toString())) rmSync(path);
    }
  }
}

/** Where `--failed` finds the usual report after a command that wrote none. */
const retired = (file: string): string => file.replace(/test_results\.xml$/, ".$&.previous");

/** The reports of one command. An earlier command's must never pass for them. */
export class ResultFiles {
  readonly #file: string;
  readonly #surefireDir: string;

  /** The paths are absolute. */
  constructor(file: string, surefireDir: string) {
    this.#file = file;
    this.#surefireDir = surefireDir;
  }

  /** Call before the tests run, since the command may be killed. */
  retire(): void {
    if (this.#file.endsWith(DEFAULT_RESULTS_FILE) && existsSync(this.#file))
      renameSync(this.#file, retired(this.#file));
    else rmSync(this.#file, { force: true });
  }

  /** For a command that ends with no results. */
  abandon(): void {
    this.retire();
    removeSurefireReports(this.#surefireDir);
  }

  /** Gives the paths of the reports. */
  write(results: readonly TestResult[]): string[] {
    const shared = sharedNames(results);
    const untimed = (xml = ""): string => xml.replace(/ timestamp="[^"]*"/, "");
    const perTarget = results.map((result) => {
      const { subrepo, pkg, name } = result.label;
      const [path, xml] = [join(this.#surefireDir, subrepo, pkg, `TEST-${name}.xml`), formatJUnit([result], shared)];
      // Writing a file for each target would slow a fully cached run.
      const isCurrent = result.fresh && untimed(readFileIfPresent(path)?.toString()) === untimed(xml);
      if (!isCurrent) writeFileAtomically(path, xml);
      return path;
    });
    removeSurefireReports(this.#surefireDir, new Set(perTarget));
    writeFileAtomically(this.#file, formatJUnit(results, shared));
    return [this.#file, ...perTarget];
  }
}

export async function previouslyFailed(file: string): Promise<string[]> {
  const hint = "run `plz test` without --failed first";
  const xml = (readFileIfPresent(file) ?? readFileIfPresent(retired(file)))?.toString();
  if (xml === undefined) throw new Failure("usage", `--failed needs the last run's \`${file}\``, { hint });
  const { failedLabels } = await import("./formats/junit-reader.ts");
  try {
    return failedLabels(xml);
  } catch {
    throw new Failure("usage", `--failed cannot read \`${file}\`, which is damaged`, { hint });
  }
}
