// The engine's entry points, and how a failure or an interrupt stops them.
// Nothing is read or locked until something is built.

import { setMaxListeners } from "node:events";
import type { Action } from "../action/action.ts";
import type { Target } from "../graph/target.ts";
import { untracked } from "../incremental/node.ts";
import { Failure } from "../support/failure.ts";
import { assemble, threadsFor } from "./assemble.ts";
import type { BuildResult } from "./build-result.ts";
import type { Context } from "./context.ts";
import type {
  BuildOptions,
  BuildReport,
  Engine,
  EngineEvent,
  EngineOptions,
  Job,
  PreparedShell,
  Run,
  Runfiles,
} from "./engine.ts";
import { runJob } from "./exec/runner.ts";
import { EngineMemory } from "./memory.ts";
import type { Notes } from "./notes.ts";
import { runfilesOf } from "./plan/runfiles.ts";
import { attributeToTarget, Scheduler } from "./scheduler.ts";
import { lockCheckout, type Release } from "./state/checkout-lock.ts";
import { markOutputDirectory } from "./state/markers.ts";
import type { Claims } from "./state/output-tree.ts";

class LocalEngine implements Engine {
  readonly #options: EngineOptions;
  readonly #stop = new AbortController();
  readonly #scheduler: Scheduler;
  readonly #memory: EngineMemory;
  readonly #claims: Claims = [];
  readonly #jobs = new Set<Promise<unknown>>();
  #context: Promise<Context> | undefined;
  #finish: (() => Promise<void>) | undefined;

