// The digest that each file had when it last had this metadata. A build looks up tens of thousands, so they are stored
// by directory, as a table of fixed rows followed by the names, and read in place.

import type { Metadata } from "../../fs/metadata.ts";
import { hasStamp, stampOf } from "../../fs/stamp.ts";
import { getOrAdd } from "../../support/collections.ts";
import type { Journal } from "./journal.ts";

/** The file's stamp as doubles, then the SHA-256. */
const ROW_BYTES = 64;
const DIGEST_AT = 32;
const COUNT_BYTES = 4;

class Table {
  readonly #rows = new Map<string, number>();
  #bytes: Buffer;
  #view: DataView;

  constructor(stored: Buffer | undefined) {
    const end = stored ? COUNT_BYTES + stored.readUInt32LE() * ROW_BYTES : 0;
    this.#bytes = stored?.subarray(COUNT_BYTES, end) ?? Buffer.alloc(0);
    this.#view = viewOf(this.#bytes);
    const names = stored?.toString("utf8", end).split("/") ?? [];
    for (let row = 0; row < names.length; row++) this.#rows.set(names[row] as string, row * ROW_BYTES);
  }

  get(name: string, stat: Metadata): string | undefined {
    const at = this.#rows.get(name);
    if (at === undefined) return undefined;
    const field = (index: number): number => this.#view.getFloat64(at + 8 * index, true);
    const same = hasStamp(stat, [field(0), field(1), field(2), field(3)]);
    return same ? this.#bytes.toString("hex", at + DIGEST_AT, at + ROW_BYTES) : undefined;
  }

  set(name: string, stat: Metadata, digest: string): void {
    const at = this.#rows.get(name) ?? this.#rows.size * ROW_BYTES;
    this.#rows.set(name, at);
    if (at === this.#bytes.length) {
      this.#bytes = Buffer.concat([this.#bytes], 2 * at + 16 * ROW_BYTES);
      this.#view = viewOf(this.#bytes);
    }
    for (const [index, field] of stampOf(stat).entries()) this.#view.setFloat64(at + 8 * index, field, true);
    this.#bytes.write(digest, at + DIGEST_AT, "hex");
  }

  encode(): Buffer {
    const count = Buffer.allocUnsafe(COUNT_BYTES);
    count.writeUInt32LE(this.#rows.size);
    const names = Buffer.from([...this.#rows.keys()].join("/"));
    return Buffer.concat([count, this.#bytes.subarray(0, this.#rows.size * ROW_BYTES), names]);
  }
}

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

type DirectoryTable = { readonly dir: string; readonly name: string; readonly table: Table };

export class DigestCache {
  readonly #journal: Journal;
  readonly #prefix: string;
  readonly #tables = new Map<string, Table>();
  readonly #changed = new Map<string, Table>();
  /** The files of one directory are usually looked up one after another. */
  #last: DirectoryTable | undefined;

  /** Paths are absolute. Those below `root` are stored from there. */
  constructor(journal: Journal, root: string) {
    this.#journal = journal;
    this.#prefix = `${root}/`;
  }

  get(path: string, stat: Metadata): string | undefined {
    const { dir, table } = this.#tableFor(path);
    return table.get(path.slice(dir.length), stat);
  }

  set(path: string, stat: Metadata, digest: string): void {
    const { dir, name, table } = this.#tableFor(path);
    table.set(path.slice(dir.length), stat, digest);
    this.#changed.set(name, table);
  }

  flush(): void {
    for (const [name, table] of this.#changed) this.#journal.set(name, table.encode());
    this.#changed.clear();
    this.#journal.flush();
  }

  #tableFor(path: string): DirectoryTable {
    const dir = path.slice(0, path.lastIndexOf("/") + 1);
    if (this.#last?.dir === dir) return this.#last;
    const name = dir.startsWith(this.#prefix) ? dir.slice(this.#prefix.length) : dir;
    const table = getOrAdd(this.#tables, name, () => new Table(this.#journal.get(name)));
    this.#last = { dir, name, table };
    return this.#last;
  }
}
