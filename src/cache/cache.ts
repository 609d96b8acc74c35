import type { Action, ActionResult } from "./action.ts";

/** An action, and the directory that holds or will hold its outputs. */
export interface CacheRequest {
  readonly action: Action;
  readonly key: string;
  /** Absolute. */
  readonly dir: string;
  readonly signal: AbortSignal;
}

/** Somewhere to keep results. A cache only saves time: whatever is missing, damaged or out of reach is a miss. */
export interface Cache {
  /** Writes the result's entries below `dir`, each checked against its digest. A miss may leave some behind. */
  restore(request: CacheRequest): Promise<ActionResult | undefined>;
  /** The files below `dir` may be moved once this settles. */
  store(request: CacheRequest, result: ActionResult): Promise<void>;
  close(): Promise<void>;
}
