import assert from "node:assert/strict";
import { test } from "node:test";
import { isValidResult } from "../../src/action/validate.ts";
import { Command, Directory, GetCapabilities, Tree } from "../../src/cache/reapi/messages.ts";
import { decodeTree, encodeTree, treeBlob } from "../../src/cache/reapi/trees.ts";
import { ServiceError } from "../../src/cache/service.ts";
import { sha256 } from "../../src/fs/digest.ts";
import { seeded } from "../harness/random.ts";

const NAMES = ["a", "b", "a-b", "é", "\uFF5E", "😀", "with space"];
const byPath = (entries) => entries.toSorted((a, b) => (a.path < b.path ? -1 : 1));

function randomTree(random, path, depth) {
  const children = NAMES.filter(() => random.chance(0.5)).flatMap((name) => {
    const at = `${path}/${name}`;
    if (depth > 0 && random.chance(0.4)) return randomTree(random, at, depth - 1);
    if (random.chance(0.2)) return { kind: "symlink", path: at, target: random.pick(NAMES) };
    return {
      kind: "file",
      path: at,
      digest: sha256(at),
      size: random.pick([0, 1, 2 ** 40]),
      executable: random.chance(0.5),
    };
  });
  return [{ kind: "directory", path }, ...children];
}

test("messages are canonical: fields in order, and no defaults", () => {
  const hex = (bytes) => Buffer.from(bytes).toString("hex");
  assert.equal(
    hex(Directory.encode({ files: [{ executable: false, content: { size: 0, digest: "d" }, name: "n" }] })),
    "0a080a016e12030a0164",
  );
  assert.equal(hex(Command.encode({ outputPaths: ["o"], arguments: [""] })), "0a003a016f");
  for (const written of ["0a040a020301", "0a0408030801"]) {
    assert.deepEqual(GetCapabilities.response.decode(Buffer.from(written, "hex")).cache.digestFunctions, [3, 1]);
  }
});

test("trees come back as they were, with one digest for any order, and names sorted as UTF-8", () => {
  for (let seed = 0; seed < 100; seed++) {
    const entries = randomTree(seeded(seed), "top/out", 3);
    const tree = encodeTree(entries, "top/out");
    assert.deepEqual(byPath(decodeTree(treeBlob(tree).source, "top/out")), byPath(entries));
    assert.equal(encodeTree(entries.toReversed(), "top/out").root.digest, tree.root.digest);
    const names = Directory.decode(tree.root.source).files.map(({ name }) => Buffer.from(name));
    assert.deepEqual(names, names.toSorted(Buffer.compare));
  }
});

test("a damaged tree is refused or read, never a crash, and one that climbs out is unsound", () => {
  for (let seed = 0; seed < 500; seed++) {
    const random = seeded(seed);
    const bytes = Buffer.from(treeBlob(encodeTree(randomTree(random, "out", 2), "out")).source);
    bytes[random.below(bytes.length)] = random.below(256);
    try {
      decodeTree(bytes.subarray(0, bytes.length - random.below(2)), "out");
    } catch (error) {
      assert.ok(error instanceof ServiceError, error);
    }
  }
  const soundWith = (name) => {
    const root = Directory.encode({
      files: [{ name, content: { digest: sha256("") } }],
      symlinks: [{ name: "link", target: "/" }],
    });
    return isValidResult({ entries: decodeTree(Tree.encode({ root }), "out"), stdout: "", stderr: "" });
  };
  assert.deepEqual(["fine", "..", "../../x", "link/x", "link", ""].map(soundWith), [
    true,
    false,
    false,
    false,
    false,
    false,
  ]);
});
