// Questions about the other targets of a target's package.
import { isWithin } from "../fs/paths.ts";
import type { Graph } from "../graph/graph.ts";
import { outputDirectory, type Target } from "../graph/target.ts";
import type { Context } from "./context.ts";
import { isNestedOutput } from "./state/nested-outputs.ts";

const siblingsOf = (graph: Graph, target: Target): Target[] => [...graph.packageOf(target).targets.values()];

/** The target, then those that its macro declared to help it. */
export function withHelpers(graph: Graph, target: Target): Target[] {
  return [
    target,
    ...siblingsOf(graph, target).filter((other) => other !== target && other.label.owner === target.label),
  ];
}

/** Whether another target declares `path` or something below it, or has put its outputs there. */
export function isOthersOutput({ graph, state }: Context, target: Target, path: string): boolean {
  const declares = (other: Target): boolean =>
    other !== target && other.binary === target.binary && other.outs.all.some((out) => isWithin(out, path));
  return siblingsOf(graph, target).some(declares) || isNestedOutput(state, outputDirectory(target), path);
}
