// The parts of a pex that let it start without reading its central directory: "The fast way in" of docs/pex-format.md.

import { type Placed, viewOf, type WrittenEntry } from "../archive/zip-format.ts";
import { compareText } from "../support/text.ts";
import type { Json } from "./format.ts";

type Marshalled = Json | Uint8Array | { readonly [key: string]: Marshalled | undefined };

function tagged(tag: string, count: number): Buffer {
  const bytes = Buffer.alloc(5, tag);
  bytes.writeInt32LE(count, 1);
  return bytes;
}

/** In the part of Python's `marshal` format that every version reads alike. */
export function marshal(value: Marshalled): Buffer {
  if (value === null || typeof value === "boolean") return Buffer.from(value === null ? "N" : value ? "T" : "F");
  if (typeof value === "number") return tagged("i", value);
  if (typeof value === "string") return Buffer.concat([tagged("u", Buffer.byteLength(value)), Buffer.from(value)]);
  if (value instanceof Uint8Array) return Buffer.concat([tagged("s", value.length), value]);
  if (Array.isArray(value)) return Buffer.concat([tagged("[", value.length), ...value.map(marshal)]);
  const pairs = Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [key, item].map(marshal)));
  return Buffer.concat([Buffer.from("{"), ...pairs, Buffer.from("0")]);
}

export function buildIndex(entries: readonly Placed[]): Buffer {
  // JavaScript's own order is much quicker, and differs from that of the bytes only above U+FFFF.
  const sorted = entries.some(({ name }) => /[\ud800-\udfff]/.test(name))
    ? entries.toSorted((a, b) => compareText(a.name, b.name))
    : entries.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const index = Buffer.alloc(sorted.length * 8);
  const view = viewOf(index);
  sorted.forEach(({ offset }, i) => {
    view.setUint32(i * 8, offset % 2 ** 32, true);
    view.setUint32(i * 8 + 4, Math.floor(offset / 2 ** 32), true);
  });
  return index;
}

const TRAILER_SIZE = 73;

export function trailer(sizeBefore: number, boot: WrittenEntry, index: WrittenEntry): string {
  const fields = [sizeBefore + TRAILER_SIZE, boot.dataOffset, boot.size, index.dataOffset, index.size];
  return ["plzpex/1", ...fields.map((field) => field.toString(16).padStart(12, "0"))].join(" ");
}
