// A dependency graph for people to look at. Each function gives lines.
import type { Graph } from "../graph/graph.ts";
import type { Label } from "../graph/label.ts";
import { type DepMap, distances, type Step } from "./dependencies.ts";

/** A dependency that was drawn before is marked `(*)` rather than drawn again. */
export function drawTree(depMap: DepMap, roots: readonly Label[]): string[] {
  const lines: string[] = [];
  const drawn = new Set<Label>();
  const needed = new Set([...depMap.values()].flat());
  // A root that another one leads to is drawn there.
  const ordered = [...roots.filter((root) => !needed.has(root)), ...roots.filter((root) => needed.has(root))];
  const pending = ordered.map((label) => ({ label, branch: "", indent: "" })).reverse();
  for (let node = pending.pop(); node; node = pending.pop()) {
    const { label, branch, indent } = node;
    if (branch === "" && drawn.has(label)) continue;
    const children = depMap.get(label) ?? [];
    lines.push(`${branch}${label}${drawn.has(label) && children.length > 0 ? " (*)" : ""}`);
    if (drawn.has(label)) continue;
    drawn.add(label);
    for (const [i, child] of children.toReversed().entries()) {
      pending.push({ label: child, branch: indent + (i ? "├── " : "└── "), indent: indent + (i ? "│   " : "    ") });
    }
  }
  return lines;
}

const dotName = (label: Label): string => JSON.stringify(label.text);

function dotShape(graph: Graph, label: Label): string {
  const target = graph.loaded(label);
  if (target?.kind === "filegroup") return "folder";
  if (target?.kind === "text") return "note";
  return target?.binary ? "component" : "ellipse";
}

function digraph(body: readonly string[]): string[] {
  const font = 'fontname="Helvetica,Arial,sans-serif"';
  return ["digraph deps {", `  ${font}`, `  node [${font}]`, `  edge [${font}]`, '  rankdir="LR"', ...body, "}"];
}

/** Every edge, for Graphviz. */
export function drawDot(graph: Graph, depMap: DepMap, roots: readonly Label[]): string[] {
  const statements = [...distances(depMap, roots, Infinity).keys()].flatMap((label) => [
    `  ${dotName(label)} [shape=${dotShape(graph, label)}];`,
    ...(depMap.get(label) ?? []).map((to) => `  ${dotName(label)} -> ${dotName(to)};`),
  ]);
  return digraph(statements);
}

/** One edge for each dependency, laid out as Please does. */
export function drawStepsAsDot(graph: Graph, steps: readonly Step[]): string[] {
  const statements = steps.flatMap(({ label, parent }) => [
    `  subgraph ${dotName(label)} {`,
    `   node [shape=${dotShape(graph, label)}] ${dotName(label)};`,
    `   ${dotName(parent)} -> ${dotName(label)};`,
    "  }",
  ]);
  return digraph(statements);
}

export function drawMermaid(depMap: DepMap, roots: readonly Label[]): string[] {
  const ids = new Map([...distances(depMap, roots, Infinity).keys()].map((label, i) => [label, `n${i}`]));
  const caption = (label: Label) => label.text.replace(/["#<>&`]/g, (character) => `#${character.charCodeAt(0)};`);
  return [
    "flowchart LR",
    ...[...ids].map(([label, id]) => `  ${id}["${caption(label)}"]`),
    ...[...ids].flatMap(([label, id]) => (depMap.get(label) ?? []).map((to) => `  ${id} --> ${ids.get(to)}`)),
  ];
}
