// Reads what `go test -v` prints, which shell tests imitate because it is the easiest format to write.
import type { Outcome, TestCase } from "../results.ts";

const OUTCOME: Readonly<Record<string, Outcome>> = { PASS: "passed", FAIL: "failed", SKIP: "skipped" };
const STARTED = /^=== (RUN|CONT|NAME|PAUSE)\s+(\S.*)$/;
const ENDED = /^\s*--- (PASS|FAIL|SKIP): (.+?)(?: \((\d+(?:\.\d+)?) ?s(?:econds)?\))?$/;
const SUMMARY = /^(PASS|FAIL|ok)(\s|$)|^(coverage:|exit status) /;

interface Seen {
  readonly name: string;
  readonly lines: string[];
  outcome?: Outcome | undefined;
  seconds: number;
}

function toCase({ name, lines, outcome, seconds }: Seen): TestCase {
  const text = lines.join("\n");
  const base = { classname: "", name, seconds };
  if (!outcome) return { ...base, outcome: "error", message: "the case started but never ended", details: text };
  const message = lines.find((line) => line.trim() !== "")?.trim();
  if (outcome === "failed") return { ...base, outcome, message, details: text };
  return outcome === "skipped" ? { ...base, outcome, message } : { ...base, outcome, stdout: text || undefined };
}

/** Undefined if the text is not in that format at all. */
export function readGoOutput(text: string): TestCase[] | undefined {
  const all: Seen[] = [];
  const latest = new Map<string, Seen>();
  const begin = (name: string): Seen => {
    const seen = { name, lines: [], seconds: 0 };
    all.push(seen);
    latest.set(name, seen);
    return seen;
  };
  let current: Seen | undefined;
  let summarised = false;
  for (const line of text.split(/\r?\n/)) {
    const [, verb, started] = STARTED.exec(line) ?? [];
    const [, word = "", ended, seconds] = ENDED.exec(line) ?? [];
    if (started !== undefined) {
      current = (verb === "RUN" ? undefined : latest.get(started)) ?? begin(started);
    } else if (ended !== undefined) {
      const earlier = latest.get(ended);
      current = earlier && !earlier.outcome ? earlier : begin(ended);
      current.outcome = OUTCOME[word];
      current.seconds = Number(seconds ?? 0);
    } else if (SUMMARY.test(line)) {
      summarised = true;
      current = undefined;
    } else if (line !== "") {
      current?.lines.push(line);
    }
  }
  return all.length > 0 || summarised ? all.map(toCase) : undefined;
}
