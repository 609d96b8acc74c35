import { closeSync, fchmodSync, openSync, rmSync, writeSync } from "node:fs";
import { withParents } from "../fs/read-write.ts";

const BATCH_SIZE = 1 << 20;

/** A build makes thousands of archives, and V8 collects garbage after every few new buffers of this size. */
let spareBatch: Buffer | undefined;

function writeFully(fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done, bytes.length - done, position + done);
}

/** Appends to a new file in large batches, since an archive is mostly tiny records. */
export class OutputFile {
  readonly #path: string;
  #fd: number | undefined;
  readonly #batch = spareBatch ?? Buffer.allocUnsafeSlow(BATCH_SIZE);
  #batched = 0;
  #flushed = 0;

  constructor(path: string, executable = false) {
    spareBatch = undefined;
    this.#path = path;
    this.#fd = withParents(path, () => openSync(path, "w"));
    if (executable) fchmodSync(this.#fd, 0o755);
  }

  get position(): number {
    return this.#flushed + this.#batched;
  }

  append(bytes: Uint8Array): void {
    this.#open();
    if (this.#batched + bytes.length > BATCH_SIZE) this.#flush();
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
    spareBatch = this.#batch;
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
