// Builds in rounds. Each has a session of its own, so it sees new settings and leaves the checkout free in between.
import { relative } from "node:path";
import type { Change } from "../../incremental/path-leaf.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { isCertain, runRounds } from "../../watch/rounds.ts";
import { withTidySession } from "../auto-tidy.ts";
import { Checkout } from "../checkout.ts";
import { EXIT } from "../command.ts";
import { report } from "../failures.ts";
import { requireRoot } from "../repository.ts";
import type { Session } from "../session.ts";
import { buildAndTestMode, type Mode, RunMode, runfilesKey, type WatchInvocation } from "./modes.ts";

function describeChanges(changes: readonly Change[]): string {
  const shown = changes.some(isCertain) ? changes.filter(isCertain) : changes;
  const [first, ...others] = new Map(shown.map((change) => [change.path, change])).values();
  const more = others.length > 0 ? `, and ${plural(others.length, "other change")}` : "";
  return first ? `${relative(process.cwd(), first.path) || "."} ${first.how}${more}` : "";
}

function pollingWarning(code: string): Failure {
  const hint = code === "ENOSPC" ? "raise the system's `fs.inotify.max_user_watches`" : undefined;
  const message = `cannot watch every folder (${code}), so looking at the others twice a second`;
  return new Failure("usage", message, { hint });
}

export async function watchTargets(given: WatchInvocation): Promise<number> {
  const { terminal, globals, flags, client } = given;
  const checkout = given.checkout ?? new Checkout(requireRoot(globals));
  const { files } = checkout;
  if (client) client.isSubscriber = true;
  const mode: Mode = flags.run ? new RunMode() : buildAndTestMode;
  /** A fingerprint of what the last whole round built, or how it failed. */
  let lastOutcome: string | undefined;
  let hasWarned = false;
  const whileIdle = async <T>(wait: () => Promise<T>): Promise<T> => {
    await files.refresh();
    if (files.refusal && !hasWarned) terminal.warn(pollingWarning(files.refusal));
    hasWarned = files.refusal !== undefined;
    return client ? client.whileIdle(wait) : wait();
  };
  await runRounds({ files, poll: flags.poll, signal: given.signal, whileIdle }, async (cause, signal) => {
    const invocation = { ...given, checkout, signal };
    const isFirst = cause.length === 0;
    let announced = isFirst;
    const announce = (): void => {
      if (!announced) terminal.err(`\n${terminal.paint.strong(describeChanges(cause))}\n`);
      announced = true;
    };
    // A file that appeared or was removed is reported only if it makes a difference to the build.
    const shouldReport = (outcome: string): boolean => {
      if (outcome !== lastOutcome) announce();
      lastOutcome = outcome;
      return announced;
    };
    const work = async (session: Session): Promise<void> => {
      const { targets, act } = await mode.plan(session, invocation);
      const { built, failures } = await session.engine.build(targets);
      const usable = failures.length === 0 || globals.keep_going ? built : [];
      const keys = await Promise.all(usable.map(({ target }) => runfilesKey(session, target)));
      const messages = [...session.loadFailures, ...failures].map(({ message }) => message);
      if (!shouldReport(JSON.stringify([keys, messages]))) return;
      if (session.reportFailures(failures) === 0 || usable.length > 0) await act(usable);
    };
    if (cause.some(isCertain)) announce();
    try {
      await withTidySession(invocation, work, { beforeReport: announce });
    } catch (error) {
      // No edit can mend the command line.
      if (isFirst && error instanceof Failure && error.kind === "usage") throw error;
      if (!signal.aborted && shouldReport(String(error))) report(error, terminal);
    }
    if (announced && !signal.aborted) terminal.err(`${terminal.paint.faint("Watching for changes. Ctrl-C stops.")}\n`);
  }).finally(() => Promise.all([mode.close?.(), given.checkout ? undefined : checkout.close()]));
  return EXIT.ok;
}
