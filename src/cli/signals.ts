import { setMaxListeners } from "node:events";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const controller = new AbortController();
let attachedPrograms = 0;

/** Ends this process by the signal itself, so that a shell loop around it stops too. */
export function dieBy(signal: NodeJS.Signals): never {
  // Node ignores some signals and gives SIGUSR1 to its debugger; removing a listener restores the default action.
  if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
  process.kill(process.pid, signal);
  process.exit(128 + process.getBuiltinModule("node:os").constants.signals[signal]);
}

function interrupt(signal: NodeJS.Signals): void {
  if (attachedPrograms > 0) return;
  if (controller.signal.aborted) dieBy(signal);
  controller.abort(signal);
}

/** Turns the first ending signal into an abort, whose reason is its name; a second one ends the process at once. */
export function abortOnSignals(): AbortSignal {
  for (const signal of ENDING_SIGNALS) process.on(signal, interrupt);
  // Each of a command's parallel downloads listens for it.
  setMaxListeners(0, controller.signal);
  return controller.signal;
}

/** For a client that goes on to run its command itself, with handlers of its own. */
export function stopAbortingOnSignals(): void {
  for (const signal of ENDING_SIGNALS) process.off(signal, interrupt);
}

/** While another program has the terminal, the signals are its own. Call the result to take them back. */
export function releaseSignals(): () => void {
  attachedPrograms++;
  return () => void attachedPrograms--;
}
