// Runs one round of work after another, each when something that the last one depends on has changed.
import type { Change } from "../incremental/path-leaf.ts";
import type { TrackedFiles } from "../incremental/tracked-files.ts";
import { Failure } from "../support/failure.ts";
import { Subscription } from "./subscription.ts";

/** `cause` is empty in the first round. */
type Round = (cause: readonly Change[], signal: AbortSignal) => Promise<void>;

export interface RoundsOptions {
  readonly files: TrackedFiles;
  readonly poll: boolean;
  readonly signal: AbortSignal;
  /** Wraps the wait between two rounds. */
  whileIdle<T>(wait: () => Promise<T>): Promise<T>;
}

export const isCertain = ({ inListing }: Change): boolean => !inListing;

/** An edit makes the rest of a round pointless, so it stops the round. Gives the changes that start the next one. */
async function runRound(
  round: Round,
  subscription: Subscription,
  cause: Change[],
  options: RoundsOptions,
): Promise<Change[]> {
  const { signal, whileIdle } = options;
  const [over, cancelled] = [new AbortController(), new AbortController()];
  const stop = (): void => cancelled.abort(new Failure("build", "the round was stopped"));
  signal.addEventListener("abort", stop);
  const edits = subscription.next(over.signal, isCertain).finally(stop);
  try {
    await subscription.record(() => round(cause, cancelled.signal));
  } finally {
    signal.removeEventListener("abort", stop);
    over.abort();
  }
  const changes = await edits;
  return changes.length > 0 ? changes : whileIdle(() => subscription.next(signal));
}

/** Returns once the signal aborts. */
export async function runRounds(options: RoundsOptions, round: Round): Promise<void> {
  for (let changes: Change[] = []; !options.signal.aborted; ) {
    const subscription = new Subscription(options.files, options.poll);
    changes = await runRound(round, subscription, changes, options).finally(() => subscription.close());
  }
}
