// Divides a test's inputs into the sources that it traces and all the rest.
import { posix } from "node:path";
import { type Action, actionKey } from "../../action/action.ts";
import { type FileEntry, FileSet, type LocatedEntry } from "../../action/entry.ts";
import { isWithin, parentOf } from "../../fs/paths.ts";
import { getOrAdd } from "../../support/collections.ts";

export type Source = FileEntry & LocatedEntry;

export interface DividedInputs {
  /** By path. */
  readonly sources: ReadonlyMap<string, Source>;
  /** The action with nothing in those files. Their names are still part of it. */
  readonly rest: Action;
  /** Of `rest`. A record holds only under the same key. */
  readonly key: string;
}

/** Raise it when a record would mean something else. */
const RECORD_VERSION = 1;

interface DividedSet {
  readonly sources: readonly Source[];
  readonly rest: FileSet;
}

/** Most sets belong to many tests. By what makes a file a source. */
const divisions = new WeakMap<FileSet, Map<string, DividedSet>>();

function divideSet(set: FileSet, suffix: string, linked: readonly string[]): DividedSet {
  const isSource = (entry: LocatedEntry): entry is Source =>
    entry.kind === "file" && entry.path.endsWith(suffix) && !linked.some((path) => isWithin(entry.path, path));
  const divide = (): DividedSet => ({
    sources: set.entries.filter(isSource),
    rest: new FileSet(set.entries.map((entry) => (isSource(entry) ? { ...entry, digest: "", size: 0 } : entry))),
  });
  const known = getOrAdd(divisions, set, () => new Map<string, DividedSet>());
  return getOrAdd(known, [suffix, ...linked].join("\0"), divide);
}

export function divideInputs(action: Action, suffix: string): DividedInputs {
  // What is used through a link is traced under the link's name, so it stays an ordinary input.
  const linked = action.inputs.flatMap(({ entries }) =>
    entries
      .filter((entry) => entry.kind === "symlink")
      .map(({ path, target }) => posix.join("/", parentOf(path), target).replace(/^\/|\/$/g, "")),
  );
  const sets = action.inputs.map((set) => divideSet(set, suffix, linked));
  const sources = new Map<string, Source>();
  for (const set of sets) for (const each of set.sources) if (!sources.has(each.path)) sources.set(each.path, each);
  const rest = { ...action, inputs: sets.map((set) => set.rest) };
  return { sources, rest, key: actionKey({ ...rest, salt: `${rest.salt} records ${RECORD_VERSION}` }) };
}
