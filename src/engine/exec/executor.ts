import type { Action } from "../../action/action.ts";
import type { CacheHit, CacheRequest } from "../../cache/cache.ts";
import type { Config } from "../../config/config.ts";
import type { Failure } from "../../support/failure.ts";
import type { HostTools } from "../plan/host-tools.ts";
import type { SourceDigester } from "../state/source-digester.ts";
import type { State } from "../state/state.ts";
import type { LazyOutputs } from "./lazy-outputs.ts";

/** What an executor gets, beyond the action, to run it once. */
export interface Supervision {
  /** Aborted by a time-out too. After that the executor settles only once the command has stopped. */
  readonly signal: AbortSignal;
  print(stream: "stdout" | "stderr", text: string): void;
  progress(status: string): void;
  downloaded(url: string, fault?: string): void;
}

export interface Exit {
  /** Null when a signal ended the command. */
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
  /** What a built-in tool threw, when it ran in this process. */
  readonly failure?: Failure | undefined;
}

export interface RemoteRequest extends CacheRequest {
  /** Relative to the root. */
  readonly workDir: string;
  /** Whether all that the command leaves is wanted, because its outputs cannot be named beforehand. */
  readonly wholeDirectory: boolean;
  readonly cacheable: boolean;
}

export interface RemoteExit extends Exit {
  readonly timedOut: boolean;
  readonly outputs: CacheHit;
}

/** One action on a remote executor. Both methods give nothing if the service fails, and the action then runs here. */
export interface RemoteRun {
  /** An earlier success whose outputs the service still has. */
  find(): Promise<CacheHit | undefined>;
  execute(supervision: Supervision): Promise<RemoteExit | undefined>;
}

export interface RemoteExecutor {
  /** This is added to an action's salt. A worker has other programs than this machine, so they share no results. */
  readonly identity: string;
  /** How many actions it may have at once. */
  readonly capacity: number;
  canRun(action: Action): Promise<boolean>;
  begin(request: RemoteRequest): RemoteRun;
}

/** The parts of the engine that a remote executor may use. */
export interface ExecutorContext {
  readonly config: Config;
  readonly state: State;
  readonly digester: SourceDigester;
  readonly host: HostTools;
  readonly lazyOutputs: LazyOutputs;
}
