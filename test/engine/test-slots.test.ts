import assert from "node:assert/strict";
import { test } from "node:test";
import { TestSlots } from "../../src/engine/exec/test-slots.ts";

/** Queues a test for each length. `running` gives the lengths of those that have started and not ended. */
function queue(slots, lengths) {
  const ends = new Map();
  for (const length of lengths) slots.run(() => new Promise((end) => ends.set(length, end)), length);
  const running = () => new Promise(setImmediate).then(() => [...ends.keys()]);
  const end = (length) => [ends.get(length)(), ends.delete(length)];
  return { running, end };
}

test("the longest test starts next, and an idle processor takes the shortest", async (t) => {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  let idleMs = 1000;
  const { running, end } = queue(new TestSlots(1, 2, () => idleMs), [4, 2, 9, 1, 7]);
  const wait = (idle) => {
    idleMs += idle;
    t.mock.timers.tick(50);
    return running();
  };
  assert.deepEqual(await wait(0), [4]);
  assert.deepEqual(await wait(50), [4, 1]);
  assert.deepEqual(await wait(50), [4, 1], "never more than the most");
  end(1);
  await running();
  assert.deepEqual(await wait(0), [4], "the extra place is not handed on");
  end(4);
  assert.deepEqual(await running(), [9]);
});

test("where idle time is unknown, the most tests run", async () => {
  const { running, end } = queue(new TestSlots(1, 2, () => undefined), [4, 2, 9, 7]);
  assert.deepEqual(await running(), [4, 2]);
  end(2);
  assert.deepEqual(await running(), [4, 9]);
});
