import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { InputFile } from "../../src/archive/input-file.ts";
import { readBlock } from "../../src/archive/zip-block.ts";
import { withZip, ZipReader } from "../../src/archive/zip-reader.ts";
import { writeZip } from "../../src/archive/zip-writer.ts";
import { Failure } from "../../src/support/failure.ts";
import { needs, run, succeeded, which } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { tempDir, writeFiles } from "../harness/repo.ts";
import { describeFiles, python, randomFiles } from "./samples.ts";

const DESCRIBE_ZIPS = `
import hashlib, json, sys, zipfile
def describe(z):
    return {i.filename: "%o %s" % (i.external_attr >> 16 & 0o777, hashlib.sha256(z.read(i)).hexdigest()) for i in z.infolist()}
print(json.dumps([describe(zipfile.ZipFile(path)) for path in sys.argv[1:]]))`;

const readAll = (zip) => zip.entries.map((entry) => ({ ...entry, bytes: zip.read(entry) }));

function writeRandomZip(dir, seed) {
  const random = seeded(seed);
  const files = randomFiles(random);
  const path = join(dir, `${seed}.zip`);
  const fill = (zip) => {
    for (const { name, bytes, executable } of files) {
      const options = { executable, store: random.chance(0.3) };
      writeFileSync(join(dir, "source"), bytes);
      if (random.chance(0.5)) zip.add(name, bytes, options);
      else zip.addFile(name, join(dir, "source"), options);
    }
  };
  writeZip(path, fill, { preamble: random.bytes(random.pick([0, 1, 5000])) });
  return { path, expected: describeFiles(files) };
}

test("written and copied zips read the same here, in Python and in unzip", async (t) => {
  const dir = tempDir(t);
  const zips = Array.from({ length: 25 }, (_, seed) => writeRandomZip(dir, seed)).flatMap(({ path, expected }) => {
    const copyAll = (from) => writeZip(`${path}.copy`, (zip) => from.entries.map((entry) => zip.copy(from, entry)));
    withZip(path, copyAll);
    return [path, `${path}.copy`].map((each) => ({ path: each, expected }));
  });
  for (const { path, expected } of zips) assert.deepEqual(describeFiles(withZip(path, readAll)), expected, path);
  assert.deepEqual(
    await python(DESCRIBE_ZIPS, ...zips.map(({ path }) => path)),
    zips.map(({ expected }) => expected),
  );
  if (!needs(t, which("unzip"), "unzip")) return;
  for (const { path } of zips) assert.doesNotMatch(succeeded(await run(["unzip", "-tq", path])).stdout, /warning/);
});

test("members copied as a block give the bytes that they give one by one", (t) => {
  const [from, asBlock, oneByOne] = ["from", "block", "members"].map((name) => join(tempDir(t), name));
  for (let seed = 0; seed < 20; seed++) {
    const files = randomFiles(seeded(seed));
    const names = files.map(({ name }) => name);
    const around = (copy) => (zip) => [zip.add("before", "x".repeat(seed)), copy(zip), zip.add("after", "")];
    writeZip(from, (zip) => {
      zip.add("MANIFEST", `seed ${seed}`, { store: true });
      for (const { name, bytes, executable } of files) zip.add(name, bytes, { executable });
    });
    const file = new InputFile(from);
    assert.equal(readBlock(file, "ANOTHER"), undefined);
    const block = readBlock(file, "MANIFEST");
    assert.equal(block.manifest.toString(), `seed ${seed}`);
    const copyBlock = (zip) => zip.copyBlock(block, names);
    writeZip(asBlock, around(copyBlock));
    file.close();
    const copyEach = (zip) => withZip(from, (source) => names.map((name) => zip.copy(source, source.find(name))));
    writeZip(oneByOne, around(copyEach));
    assert.ok(readFileSync(asBlock).equals(readFileSync(oneByOne)), `seed ${seed}`);
  }
});

