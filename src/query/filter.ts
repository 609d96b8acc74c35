import type { Graph, Selection } from "../graph/graph.ts";
import { Label } from "../graph/label.ts";

/** Keeps the labels that a wildcard would select. Their packages must be loaded already. */
export async function filterLabels(
  graph: Graph,
  labels: readonly Label[],
  selection: Selection,
): Promise<readonly Label[]> {
  if (selection.manual && !selection.include?.length && !selection.exclude?.length) return labels;
  const packages = new Set(labels.filter((label) => graph.loaded(label)).map((label) => Label.of(label, "all")));
  const targets = await graph.expand([...packages], { ...selection, hidden: true, skipUnavailable: true });
  const allowed = new Set(targets.map(({ label }) => label));
  return labels.filter((label) => allowed.has(label));
}
