import { spawn } from "node:child_process";
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { crc32, createGunzip } from "node:zlib";
import { errorCode, Failure } from "../support/failure.ts";
import { deflateAsync, FINAL_BLOCK } from "./deflate.ts";
import { CHUNK_SIZE } from "./input-file.ts";

/** Node has gzip. The others are left to the system's program of the same name. */
export type Compression = "none" | "gzip" | "xz" | "bzip2" | "zstd";

const SIGNATURES: readonly (readonly [Compression, RegExp])[] = [
  ["gzip", /^1f8b/],
  ["xz", /^fd377a585a00/],
  ["bzip2", /^425a683[1-9](314159265359|177245385090)/],
  ["zstd", /^28b52ffd/],
];

/** Detects the format from a file's first ten bytes. */
export function compressionOf(start: Buffer): Compression {
  const hex = start.toString("hex", 0, 10);
  return SIGNATURES.find(([, signature]) => signature.test(hex))?.[0] ?? "none";
}

type Chunks = AsyncIterable<Uint8Array>;

async function* throughProgram(program: string, args: readonly string[], input: Chunks): Chunks {
  // Variables such as XZ_OPT would change the bytes.
  const child = spawn(program, args, { env: { PATH: process.env.PATH } });
  let complaint = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    complaint += text;
  });
  const ended = new Promise<unknown>((resolve) => child.on("error", resolve).on("close", resolve));
  const fed = pipeline(input, child.stdin).catch((error: unknown) => error);
  try {
    yield* child.stdout;
    const outcome = await ended;
    if (errorCode(outcome) === "ENOENT") {
      throw new Failure("build", `the program \`${program}\` is needed for this archive, and is not on \`PATH\``, {
        hint: `install ${program}, or use a zip or a .tar.gz`,
      });
    }
    if (outcome !== 0) throw new Error(complaint.trim() || `${program} failed`);
    const unfed = await fed;
    if (unfed) throw unfed;
  } finally {
    child.kill();
  }
}

export async function* readDecompressed(path: string, compression: Compression): Chunks {
  const file = createReadStream(path, { highWaterMark: CHUNK_SIZE / 4 });
  try {
    if (compression === "none") yield* file;
    else if (compression !== "gzip") yield* throughProgram(compression, ["-dc"], file);
    else {
      const gunzip = createGunzip({ chunkSize: CHUNK_SIZE / 4 });
      yield* file.on("error", (error) => gunzip.destroy(error)).pipe(gunzip);
    }
  } finally {
    file.destroy();
  }
}

/** Pieces of exactly `CHUNK_SIZE`, but for the last, so that the result does not depend on how the input arrived. */
async function* evenPieces(chunks: Chunks): AsyncIterable<Buffer> {
  let [held, size]: [Uint8Array[], number] = [[], 0];
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < CHUNK_SIZE) continue;
    let rest = Buffer.concat(held);
    for (; rest.length >= CHUNK_SIZE; rest = rest.subarray(CHUNK_SIZE)) yield rest.subarray(0, CHUNK_SIZE);
    [held, size] = [[rest], rest.length];
  }
  if (size > 0) yield Buffer.concat(held);
}

/** It has no time and no name, and gives the system as unknown. */
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255);
const PIECES_AT_ONCE = 4;

async function* gzip(chunks: Chunks): Chunks {
  yield GZIP_HEADER;
  const pending: Promise<Uint8Array>[] = [];
  let [crc, size] = [0, 0];
  for await (const piece of evenPieces(chunks)) {
    [crc, size] = [crc32(piece, crc), size + piece.length];
    if (pending.push(deflateAsync(piece, "flushed")) === PIECES_AT_ONCE) yield* pending.splice(0, 1);
  }
  yield* pending;
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield Buffer.concat([FINAL_BLOCK, trailer]);
}

export function writeCompressed(path: string, compression: "none" | "gzip" | "xz", content: Chunks): Promise<void> {
  const file = createWriteStream(path);
  if (compression === "gzip") return pipeline(gzip(content), file);
  // With more threads, xz cuts its input into blocks by the number of cores.
  return pipeline(compression === "xz" ? throughProgram("xz", ["-zc", "-T1"], content) : content, file);
}
