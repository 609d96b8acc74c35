// Fuzzes the preamble's readers under the sanitizers, against Node's own. For a long run:
//   FUZZ_SEED=7 FUZZ_CASES=200000 node --import tsx --test test/preamble/readers.test.ts
import assert from "node:assert/strict";
import { isUtf8 } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { constants, deflateRawSync, inflateRawSync } from "node:zlib";
import { needs, run, succeeded, which } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { tempDir } from "../harness/repo.ts";
import { CONFIG_MEMBER, compileHarness, lines, zipOf } from "./rig.ts";

const COUNT = Number(process.env.FUZZ_CASES ?? 4000);
const random = seeded(Number(process.env.FUZZ_SEED ?? 1));
const REFUSED = "refused";
const hex = (data) => Buffer.from(data).toString("hex");
const some = (limit, make) => Array.from({ length: random.below(limit) }, make);

function mutate(input, alphabet = Buffer.from([0, 1, 0x7f, 0x80, 0xfe, 0xff, random.below(256)])) {
  const bytes = [...input];
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const at = random.below(bytes.length + 1);
    const kind = random.below(10);
    if (kind < 5) bytes[at] = random.pick(alphabet);
    else if (kind < 6) bytes[at] ^= 1 << random.below(8);
    else if (kind < 7) bytes.fill(random.pick(alphabet), at, at + 8);
    else if (kind < 8) bytes.splice(at, 0, random.pick(alphabet));
    else bytes.splice(at, kind < 9 ? 1 : bytes.length);
  }
  return Buffer.from(bytes);
}

const KEYS = ['"interpreters"', '"interpreter_args"', '"verbosity"', '"needs"'];
const SCALARS = ["null", "true", "false", "0", "-0", "12", "1.50", "1e9", "-2.5E-3", "1E+2", '"info"'];
const PIECES = String.raw`a é 😀 / \/ \" \\ \b\f\n\r\t \u0000 \u00e9 \u07FF \u0800 \ud83d \ude00 \uDBFF\uDFFF`.split(
  " ",
);
const space = () => random.pick(["", "", " ", "\r\n", "\t"]);
const jsonString = () => `"${some(5, () => random.pick(PIECES)).join("")}"`;

function jsonText(depth = 0) {
  const member = () => `${random.chance(0.5) ? random.pick(KEYS) : jsonString()}${space()}:${jsonText(depth + 1)}`;
  const text = [
    () => random.pick(SCALARS),
    jsonString,
    () => `[${space()}${some(4, () => jsonText(depth + 1))}]`,
    () => `{${space()}${some(4, member)}}`,
  ][random.below(depth < 4 ? 4 : 2)]();
  return space() + text + space();
}

/** As readers.c prints it. */
function outline(value) {
  if (typeof value === "string") return hex(value);
  if (value === null || typeof value !== "object") return { boolean: true, number: 0, object: null }[typeof value];
  if (Array.isArray(value)) return value.map(outline);
  // Keys that differ only in their lone surrogates are one key in UTF-8, so their order would decide.
  const entries = Object.entries(value).filter(([key]) => !hex(key).includes("efbfbd"));
  return Object.fromEntries(entries.map(([key, item]) => [hex(key), outline(item)]));
}

function orRefused(read) {
  try {
    return read();
  } catch {
    return REFUSED;
  }
}

function compressible() {
  const words = [random.bytes(1), ...some(12, () => random.bytes(1 + random.below(40)))];
  return Buffer.concat(some(random.pick([4, 40, 400]), () => random.pick(words)));
}

const deflateOptions = () => ({
  level: random.below(10),
  memLevel: 1 + random.below(9),
  strategy: random.pick([constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY, constants.Z_RLE]),
});

