// Runs a command in a process group of its own, and sees to it that nothing of that group outlives the action.

import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { unlessSystemError } from "../../support/failure.ts";
import type { Exit } from "./executor.ts";
import { descendantGroups } from "./process-groups.ts";

export interface ProcessRequest {
  readonly argv: readonly string[];
  readonly dir: string;
  readonly env: Readonly<Record<string, string>>;
  readonly signal: AbortSignal;
  print(stream: "stdout" | "stderr", text: string): void;
}

/** From SIGTERM to SIGKILL. */
const GRACE_MS = 500;
/** How long to go on reading pipes that a process outside the group still holds. */
const DRAIN_MS = 250;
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

function start({ argv: [program = "", ...args], dir, env }: ProcessRequest): ChildProcess {
  const umask = process.umask(ACTION_UMASK);
  try {
    return spawn(program, args, { cwd: dir, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  } finally {
    process.umask(umask);
  }
}

/** Rejects only if the program cannot be started. When `signal` aborts, it settles once the group is dead. */
export function runProcess(request: ProcessRequest): Promise<Exit> {
  return new Promise((resolve, reject) => {
    reaper ??= startReaper();
    const child = start(request).on("error", reject);
    const group = child.pid;
    if (group === undefined) return;
    const release = guardGroup(group);
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.setEncoding("utf8").on("data", (text: string) => request.print(stream, text));
    }

    let timer: NodeJS.Timeout | undefined;
    let groups = [group];
    const signalAll = (signal: NodeJS.Signals): void => {
      for (const id of groups) signalGroup(id, signal);
    };
    const stop = (): void => {
      groups = descendantGroups(group);
      signalAll("SIGTERM");
      timer = setTimeout(() => signalAll("SIGKILL"), GRACE_MS);
    };
    const stopReading = (): void => {
      child.stdout?.destroy();
      child.stderr?.destroy();
    };
    if (request.signal.aborted) stop();
    else request.signal.addEventListener("abort", stop);
    child.on("exit", () => {
      request.signal.removeEventListener("abort", stop);
      clearTimeout(timer);
      signalAll("SIGKILL");
      release();
      // The extra turn lets pending output be read first if the timer fell due while we were busy.
      timer = setTimeout(() => setImmediate(stopReading), DRAIN_MS);
    });
    child.on("close", (status, signal) => {
      clearTimeout(timer);
      resolve({ status, signal });
    });
  });
}
