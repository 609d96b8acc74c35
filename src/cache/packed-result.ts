// A result as one file: a header line, then the contents of its small outputs. Most results then cost one file
// on disk and one request to a server. Larger outputs are kept apart, under their digests.

import { readFileSync } from "node:fs";
import type { ActionResult } from "../action/action.ts";
import type { FileEntry } from "../action/entry.ts";
import { writeChecked } from "../action/materialize.ts";
import { isValidResult } from "../action/validate.ts";
import { sha256 } from "../fs/digest.ts";
import { parseJson } from "../support/text.ts";
import type { CacheHit, Locate } from "./cache.ts";

const LARGEST_INLINE_FILE = 128 * 1024;
const MOST_INLINE_BYTES = 4 * 1024 * 1024;

interface Header extends ActionResult {
  readonly key: string;
}

const CHECKSUM_LENGTH = 16;
const checksum = (json: string): string => sha256(json).slice(0, CHECKSUM_LENGTH);

/** Other releases read this line from shared servers, so it cannot change to the format of `fs/checksum.ts`. */
export function encodeHeader(header: Header): string {
  const json = JSON.stringify(header);
  return checksum(json) + json;
}

export function decodeHeader(line: string): Header | null | undefined {
  const json = line.slice(CHECKSUM_LENGTH);
  return line.startsWith(checksum(json)) ? (parseJson(json) as Header | null | undefined) : undefined;
}

/** Writer and reader split the files alike, so the header need not record the split. Equal files are stored once. */
function splitBySize({ entries }: ActionResult): { inline: FileEntry[]; apart: FileEntry[] } {
  const [inline, apart, seen] = [[] as FileEntry[], [] as FileEntry[], new Set<string>()];
  let room = MOST_INLINE_BYTES;
  for (const entry of entries) {
    if (entry.kind !== "file" || seen.has(entry.digest)) continue;
    seen.add(entry.digest);
    const fits = entry.size <= Math.min(room, LARGEST_INLINE_FILE);
    if (fits) room -= entry.size;
    (fits ? inline : apart).push(entry);
  }
  return { inline, apart };
}

export function pack(key: string, result: ActionResult, locate: Locate): { bytes: Buffer; apart: FileEntry[] } {
  const { inline, apart } = splitBySize(result);
  const header = Buffer.from(`${encodeHeader({ ...result, key })}\n`);
  return { bytes: Buffer.concat([header, ...inline.map((entry) => readFileSync(locate(entry)))]), apart };
}

/** Nothing unless the bytes are a result for `key`. */
export function unpack(key: string, bytes: Buffer, fetchApart: CacheHit["fetch"]): CacheHit | undefined {
  let offset = bytes.indexOf("\n") + 1;
  const header = decodeHeader(bytes.toString("utf8", 0, offset - 1));
  if (header?.key !== key || !isValidResult(header)) return undefined;
  const contents = new Map<string, Buffer>();
  for (const { digest, size } of splitBySize(header).inline) {
    contents.set(digest, bytes.subarray(offset, offset + size));
    offset += size;
  }
  return {
    result: { entries: header.entries, stdout: header.stdout, stderr: header.stderr },
    async fetch(entry, to) {
      const content = contents.get(entry.digest);
      return content ? writeChecked(entry, content, to) : fetchApart(entry, to);
    },
  };
}
