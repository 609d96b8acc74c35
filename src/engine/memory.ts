// What an engine leaves for the next command in its process. An engine that is given none makes its own, and closes it.

import type { Config } from "../config/config.ts";
import type { FileSystem } from "../fs/file-system.ts";
import type { Target } from "../graph/target.ts";
import { Memo } from "../incremental/memo.ts";
import type { Node } from "../incremental/node.ts";
import { untracked } from "../incremental/node.ts";
import { getOrAdd } from "../support/collections.ts";
import type { Environment } from "../support/platform.ts";
import type { BuildResult } from "./build-result.ts";
import { HostTools, searchPathsOf } from "./plan/host-tools.ts";
import { SourceDigester } from "./state/source-digester.ts";
import { State } from "./state/state.ts";
import type { WorkerPool } from "./workers/pool.ts";

/** A target's node in the incremental graph, and the result that it last had. */
export interface KeptBuild {
  readonly node: Node;
  result: BuildResult | undefined;
}

interface KeptReport {
  readonly built: readonly BuildResult[];
  /** Dependencies included. */
  readonly targets: number;
}

const KEPT_REPORTS = 4;

export class EngineMemory {
  readonly state: State;
  readonly digester: SourceDigester;
  /** The user's variables, for the reads that can change an action. */
  readonly env: Environment;
  readonly builds = new WeakMap<Target, KeptBuild>();
  /** By the list that was asked for: successful builds, so that repeating one visits no target. */
  readonly reports = new Memo<readonly Target[], KeptReport>(KEPT_REPORTS);
  readonly #root: string;
  readonly #hosts = new Map<string, HostTools>();
  #workers: Promise<WorkerPool> | undefined;

  constructor(root: string, fs: FileSystem, env: Environment) {
    this.#root = root;
    this.env = env;
    this.state = new State(root);
    this.digester = new SourceDigester(root, fs, this.state);
  }

  /** `env` is the command's own, whose reads are not recorded. */
  hostTools(config: Config, env: Environment): HostTools {
    const paths = searchPathsOf(config, env);
    const make = (): HostTools => untracked(() => new HostTools(this.#root, this.digester, paths, this.env));
    return getOrAdd(this.#hosts, JSON.stringify(paths), make);
  }

  workers(): Promise<WorkerPool> {
    this.#workers ??= import("./workers/pool.ts").then(({ WorkerPool }) => new WorkerPool(this.#root));
    return this.#workers;
  }

  /** Call it once the checkout is locked, since another process may have built there. */
  beginCommand(): void {
    this.state.reloadIfChanged();
    this.digester.beginCommand();
    for (const host of this.#hosts.values()) host.beginCommand();
  }

  async endCommand(): Promise<void> {
    (await this.#workers)?.trim();
  }

  async closeWorkers(): Promise<void> {
    const workers = this.#workers;
    this.#workers = undefined;
    await (await workers)?.close();
  }
}
