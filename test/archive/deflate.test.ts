import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { crc32, gunzipSync, inflateRawSync } from "node:zlib";
import { writeCompressed } from "../../src/archive/compression.ts";
import { deflate, deflateWithPako, FINAL_BLOCK, SAMPLE_CRC, sample } from "../../src/archive/deflate.ts";
import { seeded } from "../harness/random.ts";
import { tempDir } from "../harness/repo.ts";

/** Noise over alphabets of all sizes, and repeats from near and far. */
function someData(random, size) {
  const bytes = Buffer.alloc(size);
  for (let at = 0; at < size; ) {
    const [end, alphabet] = [Math.min(size, at + 1 + random.below(3000)), 1 + random.below(256)];
    const distance = at > 0 && random.chance(0.4) ? 1 + random.below(Math.min(at, 40_000)) : 0;
    for (; at < end; at++) bytes[at] = distance ? bytes[at - distance] : random.below(alphabet);
  }
  return bytes;
}

test("whichever zlib does the work, the bytes are pako's", () => {
  assert.equal(crc32(deflateWithPako(sample(), "finished")), SAMPLE_CRC);
  const random = seeded(1);
  for (let round = 0; round < 150; round++) {
    const bytes = someData(random, 1 + random.below(2 ** (1 + (round % 19))));
    for (const ending of ["finished", "flushed"]) {
      const packed = Buffer.from(deflate(bytes, ending));
      assert.ok(packed.equals(deflateWithPako(bytes, ending)), `round ${round}, ${ending}`);
      assert.ok(inflateRawSync(Buffer.concat([packed, FINAL_BLOCK])).equals(bytes));
    }
  }
});

test("a gzip file does not depend on the pieces in which its content arrives", async (t) => {
  const [random, dir] = [seeded(2), tempDir(t)];
  for (const size of [0, 1 << 20, 5_500_000]) {
    const bytes = someData(random, size);
    const files = [];
    for (const step of [70_001, 3 << 20]) {
      const pieces = Array.from({ length: Math.ceil(size / step) }, (_, at) =>
        bytes.subarray(at * step, (at + 1) * step),
      );
      await writeCompressed(join(dir, "out"), "gzip", Readable.from(pieces));
      files.push(readFileSync(join(dir, "out")));
    }
    assert.ok(files[0].equals(files[1]) && gunzipSync(files[0]).equals(bytes), `${size} bytes`);
  }
});
