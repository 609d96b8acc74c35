import { posix } from "node:path";
import { Memo } from "../incremental/memo.ts";
import { currentNode, expiring, type Node, within } from "../incremental/node.ts";
import { getOrAdd } from "../support/collections.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import type { Edge, PackageSource, Role } from "./graph.ts";
import { NO_ITEMS, outputGroups, type Part, partsOf, unique } from "./groups.ts";
import type { Label } from "./label.ts";
import { Batch } from "./restart.ts";
import { type Groups, type Input, spanOf, type Target } from "./target.ts";

export function labelsIn(first: Groups<Input> | undefined, second?: Groups<Input>): readonly Label[] {
  const labels: Label[] = [];
  for (const input of second ? [...(first?.all ?? []), ...second.all] : (first?.all ?? NO_ITEMS)) {
    if (input.kind === "label") labels.push(input.label);
  }
  return unique(labels);
}

/** Every label that a target declares, by role. */
export function declaredLabels(target: Target): [Role, readonly Label[]][] {
  return [
    ["src", labelsIn(target.srcs)],
    ["dep", target.deps],
    ["exported", target.exportedDeps],
    ["runtime", target.runtimeDeps],
    ["internal", target.internalDeps],
    ["data", labelsIn(target.data, target.debug?.data)],
    ["tool", labelsIn(target.tools)],
    ["test-tool", labelsIn(target.test?.tools, target.debug?.tools)],
  ];
}

const SUBSTITUTABLE: readonly Role[] = ["src", "dep", "exported"];
const LONGEST_CYCLE_SHOWN = 20;
const KEPT_CLOSURES = 8;

/** The node outlives a change to the edges by a build callback, so that the build which made it is not undone. */
interface Resolved {
  readonly node: Node | undefined;
  edges: readonly Edge[] | undefined;
}

function cycleFailure(cycle: readonly Target[]): Failure {
  const steps = cycle.slice(0, LONGEST_CYCLE_SHOWN).map((target, i) => {
    const { label } = cycle[(i + 1) % cycle.length] ?? target;
    return {
      from: target.label,
      message: `\`${target.label}\` depends on \`${label}\``,
      span: spanOf(target, label.owner),
    };
  });
  const path = [...steps.map(({ from }) => from), ...(cycle.length > steps.length ? ["..."] : []), steps[0]?.from];
  return new Failure("build", `the dependencies form a cycle: ${path.join(" -> ")}`, {
    span: steps[0]?.span,
    notes: steps.slice(1).map(({ message, span }) => ({ message, span })),
    hint: "remove one of these dependencies, or move what the targets share into a new one",
  });
}

/** Turns declared labels into edges. Methods that load may throw a `Restart`. None recurses along dependencies. */
export class Resolver {
  readonly #packages: PackageSource;
  readonly #resolved = new Memo<Target, Resolved>();
  readonly #closures = new Memo<Target | readonly Target[], readonly Target[]>(KEPT_CLOSURES);
  #filegroupOutputs = new WeakMap<Resolved, Groups<string>>();

  constructor(packages: PackageSource) {
    this.#packages = packages;
  }

