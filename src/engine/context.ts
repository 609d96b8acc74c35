import type { Config } from "../config/config.ts";
import type { Graph } from "../graph/graph.ts";
import type { Target } from "../graph/target.ts";
import type { BuildResult } from "./build-result.ts";
import type { EngineEvent, Job, Run } from "./engine.ts";
import type { LazyOutputs } from "./exec/lazy-outputs.ts";
import type { Sandbox } from "./exec/sandbox.ts";
import type { HostTools } from "./plan/host-tools.ts";
import type { OutputTree } from "./state/output-tree.ts";
import type { SourceDigester } from "./state/source-digester.ts";
import type { State } from "./state/state.ts";

/** What turning a target into an action and a product draws on. It exists once the checkout is locked. */
export interface Context {
  readonly graph: Graph;
  readonly config: Config;
  readonly userEnv: Readonly<Record<string, string | undefined>>;
  readonly wrongHash: "fail" | "warn" | "ignore";
  readonly state: State;
  readonly files: SourceDigester;
  readonly outputTree: OutputTree;
  readonly host: HostTools;
  readonly lazyOutputs: LazyOutputs;
  readonly sandbox: Sandbox;
  emit(event: EngineEvent): void;
  run(job: Job): Promise<Run>;
  /** Of a target that is known to be built. */
  result(target: Target): BuildResult;
  /** Builds targets that `dependent` turns out to need beyond its declared dependencies. */
  require(targets: readonly Target[], dependent: Target): Promise<void>;
}
