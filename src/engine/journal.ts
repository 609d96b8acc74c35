// Texts by name, in a file that grows by batches: a length, a CRC-32, then names and texts between zero bytes. A batch
// that is cut off or altered ends the reading, and the next write makes the file whole again.
import { appendFileSync, closeSync, fstatSync, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { replaceFile } from "../cache/materialize.ts";
import { errorCode } from "../support/failure.ts";
import { readFileIfPresent } from "../support/files.ts";

const HEADER_BYTES = 8;
/** The file is rewritten once it outgrows its first batch, which the last rewrite left, by this much. */
const SLACK = { factor: 1.5, bytes: 256 * 1024 };

function encodeBatch(texts: ReadonlyMap<string, string>): Buffer {
  const payload = Buffer.from([...texts].flat().join("\0"));
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32LE(payload.length);
  header.writeUInt32LE(crc32(payload), 4);
  return Buffer.concat([header, payload]);
}

/** Neither names nor texts may hold a zero byte. Nothing is read until a text is asked for. */
export class Journal {
  readonly #path: string;
  readonly #unsaved = new Map<string, string>();
  #saved: Map<string, string> | undefined;
  #damaged = false;

  constructor(path: string) {
    this.#path = path;
  }

  get(name: string): string | undefined {
    return this.#unsaved.get(name) ?? this.#load().get(name);
  }

  names(): string[] {
    return [...new Set([...this.#load().keys(), ...this.#unsaved.keys()])];
  }

  set(name: string, text: string): void {
    this.#unsaved.set(name, text);
  }

  /** A disk that refuses costs the next build time, and is no error. */
  flush(): void {
    if (this.#unsaved.size === 0) return;
    try {
      const whole = this.#damaged || !this.#hasRoom();
      const saved = whole ? this.#load() : this.#saved;
      for (const [name, text] of this.#unsaved) saved?.set(name, text);
      if (whole) replaceFile(this.#path, encodeBatch(this.#load()));
      else appendFileSync(this.#path, encodeBatch(this.#unsaved));
      this.#damaged = false;
      this.#unsaved.clear();
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
    }
  }

  #hasRoom(): boolean {
    let fd: number | undefined;
    try {
      fd = openSync(this.#path, "r");
      const [header, { size }] = [Buffer.alloc(HEADER_BYTES), fstatSync(fd)];
      readSync(fd, header);
      const first = header.readUInt32LE();
      return first > 0 && first + HEADER_BYTES <= size && size <= first * SLACK.factor + SLACK.bytes;
    } catch {
      return false;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  #load(): Map<string, string> {
    if (this.#saved) return this.#saved;
    this.#saved = new Map();
    const bytes = readFileIfPresent(this.#path) ?? Buffer.alloc(0);
    let at = 0;
    while (at + HEADER_BYTES < bytes.length) {
      const end = at + HEADER_BYTES + bytes.readUInt32LE(at);
      const payload = bytes.subarray(at + HEADER_BYTES, end);
      if (payload.length === 0 || end > bytes.length || crc32(payload) !== bytes.readUInt32LE(at + 4)) break;
      const fields = payload.toString().split("\0");
      for (let i = 0; i + 1 < fields.length; i += 2) this.#saved.set(fields[i] as string, fields[i + 1] as string);
      at = end;
    }
    this.#damaged = at !== bytes.length;
    return this.#saved;
  }
}
