import { constants, copyFileSync, createWriteStream, rmSync, statSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { errorCode } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { withoutLogins } from "../support/secret.ts";
import { authorizationInNetrc, authorizationInUrl, type HeaderValues, send } from "./connection.ts";
import { retryAfterMs, retryDelayMs, TRANSIENT_CODES, TRANSIENT_STATUSES } from "./retries.ts";

export interface Transfer {
  /** The user's environment. */
  readonly env: Environment;
  readonly signal: AbortSignal;
  readonly progress: (status: string) => void;
  /** Is told of each download once it has ended, with a URL that is safe to show. */
  readonly downloaded?: ((url: string, fault?: string) => void) | undefined;
}

/** Why one URL gave no file. The message is safe to show. */
export class DownloadError extends Error {
  readonly transient: boolean;
  readonly retryAfterMs: number;

  constructor(reason: string, transient = false, retryAfterMs = 0) {
    super(reason);
    this.transient = transient;
    this.retryAfterMs = retryAfterMs;
  }
}

export const MOST_REDIRECTS = 10;

/** Hides the query as well as the password, since it may hold a token. */
export function shownUrl(url: string): string {
  return withoutLogins(url).replace(/\?.*/, "?…");
}

function webUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new DownloadError(
    base ? "it redirects to something that is not a web address" : "it is not an http, https or file URL",
  );
}

async function follow(first: URL, given: HeaderValues, { env, signal }: Transfer): Promise<IncomingMessage> {
  const authorization = authorizationInUrl(first);
  let headers = { ...(authorization && { authorization }), ...given };
  let url = first;
  for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
    // Any header may be a secret, meant for the first server only.
    const response = await send(url, url.origin === first.origin ? headers : {}, env, signal);
    const { statusCode = 0, statusMessage, headers: answered } = response;
    if (statusCode === 200) return response;
    response.destroy();
    // The login for any machine is given only on request, since a public server refuses a login that it does not know.
    const isAsked = statusCode === 401 && url.origin === first.origin && !headers.authorization;
    const fallback = isAsked && !authorizationInNetrc(url.hostname, env) && authorizationInNetrc(undefined, env);
    if (fallback) {
      headers = { ...headers, authorization: fallback };
      continue;
    }
    if (!answered.location || statusCode < 300 || statusCode > 399) {
      const isTransient = TRANSIENT_STATUSES.includes(statusCode);
      throw new DownloadError(`${statusCode} ${statusMessage}`, isTransient, retryAfterMs(response));
    }
    url = webUrl(answered.location, url);
  }
  throw new DownloadError(`it redirects more than ${MOST_REDIRECTS} times`);
}

async function attempt(url: URL, headers: HeaderValues, path: string, transfer: Transfer): Promise<void> {
  const response = await follow(url, headers, transfer);
  const total = Number(response.headers["content-length"]);
  const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);
  let [received, shown] = [0, ""];
  response.on("data", (chunk: Buffer) => {
    received += chunk.length;
    const status = `${megabytes(received)}${total ? ` of ${megabytes(total)}` : ""} MB`;
    if (status !== shown) transfer.progress(status);
    shown = status;
  });
  await pipeline(response, createWriteStream(path), { signal: transfer.signal });
}

function explain(error: unknown): DownloadError {
  if (error instanceof DownloadError) return error;
  const code = errorCode(error);
  if (!code || !(error instanceof Error)) throw error;
  if (code === "ERR_INVALID_URL") return new DownloadError("the proxy setting is not a URL");
  const reason = code === "ECONNRESET" ? "the connection was cut" : error.message || code;
  return new DownloadError(withoutLogins(reason), TRANSIENT_CODES.includes(code));
}

function copyLocal(url: string, path: string): void {
  if (!/^file:\/\/(localhost)?\//.test(url)) throw new DownloadError("a file URL needs an absolute path: file:///…");
  const source = fileURLToPath(url);
  if (!statSync(source, { throwIfNoEntry: false })?.isFile()) throw new DownloadError("there is no such file");
  copyFileSync(source, path, constants.COPYFILE_FICLONE);
}

/** Writes what `url` holds to `path`, retrying after transient faults. Throws a `DownloadError` and leaves no file. */
export async function download(
  url: string,
  path: string,
  transfer: Transfer,
  headers: HeaderValues = {},
): Promise<void> {
  for (let tries = 0; ; tries++) {
    try {
      if (url.startsWith("file:")) copyLocal(url, path);
      else await attempt(webUrl(url), headers, path, transfer);
      return transfer.downloaded?.(shownUrl(url));
    } catch (error) {
      rmSync(path, { force: true });
      transfer.signal.throwIfAborted();
      const fault = explain(error);
      const delay = retryDelayMs(tries, fault.retryAfterMs);
      if (!fault.transient || delay === undefined) {
        transfer.downloaded?.(shownUrl(url), fault.message);
        throw fault;
      }
      transfer.progress(`${fault.message}; trying again`);
      await sleep(delay, undefined, { signal: transfer.signal });
    }
  }
}
