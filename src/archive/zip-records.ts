import {
  CENTRAL_HEADER,
  END_LOCATOR_64,
  END_RECORD,
  END_RECORD_64,
  LOCAL_HEADER,
  MAX_16,
  MAX_32,
  UNIX_HOST,
  UTF8_FLAG,
  viewOf,
  ZIP64_EXTRA,
  type ZipEntry,
} from "./zip-format.ts";

// Each header is built here and is valid only until the next one is asked for.
const scratch = Buffer.alloc(CENTRAL_HEADER.size + MAX_16 + 32);
const view = viewOf(scratch);

/** 2001-01-01 00:00 in MS-DOS form, as Please has it. */
const FIXED_TIME = ((2001 - 1980) << 25) | (1 << 21) | (1 << 16);
const BASIC_VERSION = 20;
const ZIP64_VERSION = 45;
const DOS_DIRECTORY = 0x10;

function attributes({ kind, executable }: ZipEntry): number {
  if (kind === "directory") return 0o040755 * 0x10000 + DOS_DIRECTORY;
  return (kind === "symlink" ? 0o120777 : executable ? 0o100755 : 0o100644) * 0x10000;
}

/** The fields that both headers share, which start at `at`, then the name and the zip64 values. */
function finishHeader(entry: ZipEntry, at: number, nameAt: number, wideSizes: boolean, wideOffset: boolean): Buffer {
  const nameLength = scratch.write(entry.name, nameAt);
  const extraAt = nameAt + nameLength;
  let end = extraAt;
  if (wideSizes || wideOffset) {
    const values = [...(wideSizes ? [entry.size, entry.compressedSize] : []), ...(wideOffset ? [entry.offset] : [])];
    view.setUint16(end, ZIP64_EXTRA, true);
    end = scratch.writeUInt16LE(values.length * 8, end + 2);
    for (const value of values) end = scratch.writeBigUInt64LE(BigInt(value), end);
  }
  view.setUint16(at, end > extraAt ? ZIP64_VERSION : BASIC_VERSION, true);
  view.setUint16(at + 2, UTF8_FLAG, true);
  view.setUint16(at + 4, entry.method, true);
  view.setUint32(at + 6, FIXED_TIME, true);
  view.setUint32(at + 10, entry.crc, true);
  view.setUint32(at + 14, wideSizes ? MAX_32 : entry.compressedSize, true);
  view.setUint32(at + 18, wideSizes ? MAX_32 : entry.size, true);
  view.setUint16(at + 22, nameLength, true);
  view.setUint16(at + 24, end - extraAt, true);
  return scratch.subarray(0, end);
}

/** Leaves room for data that grows when deflated, so a header's length is known before its data is compressed. */
const hasWideSizes = (entry: ZipEntry): boolean => Math.max(entry.size * 1.01, entry.compressedSize) >= MAX_32;

export function localHeader(entry: ZipEntry): Buffer {
  view.setUint32(0, LOCAL_HEADER.signature, true);
  return finishHeader(entry, 4, LOCAL_HEADER.size, hasWideSizes(entry), false);
}

export function centralHeader(entry: ZipEntry): Buffer {
  view.setUint32(0, CENTRAL_HEADER.signature, true);
  view.setUint16(4, (UNIX_HOST << 8) | ZIP64_VERSION, true);
  view.setUint32(32, 0, true);
  view.setUint16(36, 0, true);
  view.setUint32(38, attributes(entry), true);
  view.setUint32(42, Math.min(entry.offset, MAX_32), true);
  return finishHeader(entry, 6, CENTRAL_HEADER.size, hasWideSizes(entry), entry.offset >= MAX_32);
}

function zip64EndRecords(count: number, start: number, size: number): Buffer {
  const bytes = Buffer.alloc(END_RECORD_64.size + END_LOCATOR_64.size);
  bytes.writeUInt32LE(END_RECORD_64.signature, 0);
  bytes.writeBigUInt64LE(BigInt(END_RECORD_64.size - 12), 4);
  bytes.writeUInt16LE((UNIX_HOST << 8) | ZIP64_VERSION, 12);
  bytes.writeUInt16LE(ZIP64_VERSION, 14);
  for (const [i, value] of [count, count, size, start].entries()) bytes.writeBigUInt64LE(BigInt(value), 24 + i * 8);
  bytes.writeUInt32LE(END_LOCATOR_64.signature, END_RECORD_64.size);
  bytes.writeBigUInt64LE(BigInt(start + size), END_RECORD_64.size + 8);
  bytes.writeUInt32LE(1, END_RECORD_64.size + 16);
  return bytes;
}

/** All that follows a central directory of `count` entries and `size` bytes at `start`. The last two bytes are the comment's length. */
export function endRecords(count: number, start: number, size: number): Buffer {
  const end = Buffer.alloc(END_RECORD.size);
  end.writeUInt32LE(END_RECORD.signature, 0);
  end.writeUInt16LE(Math.min(count, MAX_16), 8);
  end.writeUInt16LE(Math.min(count, MAX_16), 10);
  end.writeUInt32LE(Math.min(size, MAX_32), 12);
  end.writeUInt32LE(Math.min(start, MAX_32), 16);
  const wide = count >= MAX_16 || start >= MAX_32 || size >= MAX_32;
  return wide ? Buffer.concat([zip64EndRecords(count, start, size), end]) : end;
}
