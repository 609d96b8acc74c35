import type { Action } from "../cache/action.ts";
import type { Failure } from "../support/failure.ts";

export interface Execution {
  readonly action: Action;
  readonly key: string;
  /** Absolute and empty. The outputs are to be left here. */
  readonly dir: string;
  /** Aborted by a time-out too. */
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

/** Runs actions, here or elsewhere. After an abort it settles only once the command has stopped. */
export interface Executor {
  execute(execution: Execution): Promise<Exit>;
}
