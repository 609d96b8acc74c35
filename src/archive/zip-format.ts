// The records of PKWARE's APPNOTE that we read and write.

export const STORED = 0;
export const DEFLATED = 8;

export const LOCAL_HEADER = { signature: 0x04034b50, size: 30 } as const;
export const CENTRAL_HEADER = { signature: 0x02014b50, size: 46 } as const;
export const END_RECORD = { signature: 0x06054b50, size: 22 } as const;
export const END_RECORD_64 = { signature: 0x06064b50, size: 56 } as const;
export const END_LOCATOR_64 = { signature: 0x07064b50, size: 20 } as const;

export const ZIP64_EXTRA = 1;
export const ENCRYPTED_FLAG = 1;
export const UTF8_FLAG = 0x800;
export const UNIX_HOST = 3;

/** A field that holds one of these has its true value in a zip64 record. */
export const MAX_16 = 0xffff;
export const MAX_32 = 0xffffffff;

export type MemberKind = "file" | "directory" | "symlink";

export interface ZipEntry {
  /** A directory's ends in `/`. */
  readonly name: string;
  readonly kind: MemberKind;
  readonly executable: boolean;
  readonly method: number;
  readonly crc: number;
  readonly compressedSize: number;
  readonly size: number;
  /** Of the local header, from the start of the file. */
  readonly offset: number;
}

export type Placed = Pick<ZipEntry, "name" | "offset">;

/** An entry as it was written. Its bytes start at `dataOffset`. */
export interface WrittenEntry extends ZipEntry {
  readonly dataOffset: number;
}

export const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
