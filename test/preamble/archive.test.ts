import assert from "node:assert/strict";
import { closeSync, openSync, writeSync } from "node:fs";
import { test } from "node:test";
import { needs, succeeded } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { CONFIG_MEMBER, ECHO, lines, PREAMBLE, pexOf, playground, zipOf } from "./rig.ts";

const CONFIG = JSON.stringify({ interpreters: ["./echo"] });
const behindPreamble = (zip) => Buffer.concat([PREAMBLE, zip]);

async function attempt(t, bytes) {
  const ground = playground(t, { echo: ECHO });
  ground.program("app.pex", bytes);
  return ground.run(["./app.pex"]);
}

async function starts(t, bytes) {
  assert.deepEqual(lines(succeeded(await attempt(t, bytes)).stdout), ["./echo", "./app.pex"]);
}

async function refuses(t, bytes, reason) {
  const { status, stdout, stderr } = await attempt(t, bytes);
  assert.deepEqual({ status, stdout }, { status: 1, stdout: "" });
  assert.match(stderr, /^\.\/app\.pex: fatal: this pex is cut off or damaged \(.*\); copy or build it again\n$/);
  assert.match(stderr, reason);
}

test("it is static and at most 20 KiB", { skip: process.platform !== "linux" || process.arch !== "x64" }, (t) => {
  if (!needs(t, !PREAMBLE.includes("GLIBC_TUNABLES"), "a preamble that musl-gcc or zig has built")) return;
  assert.ok(PREAMBLE.length <= 20 * 1024, `${PREAMBLE.length} bytes`);
  const [start, size, count] = [PREAMBLE.readUInt32LE(32), PREAMBLE.readUInt16LE(54), PREAMBLE.readUInt16LE(56)];
  const segments = Array.from({ length: count }, (_, i) => PREAMBLE.readUInt32LE(start + i * size));
  const [LOAD, INTERP] = [1, 3];
  assert.deepEqual([segments.includes(LOAD), segments.includes(INTERP)], [true, false]);
});

test("it reads the config from every shape of zip", async (t) => {
  const filler = Object.fromEntries(Array.from({ length: 700 }, (_, i) => [`${i}`.padStart(30, "x"), ""]));
  for (const base of [0, PREAMBLE.length]) {
    for (const zip64 of [false, true]) {
      for (const deflate of [undefined, {}]) {
        const members = { ...filler, [CONFIG_MEMBER]: CONFIG, last: "" };
        await starts(t, behindPreamble(zipOf(members, { base, zip64, deflate })));
      }
    }
  }
  await starts(t, pexOf(CONFIG, {}, { comment: "c".repeat(0xffff) }));
});

test("it reads what zipfile writes, with the config after 65,536 other members", async (t) => {
  const ground = playground(t, { echo: ECHO });
  ground.program("app.pex", PREAMBLE);
  const script = `import sys, zipfile
with zipfile.ZipFile("app.pex", "a") as z:
    for i in range(65536): z.writestr(str(i), "")
    z.writestr(sys.argv[1], sys.argv[2], zipfile.ZIP_DEFLATED)`;
  succeeded(await ground.run([PYTHON, "-c", script, CONFIG_MEMBER, CONFIG]));
  assert.equal(lines(succeeded(await ground.run(["./app.pex"])).stdout)[0], "./echo");
});

test("it reads a config that lies beyond 4 GiB", async (t) => {
  const ground = playground(t, { echo: ECHO });
  ground.program("app.pex", PREAMBLE);
  const base = 5 * 2 ** 30;
  const zip = zipOf({ [CONFIG_MEMBER]: CONFIG }, { base, zip64: true });
  const sparse = openSync(ground.path("app.pex"), "r+");
  writeSync(sparse, zip, 0, zip.length, base);
  closeSync(sparse);
  assert.equal(lines(succeeded(await ground.run(["./app.pex"])).stdout)[0], "./echo");
});

test("it does not read the directory past the config's entry", async (t) => {
  const bytes = pexOf(CONFIG, { second: "" });
  bytes.write("junk", bytes.lastIndexOf("PK\x01\x02"));
  await starts(t, bytes);
});

test("a cut-off pex gets one line, even when it now ends with a wheel that it stores", async (t) => {
  const wheel = zipOf({ "six.py": "" });
  const bytes = pexOf(CONFIG, { ".deps/six.whl": wheel }, { comment: "trailer" });
  for (const size of [PREAMBLE.length, PREAMBLE.length + 40, bytes.length - 30, bytes.length - 1]) {
    await refuses(t, bytes.subarray(0, size), /the end of the zip archive is missing/);
  }
  await refuses(t, bytes.subarray(0, bytes.indexOf(wheel) + wheel.length), /no such member/);
});

test("damage to the archive is named", async (t) => {
  const damaged = (marker, offset, replacement, options = {}) => {
    const bytes = pexOf(CONFIG, {}, options);
    bytes.write(replacement, bytes.lastIndexOf(marker) + offset, "latin1");
    return bytes;
  };
  await refuses(t, damaged("./echo", 2, "x"), /checksum is wrong/);
  await refuses(t, damaged("PK\x03\x04", 0, "x"), /not where the zip directory says/);
  await refuses(t, damaged("PK\x03\x04", 60, "\xff", { deflate: {} }), /compressed data is damaged/);
  await refuses(t, damaged("PK\x01\x02", 0, "x"), /zip directory is damaged/);
  await refuses(t, damaged("PK\x01\x02", 8, "\x01"), /encrypted/);
  await refuses(t, damaged("PK\x01\x02", 10, "\x0c"), /neither stored nor deflated/);
  await refuses(t, pexOf(CONFIG.padEnd(2 ** 20 + 1), {}, { deflate: {} }), /limit of 1 MiB/);
});

test("a bad config is named", async (t) => {
  const interpreters = ["./echo"];
  for (const [config, reason] of [
    ['{"interpreters": ["./echo"],}', /not valid JSON/],
    ["[]", /not a JSON object/],
    [{}, /`interpreters` is missing or empty/],
    [{ interpreters: [] }, /`interpreters` is missing or empty/],
    [{ interpreters: "python3" }, /`interpreters` must be a list of strings/],
    [{ interpreters: ["a\0b"] }, /`interpreters` must be a list of strings/],
    [{ interpreters, interpreter_args: [1] }, /`interpreter_args` must be a list of strings/],
    [{ interpreters, verbosity: "loud" }, /`verbosity` must be trace, debug/],
  ]) {
    await refuses(t, pexOf(config), reason);
  }
});

test("unknown keys, nulls, repeated keys, a byte-order mark and CRLF are fine", async (t) => {
  const text = '{"interpreters": 1, "new": {"a": [1.5]},\r\n"interpreter_args": null, "interpreters": ["./echo"]}\r\n';
  await starts(t, pexOf(`\ufeff${text}`));
  await starts(t, pexOf(CONFIG.padEnd(2 ** 20)));
});
