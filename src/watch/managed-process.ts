// A program that `plz watch --run` keeps running, with all the processes that it starts.
import { spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { guardGroup, signalGroup } from "../engine/exec/process.ts";
import { anyAlive, descendantGroups } from "../engine/exec/process-groups.ts";
import type { Program, ProgramExit } from "../run/program.ts";

/** From SIGTERM to SIGKILL, and from SIGKILL to giving up on a process that the kernel holds. */
const GRACE_MS = 3000;
const POLL_MS = 10;

/** Returns only once the processes are gone, so that their ports and locks are free. */
async function killTree(leader: number): Promise<void> {
  let groups: number[] = [];
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    groups = [...new Set([...groups, ...descendantGroups(leader)])];
    for (const group of groups) signalGroup(group, signal);
    const deadline = Date.now() + GRACE_MS;
    while (Date.now() < deadline) {
      if (!anyAlive(groups)) return;
      await sleep(POLL_MS);
    }
  }
}

/** Is told if the program cannot start, or ends without being stopped. */
export type OnEnd = (exit: ProgramExit | Error) => void;

export interface RunningProgram {
  readonly running: boolean;
  stop(): Promise<void>;
}

export class ManagedProcess implements RunningProgram {
  readonly #leader: number | undefined;
  readonly #release: (() => void) | undefined;
  #stopping: Promise<void> | undefined;

  constructor({ argv: [program = "", ...args], dir, env }: Program, onEnd: OnEnd) {
    const child = spawn(program, args, { cwd: dir, env, detached: true, stdio: "inherit" });
    this.#leader = child.pid;
    this.#release = child.pid === undefined ? undefined : guardGroup(child.pid);
    const ended = (exit: ProgramExit | Error): void => {
      if (this.running) this.stop().then(() => onEnd(exit));
    };
    child.on("error", ended);
    child.on("exit", (status, signal) => ended(signal ? { signal } : { status: status ?? 1 }));
  }

  get running(): boolean {
    return this.#stopping === undefined;
  }

  stop(): Promise<void> {
    this.#stopping ??= this.#leader === undefined ? Promise.resolve() : killTree(this.#leader).then(this.#release);
    return this.#stopping;
  }
}
