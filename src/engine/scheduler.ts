// Builds each target once, after its dependencies. A target is a promise, and `Graph.closure` hands them over
// dependencies first, so nothing here recurses however deep the graph is. A target keeps the result that an earlier
// command left for as long as its node in the incremental graph holds.

import { isWithin } from "../fs/paths.ts";
import type { Edge, Graph } from "../graph/graph.ts";
import { spanOf, type Target } from "../graph/target.ts";
import { isTracking, Node, untracked } from "../incremental/node.ts";
import { getOrAdd } from "../support/collections.ts";
import { errorCode, Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { buildCommand } from "./build-command.ts";
import { buildFilegroup } from "./build-filegroup.ts";
import type { BuildResult } from "./build-result.ts";
import type { Context } from "./context.ts";
import type { EngineEvent } from "./engine.ts";
import { hasLinkLabels, linkOutputs } from "./link-labels.ts";
import type { KeptBuild } from "./memory.ts";
import { runtimeDepsOf } from "./plan/inputs.ts";
import type { Claims } from "./state/output-tree.ts";

interface SchedulerOptions {
  readonly graph: Graph;
  /** Absent in a process that runs one command. */
  readonly kept: WeakMap<Target, KeptBuild> | undefined;
  readonly claims: Claims;
  readonly signal: AbortSignal;
  emit(event: EngineEvent): void;
  context(): Promise<Context>;
}

/** Points a failure at the target's rule, and turns a system error, such as a full disk, into a `Failure`. */
export function attributeToTarget(error: unknown, target: Target): unknown {
  if (error instanceof Failure) return error.at(target.span);
  if (!(error instanceof Error && "syscall" in error)) return error;
  const hint = errorCode(error) === "ENOSPC" ? "free some disk space; `plz clean` empties the cache" : undefined;
  return new Failure("build", `cannot build \`${target.label}\`: ${error.message}`, { span: target.span, hint });
}

function checkEntryPoints({ target, entries }: BuildResult): void {
  for (const [name, path] of target.entryPoints) {
    const reaches = entries.some(
      (entry) => entry.path === path || (entry.kind === "symlink" && isWithin(path, entry.path)),
    );
    if (reaches) continue;
    throw new Failure("build", `the entry point \`${name}\` is \`${path}\`, which is not among the outputs`, {
      span: spanOf(target, path),
      hint: didYouMean(
        path,
        entries.map((entry) => entry.path),
      ),
    });
  }
}

export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #started = new Map<Target, Promise<BuildResult>>();
  readonly #results = new Map<Target, BuildResult>();
  /** The labels to rebuild. A macro's helper targets are rebuilt along with their owner. */
  readonly #forced = new Set<Target["label"]>();
  #hasOutdated = false;

  constructor(options: SchedulerOptions) {
    this.#options = options;
  }

  force(target: Target): void {
    this.#forced.add(target.label);
  }

  /** Nothing unless it is built. */
  find(target: Target): BuildResult | undefined {
    if (isTracking()) this.#options.kept?.get(target)?.node.read();
    return this.#results.get(target);
  }

  result(target: Target): BuildResult {
    const result = this.find(target);
    if (!result) throw new Error(`${target.label} is used before it is built`);
    return result;
  }

  /** `closure` has each target after its dependencies. Gives those of them that are not built yet. */
  start(closure: readonly Target[]): Target[] {
    const { emit } = this.#options;
    const [unbuilt, added] = [[] as Target[], [] as Target[]];
    let reused = 0;
    for (const target of closure) {
      if (this.#results.has(target)) continue;
      if (this.#started.has(target)) unbuilt.push(target);
      else if (this.#reuseAtOnce(target)) reused++;
      else {
        const result = untracked(() => this.#build(target));
        // The failure is reported by whatever awaits this target.
        result.catch(() => {});
        this.#started.set(target, result);
        unbuilt.push(target);
        added.push(target);
      }
    }
    if (added.length + reused > 0) emit({ type: "planned", targets: added.length + reused });
    if (reused > 0) emit({ type: "reused", targets: reused });
    return unbuilt;
  }

  async build(target: Target): Promise<BuildResult> {
    if (!this.#isKnown(target)) this.start(await this.#options.graph.closure([target]));
    await this.#started.get(target);
    return this.result(target);
  }

  async require(targets: readonly Target[], dependent: Target): Promise<void> {
    const unbuilt = targets.filter((target) => target !== dependent && !this.#results.has(target));
    if (unbuilt.length === 0) return;
    const closure = await this.#options.graph.closure(unbuilt);
    if (closure.includes(dependent)) {
      const labels = unbuilt.map(({ label }) => `\`${label}\``).join(", ");
      throw new Failure(
        "build",
        `dependency cycle: \`${dependent.label}\` is provided ${labels}, which depends on it`,
        { hint: "remove that dependency, or change the `provides` or `requires` that leads to it" },
      );
    }
    this.start(closure);
    await Promise.all(unbuilt.map((target) => this.#started.get(target)));
  }

  #isKnown(target: Target): boolean {
    return this.#results.has(target) || this.#started.has(target);
  }

  #reuseAtOnce(target: Target): boolean {
    const { kept, graph } = this.#options;
    const { node, result } = kept?.get(target) ?? {};
    if (!node || !result) return false;
    // A clean node has only clean dependencies, unless this command has found one's files to have changed.
    this.#hasOutdated ||= node.isOutdated;
    const mustWait = (edge: Edge): boolean => edge.targets.some((each) => !this.#results.has(each));
    if (!node.isCurrent || (this.#hasOutdated && graph.edges(target).some(mustWait))) return false;
    this.#reuse(result);
    return true;
  }

  #reuse(result: BuildResult): BuildResult {
    this.#results.set(result.target, result);
    this.#options.claims.push(result.entries);
    return result;
  }

  /** Settles once every target that was started has. */
  async idle(): Promise<void> {
    for (let count = 0; count < this.#started.size; ) {
      count = this.#started.size;
      await Promise.allSettled(this.#started.values());
    }
  }

  /** Build callbacks may add dependencies while we wait, so this goes on until they stay the same. */
  async #awaitDependencies(target: Target, known?: readonly Edge[]): Promise<readonly Edge[]> {
    const { graph } = this.#options;
    for (let edges = known; ; ) {
      const current = await graph.dependencies(target);
      if (current === edges) return current;
      const unbuilt: Target[] = [];
      for (const { targets } of current) for (const each of targets) if (!this.#results.has(each)) unbuilt.push(each);
      if (edges || unbuilt.some((each) => !this.#isKnown(each))) this.start(await graph.closure([target]));
      else if (unbuilt.length === 0) return current;
      edges = current;
      await Promise.all(unbuilt.map((each) => this.#started.get(each)));
    }
  }

  /** Does all that comes before the target's own command. */
  async makeReady(target: Target): Promise<void> {
    const { graph } = this.#options;
    await Promise.all(
      (await graph.dependencies(target)).flatMap((edge) => edge.targets.map((each) => this.build(each))),
    );
    if (target.hasPreBuild) await graph.runPreBuild(target);
    await this.require(
      (await graph.dependencies(target)).flatMap((edge) => edge.targets),
      target,
    );
    graph.check(target);
  }

  async #build(target: Target): Promise<BuildResult> {
    const { kept, emit } = this.#options;
    const edges = await this.#awaitDependencies(target);
    const build = kept && getOrAdd(kept, target, () => ({ node: new Node(), result: undefined }));
    const before = build?.result;
    if (before && build.node.verify()) {
      emit({ type: "reused", targets: 1 });
      return this.#reuse(before);
    }
    const work = async () => {
      if (build) build.result = undefined;
      const result = await this.#run(target, edges);
      const hasChanged = !before?.equals(result);
      return { value: hasChanged || !before ? result : before, hasChanged };
    };
    const result = build ? await build.node.recompute(work) : (await work()).value;
    if (build) build.result = result;
    this.#results.set(target, result);
    return result;
  }

  async #run(target: Target, edges: readonly Edge[]): Promise<BuildResult> {
    const { graph, signal } = this.#options;
    const context = await this.#options.context();
    try {
      signal.throwIfAborted();
      if (target.hasPreBuild) {
        await graph.runPreBuild(target);
        edges = await this.#awaitDependencies(target, edges);
      }
      graph.check(target);
      const forced = this.#forced.has(target.label) || this.#forced.has(target.label.owner);
      const result =
        target.kind === "command"
          ? await buildCommand(context, target, forced ? "`--rebuild` was given" : undefined)
          : await buildFilegroup(context, target);
      if (target.hasPostBuild) {
        await this.#awaitDependencies(target, edges);
        graph.check(target);
      }
      checkEntryPoints(result);
      if (hasLinkLabels(target)) await linkOutputs(context, result);
      result.runtimeDeps = runtimeDepsOf(context, target);
      // It counts as built only while its dependencies do, even those whose outputs it does not use.
      if (isTracking()) for (const { targets } of graph.edges(target)) for (const each of targets) this.find(each);
      return result;
    } catch (error) {
      throw signal.aborted ? signal.reason : attributeToTarget(error, target);
    }
  }
}
