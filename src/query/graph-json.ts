// The JSON that `plz query graph` prints, in Please's shape.

import type { Graph, Role } from "../graph/graph.ts";
import { inputText } from "../graph/groups.ts";
import { type Groups, type Input, outputPath, stagedPath, type Target } from "../graph/target.ts";
import { compareText } from "../support/text.ts";
import { runtimeDependencies, sortedLabels } from "./dependencies.ts";
import { declarationHash, grouped, jsonValue } from "./target-fields.ts";
import { outputsOf, pathOf } from "./target-files.ts";

interface RepoDescription {
  readonly packages: Record<string, { readonly targets: Record<string, unknown> }>;
  subrepos?: Record<string, RepoDescription>;
}

type OutputPath = (target: Target, out: string) => string;

const table = <T>(): Record<string, T> => Object.create(null);

function pathsOf(graph: Graph, target: Target, role: Role, inputs: readonly Input[], place: OutputPath): string[] {
  return inputs.flatMap((input) => {
    if (input.kind !== "label") return input.kind === "file" ? pathOf(graph, input) : inputText(input);
    const edge = graph.edges(target).find((each) => each.role === role && each.declared.label === input.label);
    return (edge?.targets ?? []).flatMap((source) => {
      const { all, named } = graph.outputs(source);
      return (named.get(input.annotation ?? "") ?? all).map((out) => place(source, out));
    });
  });
}

/** The targets whose outputs lie beside the sources while it builds. */
function stagedDeps(graph: Graph, target: Target): Target[] {
  const reached = new Set([target]);
  for (const current of reached) {
    const followsAll = current === target || (target.needsTransitiveDeps && !current.outputIsComplete);
    for (const { role, targets } of graph.edges(current)) {
      if (role === "exported" || (role === "dep" && followsAll)) for (const each of targets) reached.add(each);
    }
  }
  return [...reached].slice(1);
}

function describeTarget(graph: Graph, target: Target): Record<string, unknown> {
  const outs = graph.outputs(target).all;
  const staged = (role: Role, groups: Groups<Input>) =>
    jsonValue(grouped(groups, (inputs) => pathsOf(graph, target, role, inputs, stagedPath)));
  const inputs = [
    ...pathsOf(graph, target, "src", target.srcs.all, outputPath),
    ...stagedDeps(graph, target).flatMap((dep) => outputsOf(graph, dep)),
  ];
  const programs = [target, ...graph.edges(target).flatMap(({ role, targets }) => (role === "data" ? targets : []))];
  const alongside = runtimeDependencies(graph, programs).flatMap((each) => outputsOf(graph, each));
  const fields = {
    inputs: [...new Set(inputs)],
    outs: outs.map((out) => stagedPath(target, out)),
    srcs: staged("src", target.srcs),
    tools: staged("tool", target.tools),
    deps: sortedLabels(graph.edges(target).flatMap(({ targets }) => targets.map(({ label }) => label))),
    data: [
      ...new Set([
        ...outputsOf(graph, target),
        ...alongside,
        ...pathsOf(graph, target, "data", target.data.all, outputPath),
      ]),
    ],
    labels: target.labels,
    requires: target.requires,
    command: graph.command(target.command),
    hash: Buffer.from(declarationHash(target), "hex").toString("base64").replace(/=+$/, ""),
    test: target.test !== undefined,
    binary: target.binary,
    test_only: target.testOnly,
  };
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => (Array.isArray(value) ? value.length : value)),
  );
}

/** `targets` is a closure. */
export function describeGraph(graph: Graph, targets: readonly Target[]): RepoDescription {
  const host: RepoDescription = { packages: table() };
  const repoOf = (name: string): RepoDescription => {
    if (name === "") return host;
    host.subrepos ??= table();
    host.subrepos[name] ??= { packages: table() };
    return host.subrepos[name];
  };
  const key = ({ label }: Target): string => [label.subrepo, label.pkg, label.name].join("\0");
  for (const target of targets.toSorted((a, b) => compareText(key(a), key(b)))) {
    const { subrepo, pkg, name } = target.label;
    const { packages } = repoOf(subrepo);
    packages[pkg] ??= { targets: table() };
    packages[pkg].targets[name] = describeTarget(graph, target);
  }
  return host;
}
