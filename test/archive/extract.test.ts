import assert from "node:assert/strict";
import { linkSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { extractArchive } from "../../src/archive/extract.ts";
import { writeTar } from "../../src/archive/tar.ts";
import { writeZip } from "../../src/archive/zip-writer.ts";
import { Failure } from "../../src/support/failure.ts";
import { needs, run, succeeded, which } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { tempDir, writeFiles } from "../harness/repo.ts";
import { describeFiles, describeTree, python, randomFiles } from "./samples.ts";

function file(name, text = "new", executable = false) {
  const bytes = Buffer.from(text);
  async function* content() {
    yield bytes;
  }
  return { name, kind: "file", executable, size: bytes.length, content, bytes };
}
const symlink = (name, target) => ({ name, kind: "symlink", target });
const hardlink = (name, target) => ({ name, kind: "hardlink", target });

function asZip(path, members) {
  writeZip(path, (zip) => {
    for (const { name, kind, target, bytes, executable } of members) {
      if (kind === "symlink") zip.addSymlink(name, target);
      else zip.add(name, bytes, { executable });
    }
  });
}
const WRITERS = { zip: asZip, tar: (path, members) => writeTar(path, members, "none") };

test("tars read the same here and in Python, and zips unpack alike", async (t) => {
  const dir = tempDir(t);
  const tars = [];
  for (let seed = 0; seed < 8; seed++) {
    const files = randomFiles(seeded(seed));
    const members = files.map(({ name, bytes, executable }) => file(name, bytes, executable));
    const [tar, zip] = [join(dir, `${seed}.tar`), join(dir, `${seed}.zip`)];
    await writeTar(tar, members, seed % 2 ? "gzip" : "none");
    asZip(zip, members);
    for (const path of [tar, zip]) {
      await extractArchive(path, `${path}.out`);
      assert.deepEqual(describeTree(`${path}.out`), describeFiles(files), path);
    }
    tars.push([tar, describeFiles(files)]);
  }
  const code = `
import hashlib, json, sys, tarfile
def describe(tar):
    return {m.name: "%o %s" % (m.mode, hashlib.sha256(tar.extractfile(m).read()).hexdigest()) for m in tar}
print(json.dumps([describe(tarfile.open(path)) for path in sys.argv[1:]]))`;
  assert.deepEqual(
    await python(code, ...tars.map(([path]) => path)),
    tars.map(([, expected]) => expected),
  );
});

for (const program of ["gzip", "xz", "bzip2", "zstd"]) {
  test(`unpacks the system's tar compressed by ${program}, and refuses half of one`, async (t) => {
    if (!needs(t, which(program), program)) return;
    const dir = tempDir(t);
    writeFiles(dir, { "top/bin/run": "#!/bin/sh\n", [`top/${"long".repeat(40)}`]: seeded(1).bytes(30_000) });
    symlinkSync("bin/run", join(dir, "top/link"));
    linkSync(join(dir, "top/bin/run"), join(dir, "top/same"));
    succeeded(await run(["sh", "-c", `chmod -R go=u-w top && tar cf - ./top | ${program} > archive`], { cwd: dir }));
    const archive = join(dir, "archive");
    await extractArchive(archive, join(dir, "out"), { stripPrefix: "top/" });
    assert.deepEqual(describeTree(join(dir, "out")), describeTree(join(dir, "top")));
    writeFileSync(archive, readFileSync(archive).subarray(0, 15_000));
    await assert.rejects(extractArchive(archive, join(dir, "half"), { shownAs: "a.tar" }), /`a.tar`: it is damaged/);
  });
}

test("nothing lands outside the directory, and no link leads out of it", async (t) => {
  const dir = tempDir(t);
  const outside = join(dir, "outside");
  writeFiles(outside, { kept: "old" });
  const before = describeTree(outside);
  const cases = [
    [[file("../outside/kept")], /would land outside/],
    [[file("a/../../outside/kept")], /would land outside/],
    [[file(join(outside, "kept"))], /would land outside/],
    [[symlink("way", "../outside"), file("way/kept")], /both a directory and a link/],
    [[file("way/kept"), symlink("way", "../outside")], /both a directory and a file/],
    [[symlink("way", outside)], /outside the directory/],
    [[symlink("a/way", "../../outside")], /outside the directory/],
    [[symlink("way", "here/../outside"), symlink("here", ".")], /outside the directory/],
    [[file("planted/kept")], /both a directory and a link/],
    [[hardlink("way", "../outside/kept")], /would land outside/],
    [[hardlink("way", "planted/kept")], /not in the archive/],
  ];
  for (const [i, [members, message]] of cases.entries()) {
    for (const [format, write] of Object.entries(WRITERS)) {
      if (format === "zip" && members[0].kind === "hardlink") continue;
      const out = join(dir, `${format}${i}`);
      mkdirSync(out);
      symlinkSync(outside, join(out, "planted"));
      await write(`${out}.archive`, members);
      await assert.rejects(extractArchive(`${out}.archive`, out), message, `${format} ${i}`);
      assert.deepEqual(describeTree(outside), before);
      assert.deepEqual(
        Object.keys(describeTree(out)).filter((name) => name.endsWith("way")),
        [],
      );
    }
  }
});

test("a file that was there is replaced, not written through", async (t) => {
  const dir = tempDir(t);
  writeFiles(dir, { source: "old", "out/other": "" });
  linkSync(join(dir, "source"), join(dir, "out/hard"));
  symlinkSync("../source", join(dir, "out/soft"));
  asZip(join(dir, "a.zip"), [file("hard"), file("soft"), symlink("a/inner", "../hard"), symlink("loop", "loop")]);
  await extractArchive(join(dir, "a.zip"), join(dir, "out"));
  const read = (path) => readFileSync(join(dir, path), "utf8");
  assert.deepEqual(["source", "out/hard", "out/soft", "out/a/inner"].map(read), ["old", "new", "new", "new"]);
});

test("an archive that claims too much is refused before it is unpacked", async (t) => {
  const dir = tempDir(t);
  const [zip, tar] = [join(dir, "a.zip"), join(dir, "a.tar")];
  writeZip(zip, (writer) => {
    writer.add("first", "");
    writer.addPacked("huge", { method: 8, crc: 0, size: 2 ** 40, bytes: Buffer.alloc(9) });
  });
  await python(
    "import sys, tarfile; m = tarfile.TarInfo('huge'); m.size = 2**40; open(sys.argv[1], 'wb').write(m.tobuf())",
    tar,
  );
  for (const path of [zip, tar]) {
    await assert.rejects(extractArchive(path, join(dir, "out")), /limit of 32 GiB/);
    assert.deepEqual(describeTree(join(dir, "out")), {});
  }
});

test("a damaged tar gives a failure, never a crash or a hang", async (t) => {
  const dir = tempDir(t);
  const path = join(dir, "a.tar");
  const random = seeded(3);
  await writeTar(path, [file("é".repeat(80), "x".repeat(600)), symlink("link", "b"), file("b")], "none");
  const whole = readFileSync(path);
  let refused = 0;
  for (let round = 0; round < 200; round++) {
    const bytes = Buffer.from(random.chance(0.3) ? whole.subarray(0, random.below(whole.length)) : whole);
    bytes[random.pick([random.below(bytes.length), 512 + random.below(8)])] = random.below(256);
    writeFileSync(path, bytes);
    await extractArchive(path, join(dir, `${round}`)).catch((error) => {
      assert.ok(error instanceof Failure, `round ${round}: ${error.stack}`);
      refused++;
    });
  }
  assert.ok(refused > 50);
});
