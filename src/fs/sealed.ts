// JSON on one line behind a checksum, so that a cut-off or altered record reads as absent rather than as wrong.
import { sha256 } from "./digest.ts";

const CHECKSUM_LENGTH = 16;
const checksum = (json: string): string => sha256(json).slice(0, CHECKSUM_LENGTH);

export function seal(value: unknown): string {
  const json = JSON.stringify(value);
  return checksum(json) + json;
}

/** The caller vouches for the type: the line is in a versioned place, and the checksum shows that `seal` wrote it. */
export function unseal<T>(line: string): T | undefined {
  const json = line.slice(CHECKSUM_LENGTH);
  try {
    return line.startsWith(checksum(json)) ? (JSON.parse(json) as T) : undefined;
  } catch {
    return undefined;
  }
}
