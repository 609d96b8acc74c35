import { constants } from "node:buffer";
import { crc32, createInflateRaw, inflateRawSync } from "node:zlib";
import { errorCode, Failure } from "../support/failure.ts";
import { CHUNK_SIZE, InputFile } from "./input-file.ts";
import { readZipDirectory, type ZipDirectory } from "./zip-directory.ts";
import { DEFLATED, LOCAL_HEADER, STORED, type ZipEntry } from "./zip-format.ts";

/** Members up to this size are quicker to inflate in one call than through a stream. */
const SMALL_MEMBER = 8 << 20;
const LARGEST_IN_MEMORY = Math.min(constants.MAX_LENGTH, 2 ** 31 - 1);

/** An open zip archive, which may follow a preamble. Any damage is a `Failure` that names the file. */
export class ZipReader {
  readonly #file: InputFile;
  readonly #shownAs: string;
  readonly #directory: ZipDirectory;
  #byName: Map<string, ZipEntry> | undefined;

  constructor(path: string, shownAs = path) {
    this.#shownAs = shownAs;
    this.#file = new InputFile(path);
    try {
      this.#directory = readZipDirectory(this.#file, (reason) => this.#refuse(reason));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** In the archive's order. Names are as recorded: check them before using them as paths. */
  get entries(): readonly ZipEntry[] {
    return this.#directory.entries;
  }

  get comment(): Buffer {
    return this.#directory.comment;
  }

  /** Whatever comes before the first member. */
  preamble(): Buffer {
    const end = this.entries.reduce((first, { offset }) => Math.min(first, offset), this.#directory.start);
    return Buffer.from(this.#file.peek(0, end));
  }

  find(name: string): ZipEntry | undefined {
    this.#byName ??= new Map(this.entries.map((entry) => [entry.name, entry]));
    return this.#byName.get(name);
  }

  /** Where the member's bytes start in the file. */
  dataOffset({ name, offset, compressedSize }: ZipEntry): number {
    const limit = this.#directory.start;
    const header = offset + LOCAL_HEADER.size <= limit ? this.#file.peek(offset, LOCAL_HEADER.size) : undefined;
    if (header?.readUInt32LE(0) !== LOCAL_HEADER.signature) return this.#refuse(`\`${name}\` has a damaged header`);
    const start = offset + LOCAL_HEADER.size + header.readUInt16LE(26) + header.readUInt16LE(28);
    return start + compressedSize <= limit ? start : this.#refuse(`\`${name}\` is cut short`);
  }

  /** The member's stored bytes, neither inflated nor checked. A chunk is valid only until the next read. */
  rawChunks(entry: ZipEntry): Generator<Buffer> {
    return this.#file.chunks(this.dataOffset(entry), entry.compressedSize);
  }

  /** The whole content, checked against its size and checksum. */
  read(entry: ZipEntry): Buffer {
    if (Math.max(entry.size, entry.compressedSize) > LARGEST_IN_MEMORY) {
      this.#refuse(`\`${entry.name}\` is too large to hold in memory`);
    }
    const raw = this.#file.peek(this.dataOffset(entry), entry.compressedSize);
    const content = this.#isStored(entry) ? Buffer.from(raw) : this.#inflate(entry, raw);
    if (content.length !== entry.size || crc32(content) !== entry.crc) this.#damaged(entry);
    return content;
  }

  /** The content in constant memory. It never exceeds the recorded size; the checksum is tested at the end. */
  async *stream(entry: ZipEntry): AsyncGenerator<Buffer> {
    if (Math.max(entry.size, entry.compressedSize) <= SMALL_MEMBER) return yield this.read(entry);
    const { Readable, pipeline } = await import("node:stream");
    const raw = Readable.from(this.#ownedChunks(entry), { highWaterMark: 1 });
    const chunks: AsyncIterable<Buffer> = this.#isStored(entry)
      ? raw
      : pipeline(raw, createInflateRaw({ chunkSize: CHUNK_SIZE }), () => {});
    let [size, crc] = [0, 0];
    try {
      for await (const chunk of chunks) {
        size += chunk.length;
        if (size > entry.size) break;
        crc = crc32(chunk, crc);
        yield chunk;
      }
    } catch (error) {
      throw errorCode(error)?.startsWith("Z_") ? this.#damaged(entry) : error;
    }
    if (size !== entry.size || crc !== entry.crc) this.#damaged(entry);
  }

  close(): void {
    this.#file.close();
  }

  *#ownedChunks(entry: ZipEntry): Generator<Buffer> {
    for (const chunk of this.rawChunks(entry)) yield Buffer.from(chunk);
  }

  #isStored({ name, method }: ZipEntry): boolean {
    if (method !== STORED && method !== DEFLATED) {
      this.#refuse(`\`${name}\` uses compression method ${method}, and only deflate is supported`);
    }
    return method === STORED;
  }

  #inflate(entry: ZipEntry, raw: Buffer): Buffer {
    try {
      const chunkSize = Math.min(entry.size + 64, SMALL_MEMBER);
      return inflateRawSync(raw, { chunkSize, maxOutputLength: Math.max(entry.size, 1) });
    } catch {
      return this.#damaged(entry);
    }
  }

  #damaged(entry: ZipEntry): never {
    return this.#refuse(`\`${entry.name}\` is damaged`);
  }

  #refuse(reason: string): never {
    throw new Failure("build", `cannot read \`${this.#shownAs}\`: ${reason}`, {
      hint: "fetch or build the archive again",
    });
  }
}

/** Opens an archive for the length of a synchronous call. */
export function withZip<T>(path: string, use: (zip: ZipReader) => T, shownAs = path): T {
  const zip = new ZipReader(path, shownAs);
  try {
    return use(zip);
  } finally {
    zip.close();
  }
}
