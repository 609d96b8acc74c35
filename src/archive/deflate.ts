// Compression that gives the same bytes under every Node. Builds of Node link different zlibs, whose outputs are all
// valid but not equal. pako defines our bytes. Node's own zlib is two or three times as fast, and is used if it agrees.
import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { constants, crc32, deflateRaw, deflateRawSync, type ZlibOptions } from "node:zlib";
import { requireLazily } from "../support/require-lazily.ts";
import { CHUNK_SIZE } from "./input-file.ts";

/** `flushed` data ends on a byte boundary without ending the stream, so such pieces can be joined. */
export type Ending = "finished" | "flushed";

/** Ends a stream of flushed pieces. */
export const FINAL_BLOCK = Uint8Array.of(3, 0);

/** Of what pako makes of `sample()`. A test holds the two together. */
export const SAMPLE_CRC = 1981818129;

/** It has matches of every short length, by which zlibs differ most, and is long enough to fill a block. */
export function sample(): Uint8Array {
  const noise = createHash("shake256", { outputLength: 12_000 }).digest();
  const [hex, base64] = [noise.toString("hex", 0, 2000), noise.toString("base64", 0, 2000)];
  return Buffer.concat([Buffer.from(hex.replace(/[2-9]+/g, "") + hex + base64 + hex), noise]);
}

let agrees: boolean | undefined;

export function nodeAgrees(): boolean {
  agrees ??= crc32(deflateRawSync(sample())) === SAMPLE_CRC;
  return agrees;
}

export function deflateWithPako(bytes: Uint8Array, ending: Ending): Uint8Array {
  const pako = requireLazily<typeof import("pako")>("pako");
  const deflater = new pako.Deflate({ raw: true });
  const chunks: Uint8Array[] = [];
  deflater.onData = (chunk) => void chunks.push(chunk);
  deflater.push(bytes, ending === "finished" ? pako.Z_FINISH : pako.Z_SYNC_FLUSH);
  return Buffer.concat(chunks);
}

const optionsFor = ({ length }: Uint8Array, ending: Ending): ZlibOptions => ({
  // Small files are many, so their buffers are small. A flush that fills its buffer exactly would be written twice.
  chunkSize: ending === "finished" ? Math.min(length + 64, CHUNK_SIZE) : 2 * length + 64,
  finishFlush: ending === "finished" ? constants.Z_FINISH : constants.Z_SYNC_FLUSH,
});

/** Raw deflate data, with no header. */
export function deflate(bytes: Uint8Array, ending: Ending): Uint8Array {
  return nodeAgrees() ? deflateRawSync(bytes, optionsFor(bytes, ending)) : deflateWithPako(bytes, ending);
}

/** The same bytes, made on another thread where that is possible. */
export async function deflateAsync(bytes: Uint8Array, ending: Ending): Promise<Uint8Array> {
  return nodeAgrees() ? promisify(deflateRaw)(bytes, optionsFor(bytes, ending)) : deflateWithPako(bytes, ending);
}
