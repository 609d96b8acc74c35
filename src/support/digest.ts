import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";

/** Lower-case hex. */
export function sha256(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

let chunk: Buffer | undefined;

/** Lower-case hex, in constant memory. */
export function digestFile(path: string, algorithm = "sha256"): string {
  chunk ??= Buffer.allocUnsafe(1 << 20);
  const hash = createHash(algorithm);
  const fd = openSync(path, "r");
  try {
    for (let size = readSync(fd, chunk); size > 0; size = readSync(fd, chunk)) hash.update(chunk.subarray(0, size));
  } finally {
    closeSync(fd);
  }
  return hash.digest("hex");
}
