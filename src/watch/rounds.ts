// Runs one round of work after another, each when something that the last one looked at has changed.
import { Failure } from "../support/failure.ts";
import type { Change, WatchedPaths } from "./watched-paths.ts";
import { Watcher, type WatcherOptions } from "./watcher.ts";

/** It must look at files through `paths`. `cause` is empty in the first round. */
type Round = (paths: WatchedPaths, cause: readonly Change[], signal: AbortSignal) => Promise<void>;

export const isCertain = ({ inListing }: Change): boolean => !inListing;

/** An edit makes the rest of a round pointless, so it stops the round. Gives the changes that start the next one. */
async function runRound(round: Round, watcher: Watcher, cause: Change[], signal: AbortSignal): Promise<Change[]> {
  const [over, cancelled] = [new AbortController(), new AbortController()];
  const stop = (): void => cancelled.abort(new Failure("build", "the round was stopped"));
  signal.addEventListener("abort", stop);
  const edits = watcher.next(over.signal, isCertain).finally(stop);
  try {
    await round(watcher.paths, cause, cancelled.signal);
  } finally {
    signal.removeEventListener("abort", stop);
    over.abort();
  }
  const changes = await edits;
  return changes.length > 0 ? changes : watcher.next(signal);
}

/** Returns once `signal` aborts. After the system has refused a watch, every later round polls. */
export async function runRounds(options: WatcherOptions, signal: AbortSignal, round: Round): Promise<void> {
  let { poll } = options;
  const onWatchError = (code: string): void => {
    poll = true;
    options.onWatchError(code);
  };
  for (let changes: Change[] = []; !signal.aborted; ) {
    const watcher = new Watcher({ root: options.root, poll, onWatchError });
    changes = await runRound(round, watcher, changes, signal).finally(() => watcher.close());
  }
}