  target(label: Label, wantedBy?: Target): Target {
    const target = outcomeOf(() => this.#packages.target(label));
    if (!(target instanceof Failure)) return target;
    if (!wantedBy) throw target;
    const span = spanOf(wantedBy, label);
    throw target.details.span
      ? target.withNote({ message: `\`${wantedBy.label.owner}\` needs it`, span })
      : target.at(span);
  }

  edges(target: Target): readonly Edge[] {
    const resolved = this.#entryOf(target);
    resolved.edges ??= within(resolved.node, () => this.#resolve(target));
    return resolved.edges;
  }

  #entryOf(target: Target): Resolved {
    return this.#resolved.get(target, () => {
      // This ties the entry to the target's own package.
      this.#packages.of(target);
      return { node: currentNode(), edges: undefined };
    });
  }

  #resolve(target: Target): readonly Edge[] {
    const edges: Edge[] = [];
    const batch = new Batch();
    for (const [role, labels] of declaredLabels(target)) {
      for (const label of labels) {
        batch.attempt(() => {
          const declared = this.target(label, target);
          const targets = SUBSTITUTABLE.includes(role) ? this.provided(declared, target) : [declared];
          edges.push({ role, declared, targets });
        });
      }
    }
    batch.finish();
    return edges;
  }

  /** Call when a target's dependencies or outputs have changed. */
  changed(target: Target, what: "dependencies" | "outputs"): void {
    const resolved = this.#resolved.peek(target);
    if (what === "outputs") this.#filegroupOutputs = new WeakMap();
    else if (resolved?.edges) {
      resolved.edges = undefined;
      this.#closures.clear();
    }
  }

  provided(dependency: Target, { requires }: Target): readonly Target[] {
    if (requires.length === 0 || dependency.provides.size === 0) return [dependency];
    const found = new Set<Target>();
    const reached = new Set([dependency]);
    for (const provider of reached) {
      const keys = requires.filter((key) => provider.provides.has(key));
      if (keys.length === 0) found.add(provider);
      for (const label of keys.flatMap((key) => provider.provides.get(key) ?? [])) {
        if (label === provider.label) found.add(provider);
        else reached.add(this.target(label, provider));
      }
    }
    return [...found];
  }

  keptClosure(roots: readonly Target[], onFailure?: (target: Target, failure: Failure) => void): readonly Target[] {
    const key = (roots.length === 1 && roots[0]) || roots;
    return this.#closures.get(key, () => this.closure(roots, onFailure && expiring(onFailure)));
  }

  closure(roots: readonly Target[], onFailure?: (target: Target, failure: Failure) => void): Target[] {
    const finished = new Set<Target>();
    const failures = new Map<Target, Failure>();
    const path: { target: Target; next: readonly Target[]; position: number }[] = [];
    const onPath = new Map<Target, number>();
    const batch = new Batch();
    const fail = (target: Target, failure: Failure): void => {
      if (!onFailure) throw failure;
      if (!failures.has(target)) failures.set(target, failure);
    };
    const enter = (target: Target): void => {
      const edges = batch.attempt(() => outcomeOf(() => this.edges(target))) ?? [];
      if (edges instanceof Failure) fail(target, edges);
      onPath.set(target, path.length);
      path.push({ target, next: edges instanceof Failure ? [] : edges.flatMap((edge) => edge.targets), position: 0 });
    };
    for (const root of roots) {
      if (!finished.has(root)) enter(root);
      for (let step = path.at(-1); step; step = path.at(-1)) {
        const next = step.next[step.position];
        if (next && !finished.has(next) && !onPath.has(next)) {
          enter(next);
        } else if (next) {
          const start = onPath.get(next);
          const failure =
            start === undefined ? failures.get(next) : cycleFailure(path.slice(start).map((s) => s.target));
          if (failure) fail(step.target, failure);
          step.position++;
        } else {
          path.pop();
          onPath.delete(step.target);
          finished.add(step.target);
        }
      }
    }
    batch.finish();
    for (const [target, failure] of failures) onFailure?.(target, failure);
    return [...finished].filter((target) => !failures.has(target));
  }

  outputs(target: Target): Groups<string> {
    if (target.kind !== "filegroup") return target.outs;
    const pending = this.#gathered(target) ? [] : [target];
    const entered = new Set<Target>();
    for (let group = pending.at(-1); group; group = pending.at(-1)) {
      if (entered.has(group)) {
        const [done, resolved] = [group, this.#entryOf(group)];
        getOrAdd(this.#filegroupOutputs, resolved, () => within(resolved.node, () => this.#gather(done)));
        pending.pop();
        continue;
      }
      entered.add(group);
      for (const { role, targets } of this.edges(group)) {
        for (const source of role === "src" ? targets : []) {
          if (source.kind === "filegroup" && !this.#gathered(source)) pending.push(source);
        }
      }
    }
    return this.#gathered(target) ?? target.outs;
  }

  #gathered(target: Target): Groups<string> | undefined {
    return this.#filegroupOutputs.get(this.#entryOf(target));
  }

  /** The outputs of a filegroup, once those of the filegroups among its sources are known. */
  #gather(group: Target): Groups<string> {
    const sources = new Map(
      this.edges(group).flatMap((e) => (e.role === "src" ? [[e.declared.label, e.targets]] : [])),
    );
    const namesOf = (input: Input): readonly string[] => {
      if (input.kind !== "label") return [input.kind === "system" ? posix.basename(input.path) : input.name];
      return (sources.get(input.label) ?? []).flatMap((source) => {
        const { all, named } = this.#gathered(source) ?? source.outs;
        const { annotation } = input;
        return annotation === undefined || source.entryPoints.has(annotation) ? all : (named.get(annotation) ?? []);
      });
    };
    return outputGroups(partsOf(group.srcs).map(([name, inputs]): Part<string> => [name, inputs.flatMap(namesOf)]));
  }
}
