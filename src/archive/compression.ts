import { spawn } from "node:child_process";
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import { errorCode, Failure } from "../support/failure.ts";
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

/** The gzip header names the system that wrote it. This makes it "unknown" everywhere. */
async function* withoutSystem(chunks: AsyncIterable<Buffer>): Chunks {
  const systemByte = 9;
  let position = 0;
  for await (const chunk of chunks) {
    if (position <= systemByte && systemByte < position + chunk.length) chunk[systemByte - position] = 255;
    position += chunk.length;
    yield chunk;
  }
}

export function writeCompressed(path: string, compression: "none" | "gzip" | "xz", content: Chunks): Promise<void> {
  const file = createWriteStream(path);
  if (compression === "gzip") return pipeline(content, createGzip(), withoutSystem, file);
  // With more threads, xz cuts its input into blocks by the number of cores.
  return pipeline(compression === "xz" ? throughProgram("xz", ["-zc", "-T1"], content) : content, file);
}
