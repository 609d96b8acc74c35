// Runs a command in a process group of its own, and sees to it that nothing of that group outlives the action.

import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { constants } from "node:os";
import { unlessSystemError } from "../../support/failure.ts";
import type { Exit } from "./executor.ts";
import { descendantGroups } from "./process-groups.ts";

export interface Program {
  readonly argv: readonly string[];
  readonly dir: string;
  readonly env: Readonly<Record<string, string>>;
}

export interface ProcessRequest extends Program {
  readonly signal: AbortSignal;
  print(stream: "stdout" | "stderr", text: string): void;
}

/** From SIGTERM to SIGKILL. */
const GRACE_MS = 500;
/** How long to go on reading pipes that a process outside the group still holds. */
export const DRAIN_MS = 250;
const ACTION_UMASK = 0o022;

/**
 * If we are killed outright, our commands would run on and write into the next build's directories. This script is
 * told the live groups, a line at each change, and kills the last set when its input closes.
 */
const REAPER_SCRIPT = 'while read -r line; do live=$line; done; for id in $live; do kill -s KILL -- "-$id"; done';

const liveGroups = new Set<number>();
let reaper: ChildProcess | undefined;

function startReaper(): ChildProcess {
  const child = spawn("/bin/sh", ["-c", REAPER_SCRIPT], {
    cwd: "/",
    env: {},
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  child.on("error", () => {}).unref();
  (child.stdin as Socket).on("error", () => {}).unref();
  return child;
}

function tellReaper(): void {
  reaper?.stdin?.write(`${[...liveGroups].join(" ")}\n`);
}

/** Has the group killed should we die. Call the result once it has ended. */
export function guardGroup(id: number): () => void {
  reaper ??= startReaper();
  liveGroups.add(id);
  tellReaper();
  return () => {
    liveGroups.delete(id);
    tellReaper();
  };
}

export function signalGroup(id: number, signal: NodeJS.Signals): void {
  // The group may have ended already.
  unlessSystemError(() => process.kill(-id, signal));
}

export function startInGroup(
  { argv: [program = "", ...args], dir, env }: Program,
  input: "ignore" | "pipe",
): ChildProcess {
  reaper ??= startReaper();
  const umask = process.umask(ACTION_UMASK);
  try {
    return spawn(program, args, { cwd: dir, env, detached: true, stdio: [input, "pipe", "pipe"] });
  } finally {
    process.umask(umask);
  }
}

export const signalNamed = (number: number): NodeJS.Signals =>
  (Object.entries(constants.signals).find(([, each]) => each === number)?.[0] ?? "SIGKILL") as NodeJS.Signals;

/** `stopGroupOnAbort`, for a group that nothing else would kill should we die. */
export function superviseGroup(leader: number, signal: AbortSignal): () => void {
  const [release, end] = [guardGroup(leader), stopGroupOnAbort(leader, signal)];
  return () => {
    end();
    release();
  };
}

/** Ends the group when `signal` aborts. Call the result once its leader has ended, to kill what is left of it. */
export function stopGroupOnAbort(leader: number, signal: AbortSignal): () => void {
  let timer: NodeJS.Timeout | undefined;
  let groups = [leader];
  const signalAll = (name: NodeJS.Signals): void => {
    for (const id of groups) signalGroup(id, name);
  };
  const stop = (): void => {
    groups = descendantGroups(leader);
    signalAll("SIGTERM");
    timer = setTimeout(() => signalAll("SIGKILL"), GRACE_MS);
  };
  if (signal.aborted) stop();
  else signal.addEventListener("abort", stop);
  return () => {
    signal.removeEventListener("abort", stop);
    clearTimeout(timer);
    signalAll("SIGKILL");
  };
}

/** Rejects only if the program cannot be started. When `signal` aborts, it settles once the group is dead. */
export function runProcess(request: ProcessRequest): Promise<Exit> {
  return new Promise((resolve, reject) => {
    const child = startInGroup(request, "ignore").on("error", reject);
    if (child.pid === undefined) return;
    const endGroup = superviseGroup(child.pid, request.signal);
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.setEncoding("utf8").on("data", (text: string) => request.print(stream, text));
    }
    let timer: NodeJS.Timeout | undefined;
    const stopReading = (): void => {
      child.stdout?.destroy();
      child.stderr?.destroy();
    };
    child.on("exit", () => {
      endGroup();
      // The extra turn lets pending output be read first if the timer fell due while we were busy.
      timer = setTimeout(() => setImmediate(stopReading), DRAIN_MS);
    });
    child.on("close", (status, signal) => {
      clearTimeout(timer);
      resolve({ status, signal });
    });
  });
}
