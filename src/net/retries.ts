// Which faults of a request are worth another try, and how long to wait before it.
import type { IncomingMessage } from "node:http";

export const TRANSIENT_CODES = ["ECONNRESET", "EPIPE", "ETIMEDOUT", "EAI_AGAIN", "ERR_STREAM_PREMATURE_CLOSE"];
export const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504];

const DELAYS_MS = [200, 1000, 4000];
/** A server that asks for a longer wait is taken to have refused. */
const LONGEST_DELAY_MS = 120_000;

/** What the header `Retry-After` asks for, which is a number of seconds or a date. */
export function retryAfterMs({ headers }: IncomingMessage): number {
  const text = headers["retry-after"]?.trim() ?? "";
  // The server's own clock is the one that its dates go by.
  const wait = /^\d+$/.test(text)
    ? 1000 * Number(text)
    : Date.parse(text) - (Date.parse(headers.date ?? "") || Date.now());
  return wait || 0;
}

/** The wait after this many earlier retries. Nothing if it is time to give up. */
export function retryDelayMs(retries: number, askedMs = 0): number | undefined {
  const usual = DELAYS_MS[retries];
  return usual === undefined || askedMs > LONGEST_DELAY_MS ? undefined : Math.max(usual, askedMs);
}
