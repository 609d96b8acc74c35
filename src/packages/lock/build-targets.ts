// Reads a lock for `python_requirements`, and lists the targets that the rule declares for it.
import { readFileSync } from "node:fs";
import type { ToolCall } from "../../action/tool.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { readLock } from "./formats/detect.ts";
import { readPathMappings } from "./formats/pex-lock.ts";
import {
  entriesByName,
  isThirdParty,
  type Lock,
  type LockEntry,
  type LockedSource,
  pinOf,
  UNNAMED_PROJECT,
} from "./lock.ts";
import { sliceLock } from "./slice.ts";

/** One target: a distribution, or else the rule's name with `suffix`. */
interface LockTarget {
  readonly distribution: string;
  readonly suffix: string;
  /** For `pins slice`. Names in a lock are checked, so need no quoting. */
  readonly args: readonly string[];
  readonly labels: readonly string[];
  readonly needs: readonly string[];
  /** The folders outside the repository from which it builds projects. */
  readonly folders: readonly string[];
}

interface LockReading {
  /** Files that the lock names and that were not among the inputs. If there are any, nothing else is known yet. */
  readonly missing: readonly string[];
  readonly warnings: readonly string[];
  readonly parts: readonly LockTarget[];
  /** The lock's flags that name folders on this machine. */
  readonly flags: readonly string[];
}

const isInRepository = (path: string): boolean => !/^(\/|\.\.(\/|$)|\w+:\/\/)/.test(path);

/** Each distribution's direct dependencies on any platform, less the edges that would close a cycle. */
function acyclicNeeds(named: ReadonlyMap<string, readonly LockEntry[]>): Map<string, string[]> {
  const needs = new Map<string, string[]>();
  const open = new Set<string>();
  const visit = (name: string): void => {
    if (needs.has(name)) return;
    open.add(name);
    const all = named.get(name)?.flatMap(({ dependencies }) => dependencies.map(({ to }) => to.split("#")[0] ?? ""));
    const kept = [...new Set(all)].filter((each) => named.has(each) && !open.has(each));
    needs.set(name, kept);
    kept.forEach(visit);
    open.delete(name);
  };
  for (const name of named.keys()) visit(name);
  return needs;
}

const outsideFolders = ({ entries }: Lock): string[] =>
  entries.flatMap(({ source }) => (source.kind === "outside" ? source.path : []));

function targetsOf(lock: Lock): LockTarget[] {
  const folders = outsideFolders(lock);
  const named = entriesByName(lock.entries.filter(isThirdParty));
  const needs = acyclicNeeds(named);
  const several = (names: readonly string[], args: readonly string[]): LockTarget => {
    const suffix = names.flatMap((name) => (name ? `+${name}` : [])).join("");
    return { distribution: "", suffix, args, labels: [], needs: [], folders };
  };
  const ofProjects = lock.projects.flatMap(({ name, extras, groups }) => {
    const choosing = (option: string, ...lists: (readonly string[])[]): LockTarget => {
      const [withExtras, withGroups] = lists.map((list) => list.filter((each) => each === option).join());
      return several([name, option], [`--project=${name}`, `--extras=${withExtras}`, `--groups=${withGroups}`]);
    };
    return [...new Set([...(name ? [""] : []), ...extras, ...groups])].map((option) =>
      choosing(option, extras, groups),
    );
  });
  const ofDistributions = [...named].map(([name, entries]) => ({
    distribution: name,
    suffix: "",
    args: [`--root=${name}`],
    labels: [...new Set(entries.map((entry) => `pip:${pinOf(entry)}`))],
    needs: needs.get(name) ?? [],
    folders: folders.length > 0 ? outsideFolders(sliceLock(lock, { roots: [{ name }] })) : [],
  }));
  return [several([], []), ...ofProjects, ...ofDistributions];
}

/** An excluded distribution is like one of the user's own projects: it is not fetched. */
function excluding(lock: Lock, names: readonly string[]): Lock {
  const known = lock.entries.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new Failure("build", `\`exclude\` names \`${unknown}\`, which \`${lock.path}\` does not hold`, {
      hint: didYouMean(unknown, known) ?? "remove it",
    });
  }
  const source = { kind: "directory", path: "" } as const;
  return {
    ...lock,
    entries: lock.entries.map((entry) => (names.includes(entry.name) ? { ...entry, source, dependencies: [] } : entry)),
  };
}

const isOutside = (source: LockedSource): source is LockedSource & { path: string } =>
  source.kind === "directory" && !source.isVirtual && !isInRepository(source.path);

function withOutsideProjects(lock: Lock): Lock {
  const entries = lock.entries.map((entry): LockEntry => {
    const { name, source } = entry;
    return isOutside(source) && name !== UNNAMED_PROJECT
      ? { ...entry, source: { kind: "outside", path: source.path } }
      : entry;
  });
  return { ...lock, entries };
}

function warningsOf({ path, entries }: Lock): string[] {
  return entries.flatMap(({ source }) =>
    isOutside(source)
      ? `\`${path}\` does not name the project at \`${source.path}\`, so no pex holds it; write the line as \`NAME @ ${source.path}\``
      : [],
  );
}

/** `sought` is the paths that the rule has looked for already: one that is no input does not exist. */
export function readForRule(
  call: ToolCall,
  path: string,
  { sought, exclude, mappings }: Readonly<Record<"sought" | "exclude" | "mappings", readonly string[]>>,
): { lock: Lock | undefined; reading: LockReading } {
  const missing = new Set<string>();
  const read = (wanted: string): Buffer | undefined => {
    const input = call.inputs().get(wanted);
    if (input) return readFileSync(input.realPath);
    if (sought.includes(wanted) || !isInRepository(wanted)) return undefined;
    missing.add(wanted);
    return Buffer.of();
  };
  try {
    const whole = readLock(path, read, readPathMappings(mappings));
    if (missing.size === 0) {
      const lock = withOutsideProjects(excluding(whole, exclude));
      const flags = lock.flags?.filter((flag) => /^--(find-links|(extra-)?index-url)=(?!https?:)/.test(flag)) ?? [];
      return { lock, reading: { missing: [], warnings: warningsOf(lock), parts: targetsOf(lock), flags } };
    }
  } catch (error) {
    // What is unpinned here may be pinned in a file that is yet to be read.
    if (missing.size === 0 || !(error instanceof Failure)) throw error;
  }
  return { lock: undefined, reading: { missing: [...missing], warnings: [], parts: [], flags: [] } };
}
