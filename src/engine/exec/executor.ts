import type { Action } from "../../action/action.ts";
import type { CacheHit, CacheRequest } from "../../cache/cache.ts";
import type { Failure } from "../../support/failure.ts";

/** What an executor gets, beyond the action, to run it once. */
export interface Supervision {
  /** Aborted by a time-out too. After that the executor settles only once the command has stopped. */
  readonly signal: AbortSignal;
  print(stream: "stdout" | "stderr", text: string): void;
  progress(status: string): void;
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

/** One action on a remote executor. Both methods give nothing if the service fails, and then it is for us to run. */
export interface RemoteRun {
  /** An earlier success whose outputs the service still has. */
  find(): Promise<CacheHit | undefined>;
  execute(supervision: Supervision): Promise<RemoteExit | undefined>;
}

export interface RemoteExecutor {
  /** Joins an action's salt: a worker's programs are not this machine's, so the two do not share results. */
  readonly identity: string;
  /** How many actions it may have at once. */
  readonly capacity: number;
  takes(action: Action): Promise<boolean>;
  begin(request: RemoteRequest): RemoteRun;
}
