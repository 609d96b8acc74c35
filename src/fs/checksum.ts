// A checksum for the files that plz writes for itself, so that one that is cut off or altered reads as absent.
import { crc32 } from "node:zlib";

const LENGTH = 4;

/** `label` is not stored, but the reader must give the same one. */
export function withChecksum(parts: readonly Uint8Array[], label = ""): Buffer {
  const stored = Buffer.concat([Buffer.alloc(LENGTH), ...parts]);
  stored.writeUInt32LE(crc32(stored.subarray(LENGTH), crc32(label)));
  return stored;
}

export function withoutChecksum(stored: Buffer, label = ""): Buffer | undefined {
  const bytes = stored.subarray(LENGTH);
  return bytes.length > 0 && stored.readUInt32LE() === crc32(bytes, crc32(label)) ? bytes : undefined;
}
