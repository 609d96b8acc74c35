import type { InputFile } from "./input-file.ts";
import {
  CENTRAL_HEADER,
  ENCRYPTED_FLAG,
  END_LOCATOR_64,
  END_RECORD,
  END_RECORD_64,
  MAX_16,
  MAX_32,
  viewOf,
  ZIP64_EXTRA,
  type ZipEntry,
} from "./zip-format.ts";

/** Room for some five million members. */
const LARGEST_DIRECTORY = 512 << 20;
const FILE_TYPE_BITS = 0o170000;

export type Refuse = (reason: string) => never;

export interface ZipDirectory {
  readonly entries: readonly ZipEntry[];
  readonly comment: Buffer;
  /** Where the members end and the directory starts. */
  readonly start: number;
}

interface Extent extends Omit<ZipDirectory, "entries"> {
  readonly size: number;
  /** What to add to recorded offsets: not zero when something was simply put in front of the archive. */
  readonly shift: number;
}

function findEndRecord(file: InputFile): { at: number; record: Buffer } | undefined {
  const length = Math.min(file.size, END_RECORD.size + MAX_16);
  const tail = file.peek(file.size - length, length);
  for (let i = length - END_RECORD.size; i >= 0; i--) {
    if (tail[i] !== 0x50 || tail.readUInt32LE(i) !== END_RECORD.signature) continue;
    const end = i + END_RECORD.size + tail.readUInt16LE(i + 20);
    if (end <= length) return { at: file.size - length + i, record: Buffer.from(tail.subarray(i, end)) };
  }
  return undefined;
}

export const hasEndRecord = (file: InputFile): boolean => findEndRecord(file) !== undefined;

function locateDirectory(file: InputFile, refuse: Refuse): Extent {
  const { at, record } = findEndRecord(file) ?? refuse("it is not a zip archive, or is cut short");
  let [end, size, recorded] = [at, record.readUInt32LE(12), record.readUInt32LE(16)];
  const wideLength = END_RECORD_64.size + END_LOCATOR_64.size;
  const wide = at >= wideLength ? file.peek(at - wideLength, wideLength) : undefined;
  if (
    wide?.readUInt32LE(END_RECORD_64.size) === END_LOCATOR_64.signature &&
    wide.readUInt32LE(0) === END_RECORD_64.signature
  ) {
    [end, size, recorded] = [at - wideLength, Number(wide.readBigUInt64LE(40)), Number(wide.readBigUInt64LE(48))];
  }
  if (size + recorded > end) refuse("its directory lies outside the file");
  if (size > LARGEST_DIRECTORY) refuse(`its directory is over the limit of ${LARGEST_DIRECTORY >> 20} MiB`);
  return { start: end - size, size, shift: end - size - recorded, comment: record.subarray(END_RECORD.size) };
}

/** Replaces each saturated field by the next value of the zip64 extra field. */
function widen(fields: readonly number[], extra: Buffer, refuse: Refuse): number[] {
  let at = 0;
  while (at + 4 <= extra.length && extra.readUInt16LE(at) !== ZIP64_EXTRA) at += 4 + extra.readUInt16LE(at + 2);
  at -= 4;
  return fields.map((field) => {
    if (field !== MAX_32) return field;
    at += 8;
    return at + 8 <= extra.length ? Number(extra.readBigUInt64LE(at)) : refuse("a zip64 field is missing");
  });
}

export function readZipDirectory(file: InputFile, refuse: Refuse): ZipDirectory {
  const { start, size: length, shift, comment } = locateDirectory(file, refuse);
  const bytes = file.peek(start, length);
  const view = viewOf(bytes);
  const entries: ZipEntry[] = [];
  // The recorded count is not used: old writers let it wrap at 65,536.
  for (let at = 0; at < length; ) {
    const nameAt = at + CENTRAL_HEADER.size;
    if (nameAt > length || view.getUint32(at, true) !== CENTRAL_HEADER.signature) refuse("its directory is damaged");
    const extraAt = nameAt + view.getUint16(at + 28, true);
    const commentAt = extraAt + view.getUint16(at + 30, true);
    const next = commentAt + view.getUint16(at + 32, true);
    if (next > length) refuse("its directory is damaged");
    const name = bytes.toString("utf8", nameAt, extraAt);
    if (view.getUint16(at + 8, true) & ENCRYPTED_FLAG) refuse(`\`${name}\` is encrypted`);
    let size = view.getUint32(at + 24, true);
    let compressedSize = view.getUint32(at + 20, true);
    let offset = view.getUint32(at + 42, true);
    if (size === MAX_32 || compressedSize === MAX_32 || offset === MAX_32) {
      const extra = bytes.subarray(extraAt, commentAt);
      [size = 0, compressedSize = 0, offset = 0] = widen([size, compressedSize, offset], extra, refuse);
    }
    const mode = view.getUint16(at + 40, true);
    const kind = name.endsWith("/") ? "directory" : (mode & FILE_TYPE_BITS) === 0o120000 ? "symlink" : "file";
    const executable = kind === "file" && (mode & 0o111) !== 0;
    const method = view.getUint16(at + 10, true);
    const crc = view.getUint32(at + 16, true);
    entries.push({ name, kind, executable, method, crc, compressedSize, size, offset: offset + shift });
    at = next;
  }
  return { entries, comment, start };
}