  constructor(options: EngineOptions) {
    this.#options = options;
    const { signal } = this.#stop;
    setMaxListeners(0, signal);
    if (options.signal.aborted) this.#interrupt();
    options.signal.addEventListener("abort", this.#interrupt);
    const { graph, memory, env } = options;
    this.#memory = memory ?? new EngineMemory(graph.root, graph.fs, env);
    const [kept, claims, emit] = [memory?.builds, this.#claims, this.#emit];
    this.#scheduler = new Scheduler({ graph, kept, claims, signal, emit, context: () => this.#open() });
  }

  get threads(): number {
    return threadsFor(this.#options);
  }

  get keepsWorkers(): boolean {
    return this.#options.memory !== undefined;
  }

  async build(targets: readonly Target[], { rebuild, download = true }: BuildOptions = {}): Promise<BuildReport> {
    const { graph, keepGoing, signal, memory } = this.#options;
    // Work that this command has done already may have touched the outputs.
    const kept = !this.#context && !rebuild && memory?.reports.find(targets);
    if (kept) {
      for (const type of ["planned", "reused"] as const) this.#emit({ type, targets: kept.targets });
      return { built: kept.built, failures: [] };
    }
    const failures = new Set<Failure>();
    const note = (error: unknown): undefined => {
      this.#fail(error);
      if (!(error instanceof Failure)) throw error;
      // Once stopped, everything else fails only because of that.
      if (keepGoing || error === this.#stop.signal.reason) failures.add(error);
      return undefined;
    };
    if (rebuild) for (const target of targets) this.#scheduler.force(target);
    const onFailure = keepGoing ? (_: Target, failure: Failure) => note(failure) : undefined;
    const closure = (await graph.keptClosure(targets, onFailure).catch(note)) ?? [];
    const unbuilt = this.#scheduler.start(closure);
    // Those that were built for loading may not have been downloaded yet.
    const waiting = this.#context ? closure : unbuilt;
    const [asked, failed] = [new Set(waiting.length > 0 && download ? targets : []), new Set<Target>()];
    const finish = (target: Target): Promise<unknown> =>
      (asked.has(target) ? this.buildOne(target) : this.#scheduler.build(target)).catch((error) => {
        failed.add(target);
        note(error);
      });
    await Promise.all(waiting.map(finish));
    signal.throwIfAborted();
    if (this.#stop.signal.reason instanceof Failure) failures.add(this.#stop.signal.reason);
    const results = closure.length > 0 ? targets.map((each) => !failed.has(each) && this.#scheduler.find(each)) : [];
    const built = results.filter((result) => typeof result === "object");
    if (failures.size === 0 && targets.length > 1 && download) {
      memory?.reports.get(targets, () => {
        for (const target of closure) this.#scheduler.find(target);
        return { built, targets: closure.length };
      });
    }
    return { built, failures: [...failures] };
  }

  async buildOne(target: Target): Promise<BuildResult> {
    return this.#materializeRunfiles(await this.#scheduler.build(target));
  }

  async runfiles(target: Target, purpose: "test" | "run"): Promise<Runfiles> {
    try {
      const result = await this.#scheduler.build(target);
      return await runfilesOf(await this.#open(), result, purpose);
    } catch (error) {
      const attributed = attributeToTarget(error, target);
      this.#fail(attributed);
      throw this.#stop.signal.aborted ? this.#stop.signal.reason : attributed;
    }
  }

  async run(job: Job): Promise<Run> {
    this.#stop.signal.throwIfAborted();
    return (await this.#open()).run(job);
  }

  async remoteIdentity(action: Action): Promise<string | undefined> {
    return (await this.#open()).remoteIdentity(action);
  }

  async notes(): Promise<Notes> {
    return (await this.#open()).notes;
  }

  async prepare(target: Target): Promise<PreparedShell> {
    const { prepareTarget } = await import("./prepare-shell.ts");
    try {
      await this.#scheduler.makeReady(target);
      return await prepareTarget(await this.#open(), target);
    } catch (error) {
      throw attributeToTarget(error, target);
    }
  }

  async locate(program: string): Promise<string> {
    return (await this.#open()).host.locate(program);
  }

  async clean(targets: readonly Target[]): Promise<void> {
    (await import("./clean.ts")).cleanTargets(await this.#open(), targets);
  }

  async cleanAll(): Promise<void> {
    (await import("./clean.ts")).cleanAll(await this.#open());
  }

  async close(): Promise<void> {
    this.#options.signal.removeEventListener("abort", this.#interrupt);
    this.#stop.abort(new Failure("build", "the build was stopped"));
    await this.#scheduler.idle();
    await Promise.allSettled([this.#context, ...this.#jobs]);
    const finish = this.#finish;
    this.#finish = undefined;
    await finish?.();
  }

  readonly #emit = (event: EngineEvent): void => this.#options.listener?.(event);

  readonly #interrupt = (): void => this.#stop.abort(this.#options.signal.reason);

  #fail(error: unknown): void {
    if (!this.#options.keepGoing || !(error instanceof Failure)) this.#stop.abort(error);
  }

  #open(): Promise<Context> {
    const onWait = (): void => this.#emit({ type: "waiting" });
    const { graph, memory } = this.#options;
    const { signal } = this.#stop;
    const lock = (): Promise<Release> =>
      memory ? Promise.resolve(() => {}) : lockCheckout(graph.root, signal, onWait);
    const open = async (release: Release): Promise<Context> => {
      this.#finish = async () => release();
      markOutputDirectory(graph.root);
      const shared = { memory: this.#memory, claims: this.#claims, signal, emit: this.#emit };
      const { parts, runner, close } = await assemble(this.#options, shared);
      this.#finish = () => close().finally(release);
      return {
        ...parts,
        run: (job) => this.#track(runJob(runner, job)),
        remoteIdentity: async (action) => runner.remote?.identityFor(action),
        result: (target) => this.#scheduler.result(target),
        require: (targets, dependent) => this.#scheduler.require(targets, dependent),
      };
    };
    this.#context ??= untracked(() => lock().then(open));
    return this.#context;
  }

  /** Downloads what a remote executor still holds of the targets' outputs and of all that they need to run. */
  async #materializeRunfiles(result: BuildResult): Promise<BuildResult> {
    const context = await this.#context;
    if (!context || context.lazyOutputs.isEmpty) return result;
    const data = context.graph.edges(result.target).flatMap(({ role, targets }) => (role === "data" ? targets : []));
    const needed = [result, ...data.map(context.result)].flatMap((each) => [each, ...each.runtimeDeps]);
    await this.#track(context.lazyOutputs.materialize(needed));
    return result;
  }

  async #track<T>(run: Promise<T>): Promise<T> {
    this.#jobs.add(run);
    try {
      return await run;
    } finally {
      this.#jobs.delete(run);
    }
  }
}

export function openEngine(options: EngineOptions): Engine {
  return new LocalEngine(options);
}
