import { spawn } from "node:child_process";
import { unlessSystemError } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";

interface RunOptions {
  readonly env: Environment;
  readonly cwd?: string;
  readonly input?: string | Uint8Array;
  readonly signal?: AbortSignal;
}

export interface ProgramResult {
  /** 127 when the program could not be started, 128 when a signal ended it. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs a program to its end. Aborting `signal` kills it with all that it started, and rejects. */
export function runProgram([program = "", ...args]: readonly string[], options: RunOptions): Promise<ProgramResult> {
  const { env, cwd, input, signal } = options;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const child = spawn(program, args, { env, cwd, detached: signal !== undefined });
    // The group may have ended already.
    const kill = () => unlessSystemError(() => child.pid && process.kill(-child.pid, "SIGKILL"));
    signal?.addEventListener("abort", kill);
    const printed = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text: string) => {
        printed[stream] += text;
      });
    }
    child.stdin.on("error", () => {}).end(input);
    child.on("error", (error) => resolve({ status: 127, stdout: "", stderr: error.message }));
    child.on("close", (status) => {
      signal?.removeEventListener("abort", kill);
      if (signal?.aborted) reject(signal.reason);
      else resolve({ status: status ?? 128, ...printed });
    });
  });
}
