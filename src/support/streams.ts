import { writeSync } from "node:fs";
import { errorCode } from "./failure.ts";

export interface WindowSize {
  readonly columns: number;
  readonly rows: number;
}

/** A command's standard output and error: this process's own, or those of a server's client. */
export interface Streams {
  write(fd: 1 | 2, data: string | Uint8Array): void;
  isTerminal(fd: 1 | 2): boolean;
  /** Nothing unless standard error is a terminal. */
  windowSize(): WindowSize | undefined;
}

/** Straight to the descriptor: nothing is lost at exit, and Node's streams are never loaded. */
export function writeAll(fd: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      const code = errorCode(error);
      if (code === "EPIPE" || code === "EIO" || code === "ECONNRESET") return;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