test("the preamble's readers", async (t) => {
  if (!needs(t, which("cc"), "a C compiler with sanitizers")) return;
  const dir = tempDir(t);
  const harness = compileHarness("readers", dir);

  /** Calls `check(case, answer)` for each of `COUNT` cases, and gives the share that was accepted. */
  async function fuzz(reader, makeCase, check, fixed = []) {
    let accepted = 0;
    for (let done = 0; done < COUNT; done += 4000) {
      const cases = [...fixed, ...Array.from({ length: Math.min(4000, COUNT - done) }, makeCase)];
      const header = ({ input, size = 0 }) => Buffer.from(Uint32Array.of(input.length, size).buffer);
      const file = join(dir, "cases");
      writeFileSync(file, Buffer.concat(cases.flatMap((each) => [Buffer.from(reader), header(each), each.input])));
      const answers = lines(succeeded(await run([harness, file], { env: { ASAN_OPTIONS: "detect_leaks=0" } })).stdout);
      assert.equal(answers.length, cases.length);
      for (const [i, answer] of answers.entries()) check(cases[i], answer);
      accepted += answers.filter((answer) => answer !== REFUSED).length;
    }
    assert.ok(
      accepted > COUNT / 10 && accepted < COUNT * 0.9,
      `${accepted} of ${COUNT} accepted: one side is untested`,
    );
  }

  await t.test("JSON agrees with JSON.parse", async () => {
    const alphabet = Buffer.from('{}[]",:\\u0123456789eE+-.tfn \n\0\x1f');
    const edges = ["", "01", "1.", ".5", "+1", "-", "1e", "[1,]", '{"a"}', '{"a":1,}', "{1:2}", '"\\', "nul", "1 2"];
    const deep = "[".repeat(200) + "]".repeat(200);
    await fuzz(
      "j",
      () => ({ input: random.chance(0.4) ? Buffer.from(jsonText()) : mutate(Buffer.from(jsonText()), alphabet) }),
      ({ input }, answer) => {
        const expected = orRefused(() => outline(JSON.parse(input.toString())));
        const comparable = (key, value) => (key.includes("efbfbd") ? undefined : value);
        if (!isUtf8(input) || answer === REFUSED) assert.equal(answer === REFUSED, expected === REFUSED, hex(input));
        else assert.deepEqual(JSON.parse(answer, comparable), expected, hex(input));
      },
      [...edges, deep, "[".repeat(100_000)].map((text) => ({ input: Buffer.from(text) })),
    );
  });

  await t.test("inflate agrees with zlib", async () => {
    const far = random.bytes(32_000);
    const extremes = [Buffer.concat([far, far]), Buffer.alloc(70_000)];
    await fuzz(
      "i",
      () => {
        const data = compressible();
        const packed = deflateRawSync(data, deflateOptions());
        return { input: random.chance(0.3) ? packed : mutate(packed), size: data.length };
      },
      ({ input, size }, answer) => {
        // zlib also refuses some incomplete codes that do no harm, so only what it accepts is compared.
        const expected = orRefused(() => inflateRawSync(input));
        if (expected !== REFUSED) assert.equal(answer, expected.length === size ? hex(expected) : REFUSED, hex(input));
      },
      extremes.map((data) => ({ input: deflateRawSync(data), size: data.length })),
    );
  });

  await t.test("a damaged zip gives the true member or none", async () => {
    await fuzz(
      "z",
      () => {
        const data = Buffer.from(`{"interpreters":${jsonText()}}`);
        const others = () => Object.fromEntries(some(3, () => [hex(random.bytes(15)), "x"]));
        const front = random.bytes(random.below(90));
        const zip = zipOf(
          { ...others(), [CONFIG_MEMBER]: data, ...others() },
          {
            base: random.pick([0, front.length]),
            deflate: random.chance(0.5) && deflateOptions(),
            zip64: random.chance(0.5),
            comment: random.pick(["", "PK\x05\x06 in a comment, with room for a whole record"]),
          },
        );
        const whole = random.chance(0.1);
        return { input: (whole ? Buffer.from : mutate)(Buffer.concat([front, zip])), data, whole };
      },
      ({ input, data, whole }, answer) => {
        // Zeroing the checksum and both sizes makes a sound, empty member.
        if (whole || (answer !== REFUSED && answer !== "")) assert.equal(answer, hex(data), hex(input));
      },
    );
  });
});