test("reads what Python writes: data descriptors, zip64 fields, a comment, and bytes put in front", async (t) => {
  const path = join(tempDir(t), "a.zip");
  await python(
    `
import io, sys, zipfile
class Unseekable(io.BytesIO):
    def seek(self, *args): raise OSError
out = Unseekable()
zipfile.ZIP64_LIMIT = 10
with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as z:
    z.comment = b"a comment"
    for name in ["one", "é/two"]:
        with z.open(name, "w", force_zip64=True) as member: member.write(name.encode() * 100)
open(sys.argv[1], "wb").write(b"#!/bin/sh\\n" + out.getvalue())`,
    path,
  );
  withZip(path, (zip) => {
    assert.equal(zip.comment.toString(), "a comment");
    assert.equal(zip.preamble().toString(), "#!/bin/sh\n");
    assert.deepEqual(
      readAll(zip).map(({ name, bytes }) => [name, bytes.toString()]),
      ["one", "é/two"].map((name) => [name, name.repeat(100)]),
    );
  });
});

test("a zip may have more than 65,535 members", async (t) => {
  const path = join(tempDir(t), "many.zip");
  writeZip(path, (zip) => {
    for (let i = 0; i < 66_000; i++) zip.add(`f${i}`, `${i}`, { store: true });
  });
  assert.equal(
    withZip(path, (zip) => zip.read(zip.find("f65999")).toString()),
    "65999",
  );
  assert.equal(await python("import sys, zipfile; print(len(zipfile.ZipFile(sys.argv[1]).namelist()))", path), 66_000);
  if (needs(t, which("unzip"), "unzip")) succeeded(await run(["unzip", "-tq", path]));
});

test("a large member streams, and its damage is noticed", async (t) => {
  const dir = tempDir(t);
  const bytes = Buffer.alloc(9 << 20, seeded(1).bytes(999));
  writeFiles(dir, { large: bytes });
  const streamed = async (path) => {
    const zip = new ZipReader(path);
    t.after(() => zip.close());
    const chunks = [];
    for await (const chunk of zip.stream(zip.entries[0])) chunks.push(chunk);
    return Buffer.concat(chunks);
  };
  for (const store of [true, false]) {
    const path = join(dir, `${store}.zip`);
    writeZip(path, (zip) => zip.addFile("large", join(dir, "large"), { store }));
    assert.ok((await streamed(path)).equals(bytes));
    writeFileSync(path, readFileSync(path).fill(0xff, 2000, 2010));
    await assert.rejects(streamed(path), /`large` is damaged/);
  }
});

test("a damaged zip gives a failure or its true content, never a crash", (t) => {
  const path = join(tempDir(t), "a.zip");
  const contents = ["text ".repeat(50), "x", ""];
  writeZip(path, (zip) => contents.map((content, i) => zip.add(`member${i}`, content)));
  const whole = readFileSync(path);
  const random = seeded(7);
  let refused = 0;
  for (let round = 0; round < 2000; round++) {
    const bytes = Buffer.from(random.chance(0.1) ? whole.subarray(0, random.below(whole.length)) : whole);
    const at = random.below(bytes.length);
    bytes.fill(random.pick([0, 0xff, random.below(256)]), at, Math.min(at + random.pick([1, 4]), bytes.length));
    writeFileSync(path, bytes);
    try {
      for (const member of withZip(path, readAll)) assert.ok(contents.includes(member.bytes.toString()));
    } catch (error) {
      assert.ok(error instanceof Failure && error.message.includes(path), `round ${round}: ${error.stack}`);
      refused++;
    }
  }
  assert.ok(refused > 500);
});

test("a zip whose writing fails leaves no file", (t) => {
  const path = join(tempDir(t), "a.zip");
  assert.throws(() => writeZip(path, (zip) => zip.add("n".repeat(70_000), "")), /too long for a zip/);
  assert.ok(!existsSync(path));
});
