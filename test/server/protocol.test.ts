import assert from "node:assert/strict";
import { test } from "node:test";
import { frameReader, send, sendBytes } from "../../src/server/protocol.ts";
import { seeded } from "../harness/random.ts";

test("frames come through whole and in order, however the stream is cut", () => {
  const random = seeded(1);
  for (let round = 0; round < 300; round++) {
    const [written, sent, received] = [[], [], []];
    const writer = { write: (bytes) => written.push(bytes) };
    for (let count = random.below(8); count > 0; count--) {
      const [fd, bytes] = [random.pick([0, 1, 2]), random.bytes(random.below(20))];
      if (fd === 0) send(writer, { type: "status", text: `é${bytes}` });
      else sendBytes(writer, fd, bytes);
      sent.push(...(fd === 0 ? [`é${bytes}`] : Array.from(bytes, (byte) => [fd, byte])));
    }
    const read = frameReader(
      ({ text }) => received.push(text),
      (fd, bytes) => received.push(...Array.from(bytes, (byte) => [fd, byte])),
    );
    const stream = Buffer.concat(written);
    for (let at = 0, size = 0; at < stream.length; at += size) {
      size = 1 + random.below(12);
      read(stream.subarray(at, at + size));
    }
    assert.deepEqual(received, sent);
  }
});
