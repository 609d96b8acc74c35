import { type Program, type ProgramExit, runForwardingSignals } from "../run/program.ts";
import { dieBy, releaseSignals } from "./signals.ts";

/** While the program runs, a signal goes to it and does not interrupt plz. */
export function runAttached(program: Program, capture?: (chunk: Buffer) => void): Promise<ProgramExit> {
  return runForwardingSignals(program, capture).finally(releaseSignals());
}

/** The status for plz to exit with. If a signal ended the program, it ends plz here in the same way. */
export function exitLike(exit: ProgramExit): number {
  return "signal" in exit ? dieBy(exit.signal) : exit.status;
}

export async function runInForeground(program: Program): Promise<number> {
  return exitLike(await runAttached(program));
}
