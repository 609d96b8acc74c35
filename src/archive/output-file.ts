import { closeSync, fchmodSync, mkdirSync, openSync, rmSync, writeSync } from "node:fs";
import { dirname } from "node:path";

const BATCH_SIZE = 1 << 20;
const FIRST_BATCH_SIZE = 1 << 15;

function writeFully(fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done, bytes.length - done, position + done);
}

/** Appends to a new file in large batches, since an archive is mostly tiny records. */
export class OutputFile {
  readonly #path: string;
  #fd: number | undefined;
  // Most archives are a few kilobytes, and a build makes thousands.
  #batch = Buffer.allocUnsafeSlow(FIRST_BATCH_SIZE);
  #batched = 0;
  #flushed = 0;

  constructor(path: string, executable = false) {
    this.#path = path;
    mkdirSync(dirname(path), { recursive: true });
    this.#fd = openSync(path, "w");
    if (executable) fchmodSync(this.#fd, 0o755);
  }

  get position(): number {
    return this.#flushed + this.#batched;
  }

  append(bytes: Uint8Array): void {
    if (this.#batched + bytes.length > this.#batch.length) {
      this.#flush();
      if (this.#batch.length < BATCH_SIZE) this.#batch = Buffer.allocUnsafeSlow(BATCH_SIZE);
    }
    if (bytes.length >= BATCH_SIZE) {
      writeFully(this.#open(), bytes, this.#flushed);
      this.#flushed += bytes.length;
    } else {
      this.#batch.set(bytes, this.#batched);
      this.#batched += bytes.length;
    }
  }

  overwrite(position: number, bytes: Uint8Array): void {
    this.#flush();
    writeFully(this.#open(), bytes, position);
  }

  close(): void {
    this.#flush();
    closeSync(this.#open());
    this.#fd = undefined;
  }

  /** Removes the file unless it was closed, so it suits a `finally`. */
  discard(): void {
    if (this.#fd === undefined) return;
    closeSync(this.#fd);
    this.#fd = undefined;
    rmSync(this.#path, { force: true });
  }

  #open(): number {
    if (this.#fd === undefined) throw new Error(`${this.#path} is closed`);
    return this.#fd;
  }

  #flush(): void {
    writeFully(this.#open(), this.#batch.subarray(0, this.#batched), this.#flushed);
    this.#flushed += this.#batched;
    this.#batched = 0;
  }
}
