// The linker must follow a preamble, copy compressed members and know where each one lands. No zip library does.

import { crc32 } from "node:zlib";
import { Failure } from "../support/failure.ts";
import { deflate, FINAL_BLOCK } from "./deflate.ts";
import { CHUNK_SIZE, type InputFile, withInputFile } from "./input-file.ts";
import { OutputFile } from "./output-file.ts";
import type { ZipBlock } from "./zip-block.ts";
import {
  DEFLATED,
  MAX_16,
  type MemberKind,
  type Placed,
  STORED,
  viewOf,
  type WrittenEntry,
  type ZipEntry,
} from "./zip-format.ts";
import type { ZipReader } from "./zip-reader.ts";
import { centralHeader, endRecords, localHeader } from "./zip-records.ts";

interface MemberOptions {
  /** Leave uncompressed. Small data that would not shrink is stored anyway. */
  readonly store?: boolean;
  readonly executable?: boolean;
}

interface ArchiveOptions {
  /** Bytes before the first member. Offsets count them, so the result is a valid zip. */
  readonly preamble?: Uint8Array;
  readonly executable?: boolean;
}

/** A member's bytes as stored in an archive, with what its headers need. */
export interface PackedData<Bytes = Uint8Array> extends Pick<ZipEntry, "method" | "crc" | "size"> {
  readonly bytes: Bytes;
}

const NOTHING = new Uint8Array();

export function packData(content: Uint8Array | string, store = false): PackedData {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const plain = { method: STORED, crc: crc32(bytes), size: bytes.length, bytes };
  if (store || bytes.length === 0) return plain;
  const deflated = deflate(bytes, "finished");
  return deflated.length < bytes.length ? { ...plain, method: DEFLATED, bytes: deflated } : plain;
}

/** Writes members in the order given, with one fixed date and modes of 644 or 755. Memory does not grow with their size. */
export class ZipWriter {
  readonly #file: OutputFile;
  readonly #entries: Placed[] = [];
  /** A block's records are ready, and the others are made at the end. */
  readonly #directory: (WrittenEntry | Buffer)[] = [];

  constructor(path: string, { preamble, executable }: ArchiveOptions = {}) {
    this.#file = new OutputFile(path, executable);
    if (preamble) this.#file.append(preamble);
  }

  /** Where the next member's header will start. */
  get position(): number {
    return this.#file.position;
  }

  get entries(): readonly Placed[] {
    return this.#entries;
  }

  add(name: string, content: Uint8Array | string, { store, executable = false }: MemberOptions = {}): WrittenEntry {
    return this.addPacked(name, packData(content, store), executable);
  }

  addPacked(name: string, data: PackedData, executable = false, kind: MemberKind = "file"): WrittenEntry {
    const entry = this.#begin(name, kind, executable, data, data.bytes.length);
    this.#file.append(data.bytes);
    return entry;
  }

  addDirectory(name: string): WrittenEntry {
    return this.addPacked(name.endsWith("/") ? name : `${name}/`, packData(NOTHING), false, "directory");
  }

  addSymlink(name: string, target: string): WrittenEntry {
    return this.addPacked(name, packData(target, true), false, "symlink");
  }

  addFile(name: string, path: string, options: MemberOptions = {}): WrittenEntry {
    return withInputFile(path, (source) => {
      if (source.size <= CHUNK_SIZE) return this.add(name, source.peek(0, source.size), options);
      return this.#addInChunks(name, source, options);
    });
  }

  /** Takes a member's bytes as they are, without inflating them. */
  copy(from: ZipReader, source: ZipEntry, name = source.name): WrittenEntry {
    const entry = this.#begin(name, source.kind, source.executable, source, source.compressedSize);
    for (const chunk of from.rawChunks(source)) this.#file.append(chunk);
    return entry;
  }

  /** `names` are those of the block's members, in order. The archive must stay under 4 GiB, as a block has no zip64 fields. */
  copyBlock({ body, directory, records, origin }: ZipBlock, names: readonly string[]): void {
    const moved = Buffer.from(directory);
    const view = viewOf(moved);
    const shift = this.position - origin;
    records.forEach((at, i) => {
      const offset = view.getUint32(at + 42, true) + shift;
      view.setUint32(at + 42, offset, true);
      this.#entries.push({ name: names[i] ?? "", offset });
    });
    this.#directory.push(moved);
    this.#file.append(body);
  }

  /** Writes the directory and closes the file. `comment` is told the size that the file would have without it. */
  finish(comment?: (sizeBefore: number) => string): void {
    const start = this.position;
    for (const each of this.#directory) this.#file.append(Buffer.isBuffer(each) ? each : centralHeader(each));
    const end = endRecords(this.#entries.length, start, this.position - start);
    const text = Buffer.from(comment?.(this.position + end.length) ?? "");
    end.writeUInt16LE(text.length, end.length - 2);
    this.#file.append(Buffer.concat([end, text]));
    this.#file.close();
  }

  /** Removes the file unless it was finished, so it suits a `finally`. */
  discard(): void {
    this.#file.discard();
  }

  #begin(
    name: string,
    kind: MemberKind,
    executable: boolean,
    { method, crc, size }: Omit<PackedData, "bytes">,
    compressedSize: number,
  ): WrittenEntry {
    if (name.length * 3 > MAX_16 && Buffer.byteLength(name) > MAX_16) {
      throw new Failure("build", `the name \`${name.slice(0, 60)}…\` is too long for a zip archive`, {
        hint: "give the file a shorter path",
      });
    }
    const entry = { name, kind, executable, method, crc, compressedSize, size, offset: this.position, dataOffset: 0 };
    this.#file.append(localHeader(entry));
    entry.dataOffset = this.position;
    this.#entries.push({ name, offset: entry.offset });
    this.#directory.push(entry);
    return entry;
  }

  #addInChunks(name: string, source: InputFile, { store, executable = false }: MemberOptions): WrittenEntry {
    const method = store ? STORED : DEFLATED;
    const entry = this.#begin(name, "file", executable, { method, crc: 0, size: source.size }, 0);
    let crc = 0;
    for (const chunk of source.chunks()) {
      crc = crc32(chunk, crc);
      this.#file.append(store ? chunk : deflate(chunk, "flushed"));
    }
    if (!store) this.#file.append(FINAL_BLOCK);
    Object.assign(entry, { crc, compressedSize: this.position - entry.dataOffset });
    this.#file.overwrite(entry.offset, localHeader(entry));
    return entry;
  }
}

/** Writes a whole archive, and leaves no file if `fill` throws. */
export function writeZip(path: string, fill: (zip: ZipWriter) => void, options: ArchiveOptions = {}): void {
  const zip = new ZipWriter(path, options);
  try {
    fill(zip);
    zip.finish();
  } finally {
    zip.discard();
  }
}
