import { createHash, hash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";

/** Lower-case hex. */
export function sha256(data: string | Uint8Array): string {
  return hash("sha256", data);
}

let chunk: Buffer | undefined;

/** Lower-case hex, in constant memory. */
export function digestFile(path: string, algorithm = "sha256"): string {
  chunk ??= Buffer.allocUnsafe(1 << 20);
  const fd = openSync(path, "r");
  try {
    let filled = 0;
    for (let size = -1; size !== 0 && filled < chunk.length; filled += size) {
      size = readSync(fd, chunk, filled, chunk.length - filled, null);
    }
    // Setting up a hash object costs more than hashing a typical source file.
    if (filled < chunk.length) return hash(algorithm, chunk.subarray(0, filled));
    const hasher = createHash(algorithm);
    for (let size = filled; size > 0; size = readSync(fd, chunk)) hasher.update(chunk.subarray(0, size));
    return hasher.digest("hex");
  } finally {
    closeSync(fd);
  }
}

/** A hash as a rule writes it, without the `sha256: ` or other note that may lead it. */
export const bareHash = (written: string): string => written.replace(/^.*:|\s+/gs, "").toLowerCase();
