// Puts the engine's parts together for a checkout that is locked.
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { LocalCache } from "../cache/backends/local.ts";
import type { Cache } from "../cache/cache.ts";
import type { Config } from "../config/config.ts";
import type { Failure } from "../support/failure.ts";
import { Semaphore } from "../support/semaphore.ts";
import { userCacheDir } from "../support/user-cache.ts";
import type { Context } from "./context.ts";
import type { EngineEvent, EngineOptions } from "./engine.ts";
import type { ExecutionOptions } from "./exec/action-execution.ts";
import { LazyOutputs } from "./exec/lazy-outputs.ts";
import { LocalExecutor } from "./exec/local-executor.ts";
import type { RunnerOptions } from "./exec/runner.ts";
import { Sandbox } from "./exec/sandbox.ts";
import { Scratch } from "./exec/scratch.ts";
import { HostTools } from "./plan/host-tools.ts";
import { OutputTree } from "./state/output-tree.ts";
import { SourceDigester } from "./state/source-digester.ts";
import { State } from "./state/state.ts";

/** Enough to hide a distant server's delay. */
const SHARED_LOOKUPS = 64;

export interface Assembly {
  readonly parts: Omit<Context, "run" | "result" | "require">;
  readonly runner: RunnerOptions;
  /** Saves the state, and waits for uploads. */
  close(): Promise<void>;
}

/** Nothing if `[Cache] Dir` is set empty, which turns the cache off. */
export function localCacheDir(root: string, config: Config, env: EngineOptions["env"]): string | undefined {
  if (!config.setting("Cache.Dir")) return userCacheDir(env);
  const dir = config.text("Cache.Dir").replace(/^~(?=\/|$)/, () => env.HOME ?? "~");
  return dir === "" ? undefined : resolve(root, dir);
}

function withProxy(env: EngineOptions["env"], proxy: string): EngineOptions["env"] {
  return proxy === "" ? env : { ...env, http_proxy: proxy, https_proxy: proxy, HTTP_PROXY: proxy, HTTPS_PROXY: proxy };
}

function openLocalCache({ graph, config, env }: EngineOptions, warn: (warning: Failure) => void): Cache[] {
  const dir = localCacheDir(graph.root, config, env);
  const limit = { high: config.bytes("Cache.DirCacheHighWaterMark"), low: config.bytes("Cache.DirCacheLowWaterMark") };
  return dir === undefined ? [] : [new LocalCache(dir, config.boolean("Cache.DirClean") ? limit : undefined, warn)];
}

/** `signal` stops the actions; the options' own is the user's interrupt, which stops uploads too. */
export async function assemble(
  options: EngineOptions,
  signal: AbortSignal,
  emit: (event: EngineEvent) => void,
): Promise<Assembly> {
  const { graph, config, env: userEnv, loadTool, keepWorkdirs = false, wrongHash = "fail" } = options;
  const { root } = graph;
  const warn = (warning: Failure): void => emit({ type: "warning", warning });
  const state = new State(root);
  const files = new SourceDigester(root, graph.fs, state);
  const outputTree = new OutputTree(root, files);
  const host = new HostTools(root, files, config, userEnv);
  const sandbox = new Sandbox(host, config.list("Sandbox.Dir"), warn);
  const lazyOutputs = new LazyOutputs();
  const parts = { graph, config, userEnv, wrongHash, state, files, outputTree, host, sandbox, lazyOutputs, emit };

  const sharing = config.text("Cache.HttpUrl") !== "" || config.text("Remote.URL") !== "";
  const services = sharing ? await (await import("../remote/open.ts")).openServices(parts, options.signal) : undefined;
  const caches = [...openLocalCache(options, warn), ...(services?.caches ?? [])];
  const threads = options.threads || config.integer("Please.NumThreads") || availableParallelism() + 2;
  const lookups = new Semaphore(sharing ? SHARED_LOOKUPS : 1);
  const scratch = new Scratch(root);
  const common: ExecutionOptions = {
    root,
    state,
    files,
    outputTree,
    scratch,
    lazyOutputs,
    caches,
    lookups,
    signal,
    emit,
  };
  const executor = new LocalExecutor({
    root,
    host,
    sandbox,
    loadTool,
    userEnv: withProxy(userEnv, config.text("Build.HttpProxy")),
  });
  return {
    parts,
    runner: { ...common, threads: new Semaphore(threads), executor, remote: services?.runner(common), keepWorkdirs },
    async close() {
      state.flush();
      await Promise.all(caches.map((cache) => cache.close()));
    },
  };
}
