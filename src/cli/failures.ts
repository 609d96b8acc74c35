import { errorCode, Failure } from "../support/failure.ts";
import { EXIT } from "./command.ts";
import type { Terminal } from "./terminal.ts";

const IN_THE_WAY = "move the file or folder that is in the way; `plz clean` does that in plz-out";

/** Faults of the machine that can strike any file operation, each with its next step. */
const SYSTEM_HINTS: Readonly<Record<string, string>> = {
  EACCES: "check the owner and permissions of that path",
  EPERM: "check the owner and permissions of that path",
  EROFS: "work on a writable file system",
  ENOSPC: "free some disk space; `plz clean` empties plz-out and the cache",
  EDQUOT: "free some disk space; `plz clean` empties plz-out and the cache",
  EMFILE: "raise the limit on open files (`ulimit -n`), or lower --num_threads",
  ENOTDIR: IN_THE_WAY,
  EISDIR: IN_THE_WAY,
  ERR_FS_EISDIR: IN_THE_WAY,
  ELOOP: "remove the loop of symbolic links",
  ENAMETOOLONG: "use a shorter name",
};

/** Whether it is a fault of the input or the machine, and no bug. */
export const isExpected = (error: unknown): boolean =>
  error instanceof Failure || Object.hasOwn(SYSTEM_HINTS, errorCode(error) ?? "");

/** Prints whatever was thrown, and gives the exit status that goes with it. */
export function report(error: unknown, terminal: Terminal): number {
  if (error instanceof Failure) {
    terminal.error(error);
    return error.kind === "build" ? EXIT.build : EXIT.usage;
  }
  const hint = SYSTEM_HINTS[errorCode(error) ?? ""];
  if (hint && error instanceof Error) {
    return report(new Failure("build", error.message.replace(/^\w+: /, ""), { hint }), terminal);
  }
  const output = error instanceof Error ? error.stack : String(error);
  terminal.error(new Failure("build", "this is a bug in plzpex", { output, hint: "please report it with this text" }));
  return EXIT.bug;
}
