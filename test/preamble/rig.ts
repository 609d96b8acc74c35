import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { crc32, deflateRawSync } from "node:zlib";
import { INSTALL_ROOT, PREAMBLE_DIR } from "../../src/support/installation.ts";
import { HOST_PLATFORM, platformName } from "../../src/support/platform.ts";
import { run } from "../harness/process.ts";
import { tempDir, writeFiles } from "../harness/repo.ts";

export const CONFIG_MEMBER = ".bootstrap/PLZ_PREAMBLE_CONFIG";
export const PREAMBLE = readFileSync(join(PREAMBLE_DIR, platformName(HOST_PLATFORM)));

/** Little-endian integers, given as width, value, width, value... */
function fields(...pairs) {
  const bytes = [];
  for (let i = 0; i < pairs.length; i += 2) {
    for (let n = 0; n < pairs[i]; n++) bytes.push(Number((BigInt(pairs[i + 1]) >> BigInt(8 * n)) & 255n));
  }
  return Buffer.from(bytes);
}

/** A zip in any of the shapes that the preamble must read. `base` is added to every offset. */
export function zipOf(members, { base = 0, deflate = undefined, zip64 = false, comment = "" } = {}) {
  const [locals, entries] = [[], []];
  const narrow = (value) => (zip64 ? 0xffffffff : value);
  let offset = base;
  for (const [path, content] of Object.entries(members)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflate ? deflateRawSync(data, deflate) : data;
    const common = fields(2, 45, 2, 0, 2, deflate ? 8 : 0, 4, 0x210000, 4, crc32(data));
    const local = [fields(4, 0x04034b50), common, fields(4, packed.length, 4, data.length, 2, name.length, 2, 0)];
    const extra = zip64 ? fields(2, 0xcafe, 2, 0, 2, 1, 2, 24, 8, data.length, 8, packed.length, 8, offset) : fields();
    const sizes = fields(4, narrow(packed.length), 4, narrow(data.length), 2, name.length, 2, extra.length);
    entries.push(fields(4, 0x02014b50, 2, 45), common, sizes, fields(10, 0, 4, narrow(offset)), name, extra);
    locals.push(...local, name, packed);
    offset += 30 + name.length + packed.length;
  }
  const directory = Buffer.concat(entries);
  const [count, size] = [Object.keys(members).length, directory.length];
  const end64 = [
    fields(4, 0x06064b50, 8, 44, 2, 45, 2, 45, 8, 0, 8, count, 8, count, 8, size, 8, offset),
    fields(4, 0x07064b50, 4, 0, 8, offset + size, 4, 1),
  ];
  const few = Math.min(count, 0xffff);
  const end = fields(4, 0x06054b50, 4, 0, 2, few, 2, few, 4, narrow(size), 4, narrow(offset), 2, comment.length);
  return Buffer.concat([...locals, directory, ...(zip64 ? end64 : []), end, Buffer.from(comment)]);
}

export function pexOf(config, members = {}, options = {}) {
  const text = typeof config === "string" || Buffer.isBuffer(config) ? config : JSON.stringify(config);
  return Buffer.concat([PREAMBLE, zipOf({ [CONFIG_MEMBER]: text, ...members }, { base: PREAMBLE.length, ...options })]);
}

/** Stands in for an interpreter, and prints its own path and its arguments, a line each. */
export const ECHO = '#!/bin/sh\nprintf "%s\\n" "$0" "$@"\n';

export const lines = (text) => text.split("\n").slice(0, -1);

/** A directory of programs, which run there with only the given environment. */
export function playground(t, files = {}) {
  const dir = tempDir(t);
  writeFiles(dir, files);
  const path = (relative) => join(dir, relative);
  return {
    dir,
    path,
    program(relative, bytes) {
      mkdirSync(dirname(path(relative)), { recursive: true });
      writeFileSync(path(relative), bytes, { mode: 0o755 });
    },
    run: (argv, env = {}, options = {}) => run(argv, { cwd: dir, env, ...options }),
  };
}

/** Compiles a program of this directory, with the preamble's readers, under the sanitizers. */
export function compileHarness(name, dir) {
  const readers = ["zip", "inflate", "json", "config", "log", "text"].map((each) => `preamble/${each}.c`);
  const flags = ["-std=gnu11", "-Wall", "-Wextra", "-Werror", "-g", "-Ipreamble"];
  const sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
  const program = join(dir, name);
  execFileSync("cc", [...flags, ...sanitizers, `test/preamble/${name}.c`, ...readers, "-o", program], {
    cwd: INSTALL_ROOT,
  });
  return program;
}
