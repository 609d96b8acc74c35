import { type Program, type ProgramExit, runForwardingSignals } from "../run/program.ts";
import { Failure } from "../support/failure.ts";
import { formatFailure } from "../support/failure-text.ts";
import { ownStreams } from "./own-streams.ts";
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

/** For a client whose server has built the program. It has no other way to show a failure. */
export function runLaunched(program: Program): Promise<number> {
  return runInForeground(program).catch((error: unknown) => {
    if (!(error instanceof Failure)) throw error;
    ownStreams.write(2, formatFailure(error));
    return 1;
  });
}
