// Starts commands through spawner/spawner.c, a small program that stays alive, and describes the protocol.

import { type ChildProcess, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import type { Socket } from "node:net";
import { StringDecoder } from "node:string_decoder";
import { getSystemErrorName } from "node:util";
import { nativeProgram } from "../../support/installation.ts";
import { HOST_PLATFORM, platformName } from "../../support/platform.ts";
import type { Exit } from "./executor.ts";
import { type ProcessRequest, runProcess, signalNamed, stopGroupOnAbort } from "./process.ts";

const PROGRAM = nativeProgram(platformName(HOST_PLATFORM), "spawner");
const HEADER_BYTES = 5;

function encode({ argv, dir, env }: ProcessRequest): Buffer | undefined {
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  const texts = [dir, ...argv, ...variables];
  if (texts.some((text) => text.includes("\0"))) return undefined;
  const body = Buffer.from(`${texts.join("\0")}\0`);
  return Buffer.concat([new Uint8Array(Uint32Array.of(argv.length, variables.length, body.length).buffer), body]);
}

/** `kind` is `lost` if the spawner has died. */
type OnReply = (kind: string, number: number, bytes: Buffer) => void;

class Spawner {
  isAlive = true;
  readonly #child: ChildProcess;
  #unread: Buffer = Buffer.alloc(0);
  #onReply: OnReply | undefined;

  constructor() {
    // In a session of its own, it gets no signal from the terminal, and so outlives us for long enough to clean up.
    this.#child = spawn(PROGRAM, { cwd: "/", env: {}, detached: true, stdio: ["pipe", "pipe", "ignore"] });
    const lost = (): void => {
      this.isAlive = false;
      this.#onReply?.("lost", 0, this.#unread);
    };
    this.#child.on("error", lost).on("close", lost);
    this.#child.stdin?.on("error", () => {});
    this.#child.stdout?.on("data", (piece: Buffer) => this.#read(piece));
  }

  /** Gives nothing if the spawner died before it started the command. */
  run(message: Buffer, request: ProcessRequest): Promise<Exit | undefined> {
    const decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
    let endGroup: (() => void) | undefined;
    this.#hold("ref");
    return new Promise<Exit | undefined>((resolve, reject) => {
      this.#onReply = (kind, number, bytes) => {
        const stream = kind === "1" ? "stdout" : kind === "2" ? "stderr" : undefined;
        if (stream) request.print(stream, decoders[stream].write(bytes));
        else if (kind === "p") endGroup = stopGroupOnAbort(number, request.signal);
        else if (kind === "x") resolve({ status: number, signal: null });
        else if (kind === "s") resolve({ status: null, signal: signalNamed(number) });
        else if (kind === "e") reject(spawnError(request, number));
        else resolve(endGroup && { status: null, signal: "SIGKILL" });
      };
      this.#child.stdin?.write(message);
    }).finally(() => {
      this.#onReply = undefined;
      endGroup?.();
      this.#hold("unref");
    });
  }

  /** An idle spawner does not keep Node alive. */
  #hold(change: "ref" | "unref"): void {
    const { stdin, stdout } = this.#child;
    for (const handle of [this.#child, stdin as Socket | null, stdout as Socket | null]) handle?.[change]();
  }

  #read(piece: Buffer): void {
    let bytes = this.#unread.length > 0 ? Buffer.concat([this.#unread, piece]) : piece;
    while (bytes.length >= HEADER_BYTES) {
      const [kind, number] = [bytes.toString("latin1", 0, 1), bytes.readUInt32LE(1)];
      const end = HEADER_BYTES + (kind === "1" || kind === "2" ? number : 0);
      if (bytes.length < end) break;
      this.#onReply?.(kind, number, bytes.subarray(HEADER_BYTES, end));
      bytes = bytes.subarray(end);
    }
    this.#unread = bytes;
  }
}

/** The same error as Node's own `spawn` gives. */
function spawnError({ argv: [program] }: ProcessRequest, errno: number): Error {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(`spawn ${program} ${code}`), { code, syscall: `spawn ${program}` });
}

const idle: Spawner[] = [];
let isUsable: boolean | undefined;

/** As `runProcess`, which it falls back on where there is no spawner, such as while the spawner itself is built. */
export async function runCommand(request: ProcessRequest): Promise<Exit> {
  isUsable ??= existsSync(PROGRAM);
  const message = isUsable ? encode(request) : undefined;
  if (!message) return runProcess(request);
  const waiting = idle.pop();
  const spawner = waiting?.isAlive ? waiting : new Spawner();
  const exit = await spawner.run(message, request).finally(() => spawner.isAlive && idle.push(spawner));
  // One that never worked, as on a file system that allows no programs, will not work next time.
  if (!exit && spawner !== waiting) isUsable = false;
  return exit ?? runProcess(request);
}
