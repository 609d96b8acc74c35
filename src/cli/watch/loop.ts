// Builds in rounds. Each has a session of its own, so it sees new settings and leaves the checkout free in between.
import { relative } from "node:path";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import type { Change } from "../../watch/watched-paths.ts";
import { Watcher } from "../../watch/watcher.ts";
import { EXIT } from "../command.ts";
import { report } from "../failures.ts";
import { requireRoot } from "../repository.ts";
import { type Session, withSession } from "../session.ts";
import { buildAndTestMode, type Mode, RunMode, runfilesKey, type WatchInvocation } from "./modes.ts";

const isCertain = ({ inListing }: Change): boolean => !inListing;

function describeChanges(changes: readonly Change[]): string {
  const shown = changes.some(isCertain) ? changes.filter(isCertain) : changes;
  const [first, ...others] = new Map(shown.map((change) => [change.path, change])).values();
  const more = others.length > 0 ? `, and ${plural(others.length, "other change")}` : "";
  return first ? `${relative(process.cwd(), first.path) || "."} ${first.how}${more}` : "";
}

class Watch {
  readonly #invocation: WatchInvocation;
  readonly #mode: Mode;
  readonly #root: string;
  #poll: boolean;
  /** A fingerprint of what the last whole round built, or how it failed. */
  #outcome: string | undefined;

  constructor(invocation: WatchInvocation, mode: Mode) {
    this.#invocation = invocation;
    this.#mode = mode;
    this.#root = requireRoot(invocation.globals);
    this.#poll = invocation.flags.poll;
  }

  async untilInterrupted(): Promise<void> {
    const { signal } = this.#invocation;
    for (let changes: Change[] = []; !signal.aborted; ) {
      const watcher = new Watcher({
        root: this.#root,
        poll: this.#poll,
        onWatchError: (code) => this.#fallBackToPolling(code),
      });
      try {
        changes = (await this.#roundUntilEdit(watcher, changes)) ?? (await watcher.next(signal));
      } finally {
        await watcher.close();
      }
    }
  }

  /** An edit makes the rest of a round pointless, so it stops the round. Gives the changes if one did. */
  async #roundUntilEdit(watcher: Watcher, cause: readonly Change[]): Promise<Change[] | undefined> {
    const [over, cancelled] = [new AbortController(), new AbortController()];
    const { signal } = this.#invocation;
    const stop = (): void => cancelled.abort(new Failure("build", "the round was stopped"));
    signal.addEventListener("abort", stop);
    const edits = watcher.next(over.signal, isCertain).finally(stop);
    try {
      await this.#round(watcher, cause, cancelled.signal);
    } finally {
      signal.removeEventListener("abort", stop);
      over.abort();
    }
    const changes = await edits;
    return changes.length > 0 ? changes : undefined;
  }

  async #round(watcher: Watcher, cause: readonly Change[], signal: AbortSignal): Promise<void> {
    const invocation = { ...this.#invocation, signal };
    const { terminal, globals } = invocation;
    const isFirst = cause.length === 0;
    let announced = isFirst;
    const announce = (): void => {
      if (!announced) terminal.err(`\n${terminal.paint.strong(describeChanges(cause))}\n`);
      announced = true;
    };
    // A file that appeared or was removed is reported only if it makes a difference to the build.
    const shouldReport = (outcome: string): boolean => {
      if (outcome !== this.#outcome) announce();
      this.#outcome = outcome;
      return announced;
    };
    const work = async (session: Session): Promise<void> => {
      const { targets, act } = await this.#mode.plan(session, invocation);
      const { built, failures } = await session.engine.build(targets);
      const usable = failures.length === 0 || globals.keep_going ? built : [];
      const keys = await Promise.all(usable.map(({ target }) => runfilesKey(session, target)));
      const messages = [...session.loadFailures, ...failures].map(({ message }) => message);
      if (!shouldReport(JSON.stringify([keys, messages]))) return;
      if (session.reportFailures(failures) === 0 || usable.length > 0) await act(usable);
    };
    if (cause.some(isCertain)) announce();
    try {
      await withSession(invocation, work, { observeFs: (fs) => watcher.paths.observe(fs) });
    } catch (error) {
      // No edit can mend the command line.
      if (isFirst && error instanceof Failure && error.kind === "usage") throw error;
      if (!signal.aborted && shouldReport(String(error))) report(error, terminal);
    }
    if (announced && !signal.aborted) terminal.err(`${terminal.paint.faint("Watching for changes. Ctrl-C stops.")}\n`);
  }

  #fallBackToPolling(code: string): void {
    this.#poll = true;
    const hint = code === "ENOSPC" ? "raise the system's `fs.inotify.max_user_watches`" : undefined;
    const message = `cannot watch every folder (${code}), so looking for changes twice a second instead`;
    this.#invocation.terminal.warn(new Failure("usage", message, { hint }));
  }
}

export async function watchTargets(invocation: WatchInvocation): Promise<number> {
  const mode: Mode = invocation.flags.run ? new RunMode() : buildAndTestMode;
  try {
    await new Watch(invocation, mode).untilInterrupted();
  } finally {
    await mode.close?.();
  }
  return EXIT.ok;
}
