// Decides the verdict of one run of a test, from how it ended and the results that it wrote.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { constants } from "node:os";
import { compareText } from "../support/text.ts";
import type { Coverage } from "./coverage/lines.ts";
import { readGoOutput } from "./formats/go-reader.ts";
import { fullName, isFault, type TestCase } from "./results.ts";

export const RESULTS_FILE = "test.results";
export const COVERAGE_FILE = "test.coverage";
export const TRACE_FILE = ".plz/trace";
const LARGEST_RESULTS_BYTES = 256 << 20;

export interface TestExit {
  readonly status: number | null;
  readonly signal: string | null;
  /** The limit, if the test was ended for reaching it. */
  readonly timedOutAfter: number | undefined;
  readonly seconds: number;
}

/** `cases` is undefined if nothing was written. */
export interface WrittenResults {
  readonly cases: readonly TestCase[] | undefined;
  readonly fault?: string | undefined;
}

function filesAt(path: string): string[] {
  const stat = statSync(path, { throwIfNoEntry: false });
  if (!stat?.isDirectory()) return stat?.isFile() && stat.size > 0 ? [path] : [];
  return readdirSync(path)
    .sort(compareText)
    .flatMap((name) => filesAt(`${path}/${name}`));
}

function readText(path: string): string {
  if (statSync(path).size > LARGEST_RESULTS_BYTES) throw new Error(`it is over ${LARGEST_RESULTS_BYTES >> 20} MiB`);
  const bytes = readFileSync(path);
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).trimStart();
}

const unreadable = (name: string, error: unknown): string =>
  `cannot read \`${name}\`: ${error instanceof Error ? error.message : error}`;

async function readResultsFile(path: string): Promise<TestCase[]> {
  const text = readText(path);
  if (text.startsWith("<")) return (await import("./formats/junit-reader.ts")).readJUnit(text);
  const cases = readGoOutput(text);
  if (!cases) throw new Error("it is neither JUnit XML nor the output of `go test -v`");
  return cases;
}

/** After this long, the first test's process has been started. */
const AFTER_START_MS = 20;
let isPrepared = false;

/** Loading the XML parser and running it for the first time take 10 ms, which can pass while a test runs. */
export function prepareToReadResults(): void {
  if (isPrepared) return;
  isPrepared = true;
  const sample = '<?xml version="1.0"?><testsuite><testcase name=""/></testsuite>';
  setTimeout(async () => (await import("./formats/junit-reader.ts")).readJUnit(sample), AFTER_START_MS).unref();
}

/** Reads one file of results, or a directory of them. */
export async function readResults(path: string): Promise<WrittenResults> {
  let cases: TestCase[] | undefined;
  let current = path;
  try {
    for (current of filesAt(path)) cases = (cases ?? []).concat(await readResultsFile(current));
    return { cases };
  } catch (error) {
    return { cases, fault: unreadable(RESULTS_FILE + current.slice(path.length), error) };
  }
}

/** Gives nothing if the test wrote no coverage, which is allowed. */
export async function readCoverageFile(path: string, root: string): Promise<{ coverage?: Coverage; fault?: string }> {
  if (filesAt(path).length === 0) return {};
  const { readCoverage } = await import("./coverage/readers.ts");
  try {
    return { coverage: readCoverage(readText(path), root) };
  } catch (error) {
    return { fault: unreadable(COVERAGE_FILE, error) };
  }
}

/** A shell that outlives its command reports the signal as a status above 128. */
function fatalSignal({ status, signal }: TestExit): string | undefined {
  return signal ?? Object.entries(constants.signals).find(([, number]) => number + 128 === status)?.[0];
}

/** A runner writes such a case while it works, and removes it at the end. Between two cases it has no name. */
export const isUnfinished = ({ type }: TestCase): boolean => type === "Unfinished";

function wholeTestFault(
  ending: TestExit,
  { cases, fault }: WrittenResults,
): [type: string, message: string] | undefined {
  const { status, timedOutAfter } = ending;
  if (timedOutAfter !== undefined) return ["Timeout", `the test was ended at its time limit of ${timedOutAfter} s`];
  const isCutShort = cases?.some(isUnfinished);
  const reportedFault = !isCutShort && cases?.some(isFault);
  const signal = reportedFault ? ending.signal : fatalSignal(ending);
  if (signal) return ["Signal", `the test was killed by ${signal}`];
  if (fault) return ["BadResults", fault];
  if (!cases) return ["MissingResults", `the test exited with status ${status} and wrote no results`];
  if (isCutShort) return ["ExitStatus", `the test exited early, with status ${status}`];
  if (status !== 0 && !reportedFault) {
    return ["ExitStatus", `the test exited with status ${status}, though it reported no failure`];
  }
  return undefined;
}

/** The cases that the test reported, and one named after the target if they do not tell the whole story. */
export function judge(name: string, ending: TestExit, written: WrittenResults): TestCase[] {
  const cases = written.cases?.filter((each) => !isUnfinished(each)) ?? [];
  const [type, cause] = wholeTestFault(ending, written) ?? [];
  if (!type) return cases;
  const running = written.cases?.filter((each) => isUnfinished(each) && each.name !== "") ?? [];
  const message = running.length > 0 ? `${cause}, during ${running.map(fullName).join(" and ")}` : cause;
  const properties = running.length === 1 ? running[0]?.properties : undefined;
  const { seconds } = ending;
  return [...cases, { classname: "", name, outcome: "error", seconds, type, message, properties, synthetic: true }];
}

/** For a test that writes no results: it is one case, and its exit status decides. */
export function judgeByStatus(name: string, ending: TestExit): TestCase[] {
  const whole = { classname: "", name, seconds: ending.seconds, synthetic: true };
  if (ending.timedOutAfter !== undefined || fatalSignal(ending)) return judge(name, ending, { cases: [] });
  if (ending.status === 0) return [{ ...whole, outcome: "passed" }];
  return [{ ...whole, outcome: "failed", type: "ExitStatus", message: `the test exited with status ${ending.status}` }];
}
