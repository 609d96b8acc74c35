// Walks over dependencies, held as lists of labels. No walk recurses, so long chains and cycles are safe.

import type { Graph } from "../graph/graph.ts";
import { compareLabels, type Label } from "../graph/label.ts";
import { declaredLabels } from "../graph/resolver.ts";
import type { Target } from "../graph/target.ts";
import { addTo } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";

export type DepMap = Map<Label, Label[]>;

export const sortedLabels = (labels: Iterable<Label>): Label[] => [...new Set(labels)].sort(compareLabels);

/**
 * The direct dependencies, after require and provide, of all that `roots` reach. With `onFailure`, a target whose
 * dependencies cannot be resolved is reported, and linked to the labels that it declares.
 */
export async function loadDepMap(
  graph: Graph,
  roots: readonly Target[],
  onFailure?: (failure: Failure) => void,
): Promise<DepMap> {
  const depMap: DepMap = new Map();
  const reached = new Set(roots);
  for (const target of reached) {
    try {
      const edges = (await graph.dependencies(target)).toSorted((a, b) =>
        compareLabels(a.declared.label, b.declared.label),
      );
      const dependencies = new Set(edges.flatMap((edge) => edge.targets));
      for (const dependency of dependencies) reached.add(dependency);
      const labels = [...dependencies].map(({ label }) => label);
      depMap.set(target.label, labels);
    } catch (error) {
      if (!(onFailure && error instanceof Failure)) throw error;
      onFailure(error);
      depMap.set(target.label, sortedLabels(declaredLabels(target).flatMap(([, labels]) => labels)));
    }
  }
  return depMap;
}

/** The target that a helper such as `_lib#zip` belongs to, if there is one; otherwise the label itself. */
export function ownerOf(graph: Graph, label: Label): Label {
  return graph.loaded(label.owner) ? label.owner : label;
}

/** Merges each helper target into its owner, unless it is one of `kept`. */
export function withoutHelpers(graph: Graph, depMap: DepMap, kept: readonly Label[]): DepMap {
  const exempt = new Set(kept);
  const merged = (label: Label) => (exempt.has(label) ? label : ownerOf(graph, label));
  const folded: DepMap = new Map();
  for (const [from, dependencies] of depMap) {
    for (const to of dependencies) if (merged(from) !== merged(to)) addTo(folded, merged(from), merged(to));
  }
  return new Map([...folded].map(([from, dependencies]) => [from, sortedLabels(dependencies)]));
}

export function reversed(depMap: DepMap): DepMap {
  const dependents: DepMap = new Map();
  for (const [from, dependencies] of depMap) for (const to of dependencies) addTo(dependents, to, from);
  return dependents;
}

/** Makes each target depend on the targets that its package subincludes. */
export function addSubincludes(graph: Graph, depMap: DepMap): void {
  for (const { targets, subincludes } of graph.loadedPackages()) {
    for (const { label } of targets.values()) for (const included of subincludes) addTo(depMap, label, included);
  }
}

/** The fewest steps from any of `roots` to each label that is at most `limit` steps away. */
export function distances(depMap: DepMap, roots: Iterable<Label>, limit: number): Map<Label, number> {
  const found = new Map([...roots].map((root) => [root, 0]));
  for (const [label, distance] of found) {
    if (distance >= limit) break;
    for (const next of depMap.get(label) ?? []) if (!found.has(next)) found.set(next, distance + 1);
  }
  return found;
}

/** The labels 1 to `limit` steps from `roots`. A root is included if another root leads to it. */
export function reachableFrom(depMap: DepMap, roots: readonly Label[], limit: number): Label[] {
  const nearest = limit < 1 ? [] : roots.flatMap((root) => depMap.get(root) ?? []);
  return sortedLabels(distances(depMap, nearest, limit - 1).keys());
}

export interface Step {
  readonly label: Label;
  readonly parent: Label;
  /** 0 for a direct dependency of a root. */
  readonly depth: number;
}

/** Lists each dependency once, depth first. With a limit, each appears at its least depth, so that none is cut off. */
export function dependencyTree(depMap: DepMap, roots: readonly Label[], limit: number): Step[] {
  const direct = roots.flatMap((root) => depMap.get(root) ?? []);
  const least = limit === Infinity ? undefined : distances(depMap, limit < 1 ? [] : direct, limit - 1);
  const below = (parent: Label, depth: number) => (depMap.get(parent) ?? []).map((label) => ({ label, parent, depth }));
  const pending = roots.flatMap((root) => below(root, 0)).reverse();
  const steps = new Map<Label, Step>();
  for (let step = pending.pop(); step; step = pending.pop()) {
    if (steps.has(step.label) || (least && least.get(step.label) !== step.depth)) continue;
    steps.set(step.label, step);
    for (const next of below(step.label, step.depth + 1).reverse()) pending.push(next);
  }
  return [...steps.values()];
}

/** A shortest path from one of `from` to one of `to` or to a helper of it, that avoids `except` and their helpers. */
export function shortestPath(depMap: DepMap, from: Label[], to: Label[], except: Label[]): Label[] | undefined {
  const [goals, avoided] = [new Set(to), new Set(except)];
  const cameFrom = new Map<Label, Label | undefined>(from.map((label) => [label, undefined]));
  for (const label of cameFrom.keys()) {
    if (goals.has(label) || goals.has(label.owner)) {
      const path = [];
      for (let at: Label | undefined = label; at; at = cameFrom.get(at)) path.push(at);
      return path.reverse();
    }
    for (const next of depMap.get(label) ?? []) {
      if (!cameFrom.has(next) && !avoided.has(next) && !avoided.has(next.owner)) cameFrom.set(next, label);
    }
  }
  return undefined;
}

/** What is staged wherever the targets run. Await their `closure` first. */
export function runtimeDependencies(graph: Graph, roots: readonly Target[]): Target[] {
  const found = new Set<Target>();
  const reached = new Set(roots);
  for (const target of reached) {
    for (const { role, targets } of graph.edges(target)) {
      const isDep = role === "dep" || role === "exported";
      const inherits = role === "src" ? target.runtimeDepsFromSrcs : isDep && target.runtimeDepsFromDeps;
      for (const each of role === "runtime" || inherits ? targets : []) {
        if (role === "runtime") found.add(each);
        reached.add(each);
      }
    }
  }
  return [...found];
}
