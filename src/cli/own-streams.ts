import type { ClientStreams } from "../server/client.ts";
import { writeAll } from "../support/streams.ts";
import { isTerminal } from "../support/tty.ts";

export const ownStreams: ClientStreams = {
  write: writeAll,
  isTerminal,
  windowSize: () => (isTerminal(2) ? { columns: process.stderr.columns, rows: process.stderr.rows } : undefined),
  onResize: (listener) => void process.stderr.on("resize", listener),
};
