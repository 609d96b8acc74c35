import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { Failure } from "../support/failure.ts";

export const CHUNK_SIZE = 1 << 20;

/** Linking a pex opens hundreds of files in turn, and a new window for each would keep the garbage collector busy. */
let spareWindow: Buffer | undefined;

/** Reads ranges of a file through one window, so that neighbouring small records cost one system call. */
export class InputFile {
  readonly path: string;
  readonly size: number;
  readonly #fd: number;
  readonly #window: Buffer;
  #windowStart = 0;
  #windowEnd = 0;

  constructor(path: string) {
    this.path = path;
    this.#fd = openSync(path, "r");
    this.size = fstatSync(this.#fd).size;
    this.#window = spareWindow ?? Buffer.allocUnsafeSlow(CHUNK_SIZE);
    spareWindow = undefined;
    if (this.size <= CHUNK_SIZE) this.peek(0, this.size);
  }

  /** Valid only until the next read, or `close`. The range must lie within the file. */
  peek(start: number, length: number): Buffer {
    if (length > this.#window.length) return this.#fill(Buffer.allocUnsafe(length), start);
    if (start < this.#windowStart || start + length > this.#windowEnd) {
      const wanted = Math.min(Math.max(length, CHUNK_SIZE / 16), this.size - start);
      this.#fill(this.#window.subarray(0, wanted), start);
      this.#windowStart = start;
      this.#windowEnd = start + wanted;
    }
    return this.#window.subarray(start - this.#windowStart, start - this.#windowStart + length);
  }

  /** Each chunk is valid only until the next read. */
  *chunks(start = 0, length = this.size): Generator<Buffer> {
    for (let done = 0; done < length; done += CHUNK_SIZE) {
      yield this.peek(start + done, Math.min(CHUNK_SIZE, length - done));
    }
  }

  close(): void {
    closeSync(this.#fd);
    spareWindow = this.#window;
  }

  #fill(target: Buffer, start: number): Buffer {
    for (let done = 0; done < target.length; ) {
      const count = readSync(this.#fd, target, done, target.length - done, start + done);
      if (count === 0) {
        throw new Failure("build", `\`${this.path}\` shrank while it was being read`, {
          hint: "wait until nothing writes to it, then run the command again",
        });
      }
      done += count;
    }
    return target;
  }
}

/** Opens a file for the length of a synchronous call. */
export function withInputFile<T>(path: string, use: (file: InputFile) => T): T {
  const file = new InputFile(path);
  try {
    return use(file);
  } finally {
    file.close();
  }
}
