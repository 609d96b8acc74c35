import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { Failure } from "../support/failure.ts";
import { helperScript } from "../support/installation.ts";

interface Request {
  readonly resolve: (fields: Buffer[]) => void;
  readonly reject: (failure: Failure) => void;
}

/** What an interpreter may need in order to start. Nothing else of the environment may shape bytecode. */
const START_UP_VARIABLES = ["LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"];

function encode(fields: readonly Uint8Array[]): Buffer {
  const message = Buffer.allocUnsafe(fields.reduce((size, field) => size + 4 + field.length, 4));
  let at = message.writeUInt32LE(fields.length);
  for (const field of fields) {
    message.set(field, message.writeUInt32LE(field.length, at));
    at += 4 + field.length;
  }
  return message;
}

/** The first message in `bytes`, or how many bytes are needed before it is worth looking again. */
function decode(bytes: Buffer): { fields: Buffer[]; size: number } | number {
  if (bytes.length < 4) return 4;
  const fields: Buffer[] = [];
  let size = 4;
  for (let left = bytes.readUInt32LE(); left > 0; left--) {
    if (bytes.length < size + 4) return size + 4;
    const end = size + 4 + bytes.readUInt32LE(size);
    if (bytes.length < end) return end;
    fields.push(bytes.subarray(size + 4, end));
    size = end;
  }
  return { fields, size };
}

/** One Python running `helpers/compile_worker.py`. It keeps Node alive only while busy, and ends when its stdin closes. */
export class CompileWorker {
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #requests: Request[] = [];
  #chunks: Buffer[] = [];
  #received = 0;
  #needed = 4;
  alive = true;

  constructor(executable: string) {
    const inherited = Object.fromEntries(START_UP_VARIABLES.map((name) => [name, process.env[name]]));
    this.#child = spawn(executable, ["-S", "-s", "-B", "-Wignore", helperScript("compile_worker")], {
      // The compiler opens the file that a faulty source names, and must not find an unrelated one.
      cwd: "/",
      env: { ...inherited, PYTHONHASHSEED: "0", PYTHONUTF8: "1" },
    });
    let output = "";
    const stopped = (reason: string): void => {
      this.alive = false;
      const failure = new Failure("build", `\`${executable}\` stopped while compiling (${reason})`, {
        output,
        hint: "build again; if it stops again, check that Python with `plz doctor`",
      });
      for (const request of this.#requests.splice(0)) request.reject(failure);
    };
    this.#child.stdin.on("error", () => {});
    this.#child.stdout.on("data", (chunk: Buffer) => this.#receive(chunk));
    this.#child.stderr.on("data", (chunk: Buffer) => {
      output += chunk;
    });
    this.#child.on("error", (error) => stopped(error.message));
    this.#child.on("close", (status, signal) => stopped(signal ?? `exit status ${status}`));
  }

  /** Requests sent and not yet answered. */
  get load(): number {
    return this.#requests.length;
  }

  send(fields: readonly Uint8Array[]): Promise<Buffer[]> {
    return new Promise((resolve, reject) => {
      if (this.#requests.push({ resolve, reject }) === 1) this.#holdNode("ref");
      this.#child.stdin.write(encode(fields));
    });
  }

  #holdNode(change: "ref" | "unref"): void {
    const { stdin, stdout, stderr } = this.#child;
    for (const handle of [this.#child, ...([stdin, stdout, stderr] as Socket[])]) handle[change]();
  }

  #receive(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#received += chunk.length;
    if (this.#received < this.#needed) return;
    let bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    let next = decode(bytes);
    for (; typeof next !== "number"; next = decode(bytes)) {
      this.#requests.shift()?.resolve(next.fields);
      bytes = bytes.subarray(next.size);
    }
    this.#chunks = bytes.length > 0 ? [bytes] : [];
    this.#received = bytes.length;
    this.#needed = next;
    if (this.#requests.length === 0) this.#holdNode("unref");
  }
}
