// A receipt says: this command, seeing these files as they were, had nothing to do and printed this. While the files
// stay as they were, the same command has the same outcome, and need not load a graph to find that out.

import { existsSync, fstatSync } from "node:fs";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { withChecksum, withoutChecksum } from "../fs/checksum.ts";
import { installedIdentity } from "../support/installation.ts";

export type Printed = readonly [fd: number, text: string];

export interface Receipt {
  readonly commandKey: string;
  /** A fingerprint of the words after `--`. Absent with `launch`, which takes any. */
  readonly rest?: string;
  readonly printed: readonly Printed[];
  readonly launch?: { readonly argv: readonly string[]; readonly dir: string };
  /** Relative to the root, unless outside it. */
  readonly paths: readonly string[];
  /** How many of `paths`, from the first, are looked at through their links. */
  readonly followed: number;
  /** `STAMP_LENGTH` numbers for each path. */
  readonly stamps: Float64Array;
}

/** Where the receipt of one command line lies, and what must be the same for it to hold. */
export interface ReceiptKey {
  readonly root: string;
  readonly file: string;
  readonly commandKey: string;
  readonly rest: readonly string[];
}

/** Command lines share this many files, so receipts never pile up. */
const SLOTS = 32;

/** 64 bits without `node:crypto`, which takes longer to load than a small receipt takes to check. */
export function fingerprint(words: readonly unknown[]): string {
  const text = JSON.stringify(words);
  return `${crc32(text)}-${crc32(Buffer.from(text, "utf16le"))}`;
}

/** Tells a terminal from a pipe, without loading `node:tty`. */
function device(fd: number): number {
  const stat = fstatSync(fd);
  return stat.isCharacterDevice() ? stat.rdev : 0;
}

export function receiptKeyOf(args: readonly string[]): ReceiptKey | undefined {
  const cwd = process.cwd();
  let root = cwd;
  for (; !existsSync(join(root, ".plzconfig")); root = dirname(root)) if (root === dirname(root)) return undefined;
  const split = args.indexOf("--") + 1 || args.length;
  const command = [cwd, ...args.slice(0, split)];
  const program = [installedIdentity().digest, import.meta.dirname, process.execPath, process.version];
  const user = [process.geteuid?.(), device(1), device(2), Object.entries(process.env).sort()];
  return {
    root,
    file: `${root}/plz-out/.receipts-v1/${crc32(command.join("\0")) % SLOTS}`,
    commandKey: fingerprint([command, program, user]),
    rest: args.slice(split),
  };
}

/** One line of JSON, then the stamps as they lie in memory, which are several times faster to read than text. */
export function encodeReceipt({ stamps, ...text }: Receipt): Buffer {
  return withChecksum([Buffer.from(`${JSON.stringify(text)}\n`), new Uint8Array(stamps.buffer)]);
}

export function decodeReceipt(stored: Buffer): Receipt | undefined {
  const bytes = withoutChecksum(stored);
  if (!bytes) return undefined;
  const end = bytes.indexOf("\n");
  const stamps = new Float64Array(new Uint8Array(bytes.subarray(end + 1)).buffer);
  return { ...(JSON.parse(bytes.toString("utf8", 0, end)) as Omit<Receipt, "stamps">), stamps };
}
