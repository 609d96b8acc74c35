// Finds the entries that a target needs from a lock with complete edges.

import { markerHolds } from "../../python/marker.ts";
import type { PythonTarget } from "../../python/target-environment.ts";
import { Failure } from "../../support/failure.ts";
import { ambiguity, unlocked } from "./check-selection.ts";
import {
  isThirdParty,
  type Lock,
  type LockEntry,
  type LockedDependency,
  type LockSelection,
  switchName,
} from "./lock.ts";

interface Start {
  readonly id: string;
  /** The extras and groups of it that are on. */
  readonly switches: readonly string[];
}

/** A lock as one target sees it, with its entries by `id`. */
type Graph = { readonly lock: Lock; readonly target: PythonTarget; readonly entries: ReadonlyMap<string, LockEntry> };

interface Reached extends LockedDependency {
  readonly switches: Set<string>;
}

/** Breadth first, so that each chain is a shortest one. `on` is the conflicting switches that markers see as on. */
function walk({ lock, entries, target }: Graph, starts: readonly Start[], on: ReadonlySet<string>): Reached[] {
  const reached = new Map<string, Reached>();
  const pending = starts.map((start) => ({ ...start, from: [] as readonly string[] }));
  for (const { id, switches, from } of pending) {
    const entry = entries.get(id);
    if (!entry) continue;
    const known = reached.get(id);
    const here = known ?? { entry, chain: entry.name ? [...from, entry.name] : from, switches: new Set<string>() };
    reached.set(id, here);
    const fresh = switches.filter((name) => !here.switches.has(name));
    for (const name of fresh) here.switches.add(name);
    for (const { to, extras = [], marker, onlyWith, isUnlocked } of entry.dependencies) {
      const isNew = onlyWith === undefined ? !known : fresh.includes(onlyWith);
      if (!isNew || !markerHolds(marker, target.markers, { extra: on })) continue;
      if (isUnlocked) throw unlocked(lock, target, [...here.chain, to]);
      const name = entries.get(to)?.name ?? "";
      pending.push({ id: to, switches: extras.map((extra) => switchName("extra", name, extra)), from: here.chain });
    }
  }
  return [...reached.values()];
}

/** An edge may turn on a conflicting extra, which changes what other edges' markers say. */
function install(graph: Graph, starts: readonly Start[]): { reached: Reached[]; on: ReadonlySet<string> } {
  const { conflicts = [], path } = graph.lock;
  const on = new Set<string>();
  for (;;) {
    const reached = walk(graph, starts, on);
    const seen = reached.flatMap(({ entry, switches }) => [switchName("project", entry.name), ...switches]);
    const added = conflicts.flat().filter((name) => !on.has(name) && seen.includes(name));
    if (added.length === 0) return { reached, on };
    for (const name of added) on.add(name);
    const clash = conflicts.map((set) => set.filter((name) => on.has(name))).find((set) => set.length > 1);
    if (clash) {
      throw new Failure("build", `\`${path}\` declares that ${clash.map(describeSwitch).join(" and ")} conflict`, {
        hint: "name only one of them in `extras` and `groups`",
      });
    }
  }
}

function describeSwitch(name: string): string {
  const [, kind, length, rest = ""] = /^(\w+)-(\d+)-(.*)$/.exec(name) ?? [];
  const [project, own] = [rest.slice(0, Number(length)), rest.slice(Number(length) + 1)];
  return own ? `the ${kind} \`${own}\` of \`${project}\`` : `the project \`${project}\``;
}

/** `also` is one conflicting switch to turn on although the selection does not. */
function startsOf({ projects, conflicts = [] }: Lock, selection: LockSelection, also?: string): Start[] {
  const isOn = (name: string): boolean => name === also || !conflicts.some((set) => set.includes(name));
  const chosen = projects.filter(({ name }) =>
    selection.project === undefined ? isOn(switchName("project", name)) : name === selection.project,
  );
  return chosen.map((project) => ({
    id: project.id,
    switches: (["extra", "group"] as const).flatMap((kind) =>
      project[`${kind}s`].flatMap((each) => {
        const name = switchName(kind, project.name, each);
        return name === also || (selection[`${kind}s`]?.includes(each) ?? isOn(name)) ? name : [];
      }),
    ),
  }));
}

function offSwitches(lock: Lock, selection: LockSelection): string[] {
  const switchesOf = (starts: readonly Start[]): string[] => starts.flatMap(({ switches }) => switches);
  const on = switchesOf(startsOf(lock, selection));
  return [...switchesOf(startsOf(lock, {})), ...(lock.conflicts ?? []).flat()].filter((name) => !on.includes(name));
}

/** If only disabled extras or groups need the distribution, it is taken from them, provided they agree. */
function closureOf(
  graph: Graph,
  selection: LockSelection,
  name: string,
  extras: readonly string[],
): LockedDependency[] {
  const { lock } = graph;
  const within = (also?: string): { also: string | undefined; needs: LockedDependency[] }[] => {
    const { reached, on } = install(graph, startsOf(lock, also ? {} : selection, also));
    const found = reached.filter(({ entry }) => entry.name === name);
    const asked = extras.map((extra) => switchName("extra", name, extra));
    const starts = found.map(({ entry, switches }) => ({ id: entry.id, switches: [...switches, ...asked] }));
    return found.length > 0 ? [{ also, needs: walk(graph, starts, on) }] : [];
  };
  const [usual] = within();
  const [first, ...others] = usual ? [usual] : offSwitches(lock, selection).flatMap(within);
  const rival = others.find(({ needs }) => needs[0]?.entry !== first?.needs[0]?.entry);
  if (!first?.also || !rival?.also) return first?.needs ?? [];
  throw new Failure(
    "build",
    `\`${lock.path}\` gives one \`${name}\` to ${describeSwitch(first.also)}, and another to ${describeSwitch(rival.also)}`,
    {
      hint: "choose between them with `extras` and `groups`",
    },
  );
}

export function planGraph(lock: Lock, selection: LockSelection, target: PythonTarget): LockedDependency[] {
  const graph = { lock, target, entries: new Map(lock.entries.map((entry) => [entry.id, entry])) };
  const needs =
    selection.roots?.flatMap(({ name, extras = [] }) => closureOf(graph, selection, name, extras)) ??
    install(graph, startsOf(lock, selection)).reached;
  const byName = new Map<string, LockedDependency>();
  for (const need of needs.filter(({ entry }) => isThirdParty(entry))) {
    const earlier = byName.get(need.entry.name) ?? need;
    if (earlier.entry !== need.entry) throw ambiguity(lock, target, earlier.entry, need.entry);
    byName.set(need.entry.name, earlier);
  }
  return [...byName.values()];
}
