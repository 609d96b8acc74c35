import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Memo } from "../../src/incremental/memo.ts";
import { Node, startRecording } from "../../src/incremental/node.ts";
import { Probes } from "../../src/incremental/probes.ts";
import { TrackedFiles } from "../../src/incremental/tracked-files.ts";
import { seeded } from "../harness/random.ts";
import { tempDir } from "../harness/repo.ts";

startRecording();

test("a node is recomputed exactly when something that it read has another value", async () => {
  for (let seed = 1; seed <= 50; seed++) {
    const random = seeded(seed);
    const [probes, inputs] = [new Probes(), [0, 0, 0, 0]];
    const cells = Array.from({ length: 12 }, (_, at) => ({
      node: new Node(),
      input: random.chance(0.5) ? random.below(inputs.length) : undefined,
      deps: at === 0 ? [] : [random.below(at), random.below(at)],
    }));
    const seenBy = ({ input, deps }) => [inputs[input] ?? 0, ...deps.map((at) => cells[at].value)];
    for (let round = 0; round < 20; round++) {
      inputs[random.below(inputs.length)] = random.below(3);
      probes.refresh();
      Node.advance();
      for (const cell of cells) {
        const seen = seenBy(cell).join();
        const isKept = cell.seen !== undefined && cell.node.verify();
        assert.equal(isKept, seen === cell.seen, `seed ${seed}, round ${round}`);
        if (isKept) continue;
        cell.seen = seen;
        cell.value = await cell.node.recompute(async () => {
          await Promise.resolve();
          if (cell.input !== undefined) probes.read(`${cell.input}`, () => `${inputs[cell.input]}`);
          for (const at of cell.deps) cells[at].node.read();
          const value = seenBy(cell).reduce((sum, each) => sum + each) % 2;
          return { value, hasChanged: value !== cell.value };
        });
      }
    }
  }
});

test("a write is seen at once, even a second one within a tick of the clock", async (t) => {
  const root = tempDir(t);
  const [path, files, memo] = [join(root, "main.py"), new TrackedFiles(root, new Probes()), new Memo()];
  let reads = 0;
  const current = async () => {
    await files.refresh();
    Node.advance();
    return memo.get(path, () => `${files.read(path)} ${++reads}`);
  };
  // The watches do not keep Node alive.
  const timer = setInterval(() => {}, 1000);
  t.after(() => clearInterval(timer));
  for (let round = 1; round <= 200; round++) {
    writeFileSync(path, `${round % 10}`);
    for (const _ of [1, 2]) assert.equal(await current(), `${round % 10} ${round}`);
  }
});
