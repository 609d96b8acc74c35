// Values by name, in a file that grows by batches: a length, a CRC-32, a JSON list of names and sizes, a line end, then
// the values. A batch that is cut off or altered ends the reading, and the next write makes the file whole again.

import { appendFileSync, statSync } from "node:fs";
import { withChecksum, withoutChecksum } from "../../fs/checksum.ts";
import { readFileIfPresent, readStart, replaceFile } from "../../fs/read-write.ts";
import { unlessSystemError } from "../../support/failure.ts";

const LENGTH_BYTES = 4;
const HEADER_BYTES = 8;
/** The file is rewritten once it outgrows its first batch, which the last rewrite left, by this much. */
const SLACK = { factor: 1.5, bytes: 256 * 1024 };

type Index = [names: string[], sizes: number[]];

function encodeBatch(values: ReadonlyMap<string, Buffer>): Buffer {
  const index: Index = [[...values.keys()], [...values.values()].map(({ length }) => length)];
  const batch = withChecksum([Buffer.from(`${JSON.stringify(index)}\n`), ...values.values()]);
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(LENGTH_BYTES + batch.length - HEADER_BYTES);
  return Buffer.concat([length, batch]);
}

function decodeBatch(payload: Buffer, values: Map<string, Buffer>): void {
  let at = payload.indexOf("\n") + 1;
  const [names, sizes] = JSON.parse(payload.toString("utf8", 0, at)) as Index;
  for (let i = 0; i < names.length; i++) {
    const end = at + (sizes[i] as number);
    values.set(names[i] as string, payload.subarray(at, end));
    at = end;
  }
}

/** Nothing is read until a value is asked for. */
export class Journal {
  readonly #path: string;
  readonly #unsaved = new Map<string, Buffer>();
  #saved: Map<string, Buffer> | undefined;
  #damaged = false;

  constructor(path: string) {
    this.#path = path;
  }

  get(name: string): Buffer | undefined {
    return this.#unsaved.get(name) ?? this.#load().get(name);
  }

  names(): string[] {
    return [...new Set([...this.#load().keys(), ...this.#unsaved.keys()])];
  }

  set(name: string, value: Buffer): void {
    this.#unsaved.set(name, value);
  }

  /** A failed write only costs the next build time, so it is ignored. */
  flush(): void {
    if (this.#unsaved.size === 0) return;
    unlessSystemError(() => {
      const whole = this.#damaged || !this.#hasRoom();
      const saved = whole ? this.#load() : this.#saved;
      for (const [name, value] of this.#unsaved) saved?.set(name, value);
      if (whole) replaceFile(this.#path, encodeBatch(this.#load()));
      else appendFileSync(this.#path, encodeBatch(this.#unsaved));
      this.#damaged = false;
      this.#unsaved.clear();
    });
  }

  #hasRoom(): boolean {
    const start = unlessSystemError(() => readStart(this.#path, LENGTH_BYTES));
    const first = start?.length === LENGTH_BYTES ? start.readUInt32LE() : 0;
    if (first === 0) return false;
    const { size } = statSync(this.#path);
    return first + HEADER_BYTES <= size && size <= first * SLACK.factor + SLACK.bytes;
  }

  #load(): Map<string, Buffer> {
    if (this.#saved) return this.#saved;
    this.#saved = new Map();
    const bytes = readFileIfPresent(this.#path) ?? Buffer.alloc(0);
    let at = 0;
    while (at + HEADER_BYTES < bytes.length) {
      const end = at + HEADER_BYTES + bytes.readUInt32LE(at);
      const payload = end <= bytes.length && withoutChecksum(bytes.subarray(at + LENGTH_BYTES, end));
      if (!payload) break;
      decodeBatch(payload, this.#saved);
      at = end;
    }
    this.#damaged = at !== bytes.length;
    return this.#saved;
  }
}
