// Reads a trace, in which a test's processes note how they use its sources. docs/rule-protocols.md has the format.
import { posix } from "node:path";
import { isWithin } from "../../fs/paths.ts";
import { getOrAdd } from "../../support/collections.ts";

const HEADER = "format 1";

/** How a test has used one source. */
export interface Usage {
  /** It was read as text, and not only in order to run it. */
  readonly isRead: boolean;
  /** The first line of each function that ran. Absent if any may have run unseen. */
  readonly lines: readonly number[] | undefined;
}

export interface Trace {
  /** By path. */
  readonly usage: ReadonlyMap<string, Usage>;
  /** Why the test may have used more, such as "it started `git`". */
  readonly incomplete: string | undefined;
}

const ENTRY = /^(load|exec|read|call) (?:(?<=call )(\d+) )?(.*)$/s;

/** A relative path may have started in any folder, so it stands for every source that it could lead to. */
function sourcesAt(place: string, sources: ReadonlySet<string>): string[] {
  const path = posix
    .normalize(place)
    .replace(/^(\/|\.\.?(\/|$))+/, "")
    .replace(/\/$/, "");
  if (!place.startsWith("/")) return [...sources].filter((each) => path === "" || `/${each}/`.includes(`/${path}/`));
  return sources.has(path) ? [path] : [...sources].filter((each) => path === "" || isWithin(each, path));
}

export function readTrace(text: string, sources: ReadonlySet<string>): Trace {
  const [header, ...entries] = text.split("\0");
  if (header !== HEADER || entries.pop() !== "") return { usage: new Map(), incomplete: "its trace was lost" };
  const uses = new Map<string, { verbs: Set<string>; lines: Set<number> }>();
  for (const entry of new Set(entries)) {
    const [, verb, line, place = ""] = ENTRY.exec(entry) ?? [];
    for (const path of verb === undefined ? [] : sourcesAt(place, sources)) {
      const use = getOrAdd(uses, path, () => ({ verbs: new Set<string>(), lines: new Set<number>() }));
      use.verbs.add(verb as string);
      if (line !== undefined) use.lines.add(Number(line));
    }
  }
  const isByFile = entries.includes("by-file");
  const usage = new Map<string, Usage>();
  for (const [path, { verbs, lines }] of uses) {
    // Bytecode that was loaded but never executed may have been put to some other use.
    const isUnseen = verbs.has("exec") ? isByFile : verbs.has("load");
    usage.set(path, { isRead: verbs.has("read"), lines: isUnseen ? undefined : [...lines] });
  }
  return { usage, incomplete: entries.find((entry) => entry.startsWith("incomplete "))?.replace(/^\S+ /, "") };
}

/** The part of a shared session's trace that can have mattered to one member: all until its last case, and the ending. */
export function partOfSession(text: string, member: number): string {
  const entries = text.split("\0");
  const last = entries.lastIndexOf(`turn ${member}`);
  const next = entries.findIndex((entry, at) => at > last && entry.startsWith("turn "));
  const ending = entries.indexOf("ending");
  return last < 0 || next < 0 || ending < next ? text : entries.toSpliced(next, ending - next).join("\0");
}
