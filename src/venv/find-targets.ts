// Walks Python targets as a link does, to find what an environment needs beyond the repository's own files.

import type { Graph } from "../graph/graph.ts";
import type { Input, Target } from "../graph/target.ts";
import { OUTPUT_SUFFIX } from "../python/output-names.ts";
import { addTo } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";
import { IMPORT_ROOT_LABEL } from "../tidy/python-targets.ts";

interface VenvTargets {
  /** The targets that give wheels or generated code. Libraries are not built, so syntax errors do no harm. */
  readonly needed: readonly Target[];
  /** Relative to the root. */
  readonly importRoots: readonly string[];
  /** The interpreter that most targets use. */
  readonly interpreter: Input | undefined;
  readonly failures: readonly Failure[];
}

/** Every Python rule requires `py`, which gives it that label. */
const isPython = ({ labels }: Target): boolean => labels.includes("py");
const isLink = (target: Target): boolean => target.binary && target.requires.includes("py");
const isIntermediate = ({ outs }: Target): boolean =>
  outs.all.some((out) => out.endsWith(OUTPUT_SUFFIX.fragment) || out.endsWith(OUTPUT_SUFFIX.variants));

function commonestInterpreter(targets: Iterable<Target>): Input | undefined {
  const named = new Map<string, Input[]>();
  for (const { tools, label } of targets) {
    const [python] = label.subrepo === "" ? (tools.named.get("python") ?? []) : [];
    if (!python) continue;
    const key = python.kind === "label" ? python.label.text : python.kind === "system" ? python.path : python.name;
    addTo(named, key, python);
  }
  return [...named.values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

export async function findVenvTargets(graph: Graph, selected: readonly Target[]): Promise<VenvTargets> {
  const reached = new Set(selected.filter(isPython));
  const needed = new Set<Target>();
  const failures = new Set<Failure>();

  async function visit(target: Target): Promise<void> {
    const wheels = target.provides.get("py_wheels")?.filter((label) => label !== target.label) ?? [];
    for (const label of wheels) reached.add(await graph.target(label, target));
    if (wheels.length > 0 || isIntermediate(target)) return;
    const isGroup = target.kind === "filegroup";
    if (isGroup ? target.label.subrepo !== "" : !isLink(target)) needed.add(target);
    if (target.outputIsComplete && !isGroup && !isLink(target)) return;
    for (const { role, targets } of await graph.dependencies(target)) {
      const isFollowed = role === "dep" || role === "exported" || (role === "src" && isGroup);
      if (isFollowed) for (const each of targets) reached.add(each);
    }
  }

  for (const target of reached) {
    await visit(target).catch((error: unknown) => {
      if (!(error instanceof Failure)) throw error;
      failures.add(error);
    });
  }
  const labels = new Set(
    [...reached].flatMap(({ labels }) => labels.filter((label) => label.startsWith(IMPORT_ROOT_LABEL))),
  );
  return {
    needed: [...needed],
    importRoots: [...labels].map((label) => label.slice(IMPORT_ROOT_LABEL.length)),
    interpreter: commonestInterpreter(reached),
    failures: [...failures],
  };
}
