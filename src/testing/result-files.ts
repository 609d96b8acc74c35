// The reports that `plz test` leaves for other programs, and for `--failed`.

import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { FileSystem } from "../fs/file-system.ts";
import { readFileIfPresent, readStart, writeFileAtomically } from "../fs/read-write.ts";
import { joinParts } from "../graph/target.ts";
import { Memo } from "../incremental/memo.ts";
import { getOrAdd, sameItems } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";
import { formatJUnit, sharedNames } from "./formats/junit-writer.ts";
import { hasPassed, isFault, type TestResult } from "./results.ts";

export const DEFAULT_RESULTS_FILE = "plz-out/log/test_results.xml";
export const DEFAULT_SUREFIRE_DIR = "plz-out/surefire-reports";

/** A kept result stays the same object, by which its reports are known to be current. */
const quietResults = new WeakMap<TestResult, TestResult>();

export function withoutOutputOfPasses(result: TestResult): TestResult {
  return getOrAdd(quietResults, result, () => {
    const cases = result.cases.map((each) =>
      isFault(each) ? each : { ...each, stdout: undefined, stderr: undefined },
    );
    return { ...result, cases, output: hasPassed(result) ? "" : result.output };
  });
}

/** A folder that the user names may hold the reports of other tools too. */
const OUR_REPORT = /^<\?xml .*\n<testsuites .*\n<testsuite .*\n<properties><property name="label"/;

function removeSurefireReports(fs: FileSystem, dir: string, kept: ReadonlySet<string> = new Set()): void {
  for (const { name, kind } of fs.list(dir) ?? []) {
    const path = join(dir, name);
    if (kind === "directory") removeSurefireReports(fs, path, kept);
    else if (kind === "file" && /^TEST-.*\.xml$/.test(name) && !kept.has(path)) {
      if (OUR_REPORT.test(readStart(path, 4096).toString())) rmSync(path);
    }
  }
}

/** By path, what a report holds, for as long as nobody else touches it. */
const written = new Memo<string, { readonly result: TestResult; readonly isNameShared: boolean }>();
/** By folder, the only reports of ours that it has. */
const swept = new Memo<string, readonly string[]>();
/** By the folder of each target's report, the report of them all. It holds for as long as theirs do. */
const combined = new Memo<string, { readonly results: readonly TestResult[]; readonly xml: Buffer }>();

const untimed = (xml = ""): string => xml.replace(/ timestamp="[^"]*"/, "");

/** Where `--failed` finds the usual report after a command that wrote none. */
const retired = (file: string): string => file.replace(/test_results\.xml$/, ".$&.previous");

/** The reports of one command. An earlier command's must never pass for them. */
export class ResultFiles {
  readonly #file: string;
  readonly #surefireDir: string;
  readonly #fs: FileSystem;

  /** The paths are absolute. */
  constructor(file: string, surefireDir: string, fs: FileSystem) {
    this.#fs = fs;
    this.#file = file;
    this.#surefireDir = surefireDir;
  }

  /** Call before the tests run, since the command may be killed. */
  retire(): void {
    const isKept = this.#file.endsWith(DEFAULT_RESULTS_FILE) && existsSync(this.#file);
    // ext4 writes a file out at once if it is renamed over another.
    rmSync(isKept ? retired(this.#file) : this.#file, { force: true });
    if (isKept) renameSync(this.#file, retired(this.#file));
  }

  /** For a command that ends with no results. */
  abandon(): void {
    this.retire();
    removeSurefireReports(this.#fs, this.#surefireDir);
  }

  write(results: readonly TestResult[]): void {
    const dir = this.#surefireDir;
    if (!sameItems(combined.peek(dir)?.results ?? [], results)) combined.delete(dir);
    const { xml } = combined.get(dir, () => ({ results, xml: Buffer.from(this.#writeEach(results)) }));
    writeFileAtomically(this.#file, xml);
  }

  /** Gives the report of them all. */
  #writeEach(results: readonly TestResult[]): string {
    const shared = sharedNames(results);
    const paths = results.map((result) => this.#writeOne(result, shared));
    const dir = this.#surefireDir;
    if (!sameItems(swept.peek(dir) ?? [], paths)) swept.delete(dir);
    swept.get(dir, () => {
      removeSurefireReports(this.#fs, dir, new Set(paths));
      return paths;
    });
    return formatJUnit(results, shared);
  }

  #writeOne(result: TestResult, shared: ReadonlySet<string>): string {
    const { subrepo, pkg, name } = result.label;
    const [path, isNameShared] = [joinParts(this.#surefireDir, subrepo, pkg, `TEST-${name}.xml`), shared.has(name)];
    const known = written.peek(path);
    if (known?.result !== result || known.isNameShared !== isNameShared) written.delete(path);
    written.get(path, () => {
      const xml = formatJUnit([result], shared);
      // Writing a file for each target would slow a fully cached run.
      const isCurrent = result.fresh && untimed(readFileIfPresent(path)?.toString()) === untimed(xml);
      if (!isCurrent) writeFileAtomically(path, xml);
      this.#fs.stat(path);
      return { result, isNameShared };
    });
    return path;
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
