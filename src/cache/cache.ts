import type { Action, ActionResult } from "../action/action.ts";
import type { FileEntry } from "../action/entry.ts";
import type { Config } from "../config/config.ts";
import type { Failure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";

export interface CacheOptions {
  readonly root: string;
  readonly config: Config;
  readonly env: Environment;
  /** The user's interrupt, which also stops uploads. */
  readonly signal: AbortSignal;
  warn(warning: Failure): void;
}

export interface CacheRequest {
  readonly action: Action;
  readonly key: string;
}

/** A result whose files are still where it was found. Do not trust it until `isValidResult` has checked it. */
export interface CacheHit {
  readonly result: ActionResult;
  /** Creates the file at `to`. False if its content is gone or does not have the entry's digest. */
  fetch(entry: FileEntry, to: string): Promise<boolean>;
}

/** The absolute path where a result's file lies for the rest of this build. */
export type Locate = (entry: FileEntry) => string;

/** A cache only saves time: whatever is missing, damaged or out of reach is a miss. */
export interface Cache {
  /** Whether other machines write to it. */
  readonly shared: boolean;
  find(request: CacheRequest): Promise<CacheHit | undefined>;
  /** It may go on in the background until `close`. */
  store(request: CacheRequest, result: ActionResult, locate: Locate): void;
  close(): Promise<void>;
}
