import type { Action } from "../action/action.ts";
import type { Graph } from "../graph/graph.ts";
import type { Target } from "../graph/target.ts";
import type { Environment } from "../support/platform.ts";
import type { BuildResult } from "./build-result.ts";
import type { EngineEvent, Job, Run } from "./engine.ts";
import type { ExecutorContext } from "./exec/executor.ts";
import type { Sandbox } from "./exec/sandbox.ts";
import type { Notes } from "./notes.ts";
import type { OutputTree } from "./state/output-tree.ts";

/** The services that building a target uses. It exists once the checkout is locked. */
export interface Context extends ExecutorContext {
  readonly graph: Graph;
  readonly userEnv: Environment;
  readonly wrongHash: "fail" | "warn" | "ignore";
  readonly outputTree: OutputTree;
  readonly sandbox: Sandbox;
  readonly notes: Notes;
  emit(event: EngineEvent): void;
  run(job: Job): Promise<Run>;
  remoteIdentity(action: Action): Promise<string | undefined>;
  /** The target must be built already. */
  result(target: Target): BuildResult;
  /** Builds targets that `dependent` turns out to need beyond its declared dependencies. */
  require(targets: readonly Target[], dependent: Target): Promise<void>;
}

/** A server keeps the graphs of this many configurations, such as those of `plz test` and `plz cover`. */
export const KEPT_CONFIGS = 3;
