// Reads a small zip of ours as one block, so that the linker can copy all its members at once.
import { crc32 } from "node:zlib";
import type { InputFile } from "./input-file.ts";
import { CENTRAL_HEADER, END_RECORD, LOCAL_HEADER, STORED, viewOf } from "./zip-format.ts";

const LARGEST_BLOCK = 16 << 20;

/** Its bytes are valid only until the file is read again or closed. */
export interface ZipBlock {
  /** The content of the first member, which describes the others and is no part of the block. */
  readonly manifest: Buffer;
  /** The other members, with their local headers. */
  readonly body: Buffer;
  /** Their records in the central directory. */
  readonly directory: Buffer;
  /** Where each starts in `directory`. */
  readonly records: readonly number[];
  /** The offset that the records give to the start of `body`. */
  readonly origin: number;
}

function recordStarts(view: DataView, start: number, end: number): number[] | undefined {
  const starts: number[] = [];
  let at = start;
  while (at + CENTRAL_HEADER.size <= end && view.getUint32(at, true) === CENTRAL_HEADER.signature) {
    starts.push(at);
    at += CENTRAL_HEADER.size + view.getUint16(at + 28, true);
  }
  return at === end ? starts : undefined;
}

/** Nothing unless `ZipWriter` laid the file out, with a stored member of that name first. `ZipReader` reads any other. */
export function readBlock(file: InputFile, manifestName: string): ZipBlock | undefined {
  const manifestAt = LOCAL_HEADER.size + manifestName.length;
  const end = file.size - END_RECORD.size;
  if (end < manifestAt || file.size > LARGEST_BLOCK) return undefined;
  const bytes = file.peek(0, file.size);
  const view = viewOf(bytes);
  const isOurs =
    view.getUint32(end, true) === END_RECORD.signature &&
    view.getUint16(8, true) === STORED &&
    bytes.toString("latin1", LOCAL_HEADER.size, manifestAt) === manifestName;
  const [origin, directoryAt] = [manifestAt + view.getUint32(18, true), view.getUint32(end + 16, true)];
  const starts = isOurs && origin <= directoryAt && recordStarts(view, directoryAt, end);
  const manifest = bytes.subarray(manifestAt, origin);
  if (!starts || crc32(manifest) !== view.getUint32(14, true)) return undefined;
  const second = starts[1] ?? end;
  return {
    manifest,
    body: bytes.subarray(origin, directoryAt),
    directory: bytes.subarray(second, end),
    records: starts.slice(1).map((at) => at - second),
    origin,
  };
}
