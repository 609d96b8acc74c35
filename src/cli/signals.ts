import { constants } from "node:os";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Ends this process by the signal itself, so that a shell loop around it stops too. */
export function dieBy(signal: NodeJS.Signals): never {
  // Node ignores some signals and gives SIGUSR1 to its debugger; removing a listener restores the default action.
  if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
  process.kill(process.pid, signal);
  process.exit(128 + constants.signals[signal]);
}

/** Turns the first ending signal into an abort, whose reason is its name; a second one ends the process at once. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of ENDING_SIGNALS) {
    process.on(name, () => (controller.signal.aborted ? dieBy(name) : controller.abort(name)));
  }
  return controller.signal;
}

/** For a command that hands the terminal to another program, whose signals they then are. */
export function releaseSignals(): void {
  for (const name of ENDING_SIGNALS) process.removeAllListeners(name);
}
