// The archives of object files that C and Go toolchains use. No symbol table is written: `ar s` or `ranlib` adds one.

import { Failure } from "../support/failure.ts";
import { type InputFile, withInputFile } from "./input-file.ts";
import { OutputFile } from "./output-file.ts";

const MAGIC = "!<arch>\n";
const HEADER_SIZE = 60;
const HEADER_END = "`\n";
const NAME_WIDTH = 16;
const FIXED_TIME = Date.UTC(2000, 0, 1) / 1000;
const SYMBOL_TABLE = /^(\/|\/SYM64\/|__\.SYMDEF.*)$/;

/** A range of a file on the disk. */
export interface ArMember {
  readonly name: string;
  readonly path: string;
  readonly start: number;
  readonly size: number;
}

function* membersOf(file: InputFile, refuse: () => never): Generator<ArMember> {
  const text = (start: number, length: number): string =>
    start + length <= file.size ? file.peek(start, length).toString() : refuse();
  if (text(0, MAGIC.length) !== MAGIC) refuse();
  let longNames = Buffer.alloc(0);
  for (let at = MAGIC.length; at < file.size; at += at % 2) {
    const [field, sizeField] = [text(at, NAME_WIDTH).trimEnd(), text(at + 48, 10)];
    if (!/^\d+ *$/.test(sizeField) || text(at + 58, 2) !== HEADER_END) refuse();
    const bsdNameLength = Number(/^#1\/(\d+)$/.exec(field)?.[1] ?? 0);
    const start = at + HEADER_SIZE + bsdNameLength;
    const end = at + HEADER_SIZE + Number(sizeField);
    if (end > file.size || start > end) refuse();
    let name = bsdNameLength > 0 ? text(at + HEADER_SIZE, bsdNameLength).replace(/\0+$/, "") : field;
    if (/^\/\d+$/.test(field)) {
      const offset = Number(field.slice(1));
      name = longNames.toString("utf8", offset, longNames.indexOf("\n", offset)) || refuse();
    }
    if (field === "//") longNames = Buffer.from(file.peek(start, end - start));
    else if (!SYMBOL_TABLE.test(name))
      yield { name: name.replace(/\/$/, ""), path: file.path, start, size: end - start };
    at = end;
  }
}

/** In GNU or BSD style. Symbol tables are left out. */
export function readAr(path: string, shownAs = path): ArMember[] {
  const refuse = (): never => {
    throw new Failure("build", `cannot read \`${shownAs}\`: it is damaged, or not an ar archive`, {
      hint: "build the archive again, or leave it out",
    });
  };
  return withInputFile(path, (file) => [...membersOf(file, refuse)]);
}

function header(name: string, size: number): Buffer {
  const fields = [`${FIXED_TIME}`.padEnd(12), "0".padEnd(6), "0".padEnd(6), "644".padEnd(8), `${size}`.padEnd(10)];
  return Buffer.from(name.padEnd(NAME_WIDTH) + fields.join("") + HEADER_END);
}

const fitsHeader = (name: string): boolean => /^[\w.+-]{1,15}$/.test(name);

export function writeAr(path: string, members: readonly ArMember[], style: "gnu" | "bsd"): void {
  const out = new OutputFile(path);
  const pad = (): void => out.append(Buffer.from("\n".repeat(out.position % 2)));
  try {
    out.append(Buffer.from(MAGIC));
    const longNames = style === "gnu" ? members.filter(({ name }) => !fitsHeader(name)) : [];
    const table = Buffer.from(longNames.map(({ name }) => `${name}/\n`).join(""));
    if (table.length > 0) out.append(Buffer.concat([header("//", table.length), table]));
    let tableOffset = 0;
    for (const { name, path: source, start, size } of members) {
      pad();
      const length = Buffer.byteLength(name);
      if (fitsHeader(name)) {
        out.append(header(style === "gnu" ? `${name}/` : name, size));
      } else if (style === "bsd") {
        out.append(Buffer.concat([header(`#1/${length}`, length + size), Buffer.from(name)]));
      } else {
        out.append(header(`/${tableOffset}`, size));
        tableOffset += length + 2;
      }
      withInputFile(source, (file) => {
        for (const chunk of file.chunks(start, size)) out.append(chunk);
      });
    }
    pad();
    out.close();
  } finally {
    out.discard();
  }
}
