// Puts the engine's parts together for a checkout that is locked.

import { availableParallelism } from "node:os";
import { openCaches } from "../cache/open.ts";
import type { Failure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { Semaphore } from "../support/semaphore.ts";
import type { EngineEvent, EngineOptions } from "./engine.ts";
import { LazyOutputs } from "./exec/lazy-outputs.ts";
import { LocalExecutor } from "./exec/local-executor.ts";
import { ReusedDirectories } from "./exec/reused-directories.ts";
import { Sandbox } from "./exec/sandbox.ts";
import { Scratch } from "./exec/scratch.ts";
import { TestSlots } from "./exec/test-slots.ts";
import { Trash } from "./exec/trash.ts";
import type { EngineMemory } from "./memory.ts";
import { Notes } from "./notes.ts";
import { type Claims, OutputTree } from "./state/output-tree.ts";

/** This many cache lookups at once hide the latency of a distant server. */
const SHARED_LOOKUPS = 64;

function withProxy(env: Environment, proxy: string): Environment {
  return proxy === "" ? env : { ...env, http_proxy: proxy, https_proxy: proxy, HTTP_PROXY: proxy, HTTPS_PROXY: proxy };
}

const chosenThreads = ({ threads, config }: EngineOptions) => threads || config.integer("Please.NumThreads");

export const threadsFor = (options: EngineOptions): number => chosenThreads(options) || availableParallelism() + 2;

interface Shared {
  readonly memory: EngineMemory;
  readonly claims: Claims;
  /** It stops the actions. The options' own is the user's interrupt, which stops uploads too. */
  readonly signal: AbortSignal;
  emit(event: EngineEvent): void;
}

export async function assemble(options: EngineOptions, { memory, claims, signal, emit }: Shared) {
  const {
    graph,
    config,
    env,
    loadTool,
    copyingTools,
    lazyDownloads = false,
    keepWorkdirs = false,
    useWorkers = true,
    wrongHash = "fail",
  } = options;
  const { root } = graph;
  const warn = (warning: Failure): void => emit({ type: "warning", warning });
  const { state, digester, env: userEnv } = memory;
  const outputTree = new OutputTree(root, digester, claims);
  const host = memory.hostTools(config, env);
  const sandbox = new Sandbox(host, config.list("Sandbox.Dir"), warn);
  const lazyOutputs = new LazyOutputs();
  const parts = { graph, config, userEnv, wrongHash, state, digester, outputTree, host, sandbox, lazyOutputs, emit };

  const { caches, server } = await openCaches({ root, config, env, signal: options.signal, warn });
  const remoteExecutor = server && (await options.openRemoteExecutor(parts, server));
  const lookups = new Semaphore(caches.some(({ shared }) => shared) ? SHARED_LOOKUPS : 1);
  const common = { ...parts, root, scratch: new Scratch(root), caches, lookups, lazyDownloads, signal };
  const remote = remoteExecutor && new (await import("./exec/remote-runner.ts")).RemoteRunner(common, remoteExecutor);
  const toolEnv = withProxy(env, config.text("Build.HttpProxy"));
  const workers = () => memory.workers();
  const executor = new LocalExecutor({
    root,
    host,
    sandbox,
    loadTool,
    copyingTools,
    useWorkers,
    workers,
    userEnv: toolEnv,
  });
  const testDirectories = new ReusedDirectories(root);
  const trash = new Trash(root);
  const threads = new Semaphore(threadsFor(options));
  const testSlots = new TestSlots(chosenThreads(options) || availableParallelism(), threadsFor(options));
  return {
    parts: { ...parts, notes: new Notes(caches, lookups, state) },
    runner: { ...common, threads, testSlots, testDirectories, trash, executor, remote, keepWorkdirs },
    /** Saves the state, and waits for uploads. */
    async close() {
      state.flush();
      testDirectories.save();
      await Promise.all([
        trash.empty(),
        options.memory ? undefined : memory.closeWorkers(),
        ...caches.map((cache) => cache.close()),
      ]);
    },
  };
}
