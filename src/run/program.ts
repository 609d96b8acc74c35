// Runs a user's program in the foreground.
import { spawn } from "node:child_process";
import { fstatSync } from "node:fs";
import { readFileIfPresent } from "../fs/read-write.ts";
import { errorCode, Failure, unlessSystemError } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { isTerminal } from "../support/tty.ts";

export interface Program {
  readonly argv: readonly string[];
  readonly dir: string;
  readonly env: Environment;
}

export type ProgramExit = { readonly status: number } | { readonly signal: NodeJS.Signals };

export const failed = (exit: ProgramExit): boolean => !("status" in exit) || exit.status !== 0;

const PASSED_ON = ["SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM"] as const;

/** A terminal sends Ctrl-C to its whole foreground group, so passing it on would deliver it twice. */
function terminalSentIt(signal: NodeJS.Signals): boolean {
  if (signal !== "SIGINT" && signal !== "SIGQUIT") return false;
  const stat = readFileIfPresent("/proc/self/stat")?.toString();
  if (stat === undefined) return [0, 1, 2].some(isTerminal);
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return group === foregroundGroup;
}

/** Node closes other descriptors in a child, which would break the shell's `<(command)`. */
function inheritedDescriptors(argv: readonly string[]): ("inherit" | "ignore")[] {
  const isOpen = (fd: number) => unlessSystemError(() => fstatSync(fd));
  const named = argv.map((arg) => Number(/\/(?:dev|proc\/self)\/fd\/(\d{1,3})$/.exec(arg)?.[1] ?? 0)).filter(isOpen);
  const count = Math.max(2, ...named) + 1;
  return Array.from({ length: count }, (_, fd) => (fd <= 2 || named.includes(fd) ? "inherit" : "ignore"));
}

export function cannotStart(program: string, error: Error): Failure {
  const missing = errorCode(error) === "ENOENT";
  return new Failure("usage", `cannot start \`${program}\` (${errorCode(error) ?? error.message})`, {
    hint: missing ? "check that it exists, and the interpreter on its `#!` line too" : undefined,
  });
}

/** Starts the program with our standard output and error, and leaves it running when plz ends. */
export function startDetached({ argv: [program = "", ...args], dir, env }: Program): Promise<void> {
  const child = spawn(program, args, { cwd: dir, env, stdio: ["ignore", "inherit", "inherit"], detached: true });
  child.unref();
  return new Promise((resolve, reject) => {
    child.on("spawn", resolve).on("error", (error) => reject(cannotStart(program, error)));
  });
}

/** Node 20 cannot exec, so the program gets our streams and signals until it ends. `capture` takes its output instead. */
export function runForwardingSignals(
  { argv: [program = "", ...args], dir, env }: Program,
  capture?: (chunk: Buffer) => void,
): Promise<ProgramExit> {
  const child = spawn(program, args, {
    cwd: dir,
    env,
    stdio: capture ? ["ignore", "pipe", "pipe"] : inheritedDescriptors(args),
  });
  if (capture) for (const stream of [child.stdout, child.stderr]) stream?.on("data", capture);
  const passOn = (signal: NodeJS.Signals): void => void (terminalSentIt(signal) || child.kill(signal));
  for (const signal of PASSED_ON) process.on(signal, passOn);
  return new Promise<ProgramExit>((resolve, reject) => {
    child.on("error", (error) => reject(cannotStart(program, error)));
    child.on("close", (status, signal) => resolve(signal ? { signal } : { status: status ?? 1 }));
  }).finally(() => {
    for (const signal of PASSED_ON) process.off(signal, passOn);
  });
}
