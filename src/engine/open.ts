// Puts the engine's parts together. Nothing is read or locked until something is built.
import { setMaxListeners } from "node:events";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import type { Cache } from "../cache/cache.ts";
import { clearLocalCache, forgetResults, LocalCache } from "../cache/local.ts";
import type { Config } from "../config/config.ts";
import type { Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { userCacheDir } from "../support/user-cache.ts";
import type { Context } from "./context.ts";
import type { BuildReport, Built, Engine, EngineEvent, EngineOptions, Job, Prepared, Run, Runtime } from "./engine.ts";
import { Files } from "./files.ts";
import { Host } from "./host.ts";
import { LocalExecutor } from "./local-executor.ts";
import { lockCheckout, type Release } from "./lock.ts";
import { runJob } from "./runner.ts";
import { runtimeOf } from "./runtime.ts";
import { Sandbox } from "./sandbox.ts";
import { blame, Scheduler } from "./scheduler.ts";
import { Shelf } from "./shelf.ts";
import { Slots } from "./slots.ts";
import { State } from "./state.ts";

const PROXY_VARIABLES = ["http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"];

/** Nothing if `[Cache] Dir` is set empty, which turns the cache off. */
export function localCacheDir(root: string, config: Config, env: EngineOptions["env"]): string | undefined {
  if (!config.setting("Cache.Dir")) return userCacheDir(env);
  const dir = config.text("Cache.Dir").replace(/^~(?=\/|$)/, () => env.HOME ?? "~");
  return dir === "" ? undefined : resolve(root, dir);
}

function openCaches({ graph, config, env }: EngineOptions, warn: (warning: Failure) => void): Cache[] {
  const dir = localCacheDir(graph.root, config, env);
  const limit = { high: config.bytes("Cache.DirCacheHighWaterMark"), low: config.bytes("Cache.DirCacheLowWaterMark") };
  return dir === undefined ? [] : [new LocalCache(dir, config.boolean("Cache.DirClean") ? limit : undefined, warn)];
}

class LocalEngine implements Engine {
  readonly #options: EngineOptions;
  readonly #stop = new AbortController();
  readonly #scheduler: Scheduler;
  readonly #jobs = new Set<Promise<unknown>>();
  #context: Promise<Context> | undefined;
  #finish: (() => Promise<void>) | undefined;

  constructor(options: EngineOptions) {
    this.#options = options;
    const { signal } = this.#stop;
    setMaxListeners(0, signal);
    if (options.signal.aborted) this.#interrupt();
    options.signal.addEventListener("abort", this.#interrupt);
    this.#scheduler = new Scheduler({ graph: options.graph, signal, emit: this.#emit, context: () => this.#open() });
  }

  async build(targets: readonly Target[], { rebuild }: { rebuild?: boolean | undefined } = {}): Promise<BuildReport> {
    const { graph, keepGoing, signal } = this.#options;
    const failures = new Set<Failure>();
    const note = (error: unknown): undefined => {
      this.#fail(error);
      if (!(error instanceof Failure)) throw error;
      // Once stopped, everything else fails only because of that.
      if (keepGoing || error === this.#stop.signal.reason) failures.add(error);
      return undefined;
    };
    if (rebuild) for (const target of targets) this.#scheduler.force(target);
    const closure = await graph.closure(targets, keepGoing ? (_, failure) => note(failure) : undefined).catch(note);
    this.#scheduler.start(closure ?? []);
    const outcomes = await Promise.all((closure ?? []).map((target) => this.#scheduler.build(target).catch(note)));
    signal.throwIfAborted();
    if (this.#stop.signal.reason instanceof Failure) failures.add(this.#stop.signal.reason);
    const products = new Map(outcomes.map((product) => [product?.target, product]));
    return { built: targets.flatMap((target) => products.get(target) ?? []), failures: [...failures] };
  }

  buildOne(target: Target): Promise<Built> {
    return this.#scheduler.build(target);
  }

  async runtime(target: Target, purpose: "test" | "run"): Promise<Runtime> {
    try {
      const product = await this.#scheduler.build(target);
      return runtimeOf(await this.#open(), product, purpose);
    } catch (error) {
      const blamed = blame(error, target);
      this.#fail(blamed);
      throw this.#stop.signal.aborted ? this.#stop.signal.reason : blamed;
    }
  }

  async run(job: Job): Promise<Run> {
    this.#stop.signal.throwIfAborted();
    return (await this.#open()).run(job);
  }

  async prepare(target: Target): Promise<Prepared> {
    const { prepareTarget } = await import("./prepare.ts");
    try {
      await this.#scheduler.makeReady(target);
      return await prepareTarget(await this.#open(), target);
    } catch (error) {
      throw blame(error, target);
    }
  }

  async clean(targets: readonly Target[]): Promise<void> {
    const { graph, config, env } = this.#options;
    const [{ cleanTarget }, context] = await Promise.all([import("./clean.ts"), this.#open()]);
    const keys = targets.flatMap((target) => cleanTarget(context, target));
    const cacheDir = localCacheDir(graph.root, config, env);
    if (cacheDir !== undefined) forgetResults(cacheDir, keys);
  }

  async cleanAll(): Promise<void> {
    const { graph, config, env } = this.#options;
    const [{ removeAllOutputs }] = await Promise.all([import("./clean.ts"), this.#open()]);
    removeAllOutputs(graph.root);
    const cacheDir = localCacheDir(graph.root, config, env);
    if (cacheDir !== undefined) clearLocalCache(cacheDir);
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
    this.#context ??= lockCheckout(this.#options.graph.root, this.#stop.signal, onWait).then((release) =>
      this.#assemble(release),
    );
    return this.#context;
  }

  #assemble(release: Release): Context {
    this.#finish = async () => release();
    const { graph, config, env: userEnv, loadTool, threads, keepWorkdirs = false, wrongHash = "fail" } = this.#options;
    const { root } = graph;
    const emit = this.#emit;
    const warn = (warning: Failure): void => emit({ type: "warning", warning });
    const state = new State(root);
    const files = new Files(root, graph.disk, state);
    const shelf = new Shelf(root, files);
    const host = new Host(root, files, config, userEnv);
    const sandbox = new Sandbox(host, config.list("Sandbox.Dir"), warn);
    const proxy = config.text("Build.HttpProxy");
    const toolEnv = proxy
      ? { ...userEnv, ...Object.fromEntries(PROXY_VARIABLES.map((name) => [name, proxy])) }
      : userEnv;
    const executor = new LocalExecutor({ root, host, sandbox, loadTool, userEnv: toolEnv });
    const caches = openCaches(this.#options, warn);
    const slots = new Slots(threads || config.integer("Please.NumThreads") || availableParallelism() + 2);
    const runner = {
      root,
      state,
      files,
      shelf,
      slots,
      caches,
      executor,
      keepWorkdirs,
      emit,
      signal: this.#stop.signal,
    };
    this.#finish = async () => {
      state.flush();
      release();
      for (const cache of caches) await cache.close();
    };
    return {
      ...{ graph, config, userEnv, wrongHash, state, files, shelf, host, sandbox, emit },
      run: (job) => this.#track(runJob(runner, job)),
      product: (target) => this.#scheduler.product(target),
      require: (targets, dependent) => this.#scheduler.require(targets, dependent),
    };
  }

  async #track(run: Promise<Run>): Promise<Run> {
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
