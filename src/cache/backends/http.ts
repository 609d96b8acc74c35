// A cache on any server that takes GET and PUT. All names lie directly below its URL, so it need make no folders.

import { createReadStream } from "node:fs";
import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { ActionResult } from "../../action/action.ts";
import type { FileEntry } from "../../action/entry.ts";
import { badSetting } from "../../config/bad-setting.ts";
import type { Config } from "../../config/config.ts";
import { sha256 } from "../../fs/digest.ts";
import { type HeaderValues, readAtMost, send } from "../../net/connection.ts";
import { retryAfterMs } from "../../net/retries.ts";
import { errorCode, Failure } from "../../support/failure.ts";
import type { Environment } from "../../support/platform.ts";
import { Semaphore } from "../../support/semaphore.ts";
import type { Cache, CacheHit, CacheOptions, CacheRequest, Locate } from "../cache.ts";
import { pack, unpack } from "../packed-result.ts";
import { receiveFile } from "../receive-blob.ts";
import { isServiceFault, Service, ServiceError, type ServiceFault } from "../service.ts";
import { type RemoteStore, SharedCache } from "../shared-cache.ts";

/** Far above any real result, which holds names, at most a few megabytes of files, and what the command printed. */
const LARGEST_RESULT_BYTES = 256 * 1024 * 1024;

/** Please's names have 40 digits, so one server can serve both tools. */
const resultName = (key: string): string => sha256(`plzpex result 1 ${key}`);

function faultOf(status: number, method: string): ServiceFault {
  if (status === 408 || status === 429 || (status >= 500 && status !== 501 && status !== 507)) return "transient";
  if (method === "PUT") return [400, 409, 413].includes(status) ? "rejected" : "refused";
  return method === "HEAD" || status === 404 || status === 410 || status === 416 ? "missing" : "fatal";
}

interface Request {
  readonly method: "GET" | "HEAD" | "PUT";
  readonly name: string;
  /** How much is to move, for the time limit. */
  readonly size?: number;
  readonly offset?: number;
  readonly body?: Buffer | Readable;
}

class HttpStore implements RemoteStore {
  readonly #service: Service;
  readonly #url: URL;
  readonly #env: Environment;
  readonly #slots: Semaphore;
  /** Digests whose copy on the server is to be written over. */
  readonly #damaged = new Set<string>();

  constructor(service: Service, url: URL, env: Environment, requestsAtOnce: number) {
    this.#service = service;
    this.#url = url;
    this.#env = env;
    this.#slots = new Semaphore(requestsAtOnce);
  }

  async read({ key }: CacheRequest): Promise<CacheHit | undefined> {
    const bytes = await this.#whole(() => ({ method: "GET", name: resultName(key) }));
    return bytes && unpack(key, bytes, (entry, to) => this.#download(entry, to));
  }

  async write({ key }: CacheRequest, result: ActionResult, locate: Locate): Promise<void> {
    const { bytes, apart } = pack(key, result, locate);
    // Files first, so that no reader finds a result without them.
    await Promise.all(apart.map((entry) => this.#upload(entry, locate(entry))));
    await this.#whole(() => ({ method: "PUT", name: resultName(key), size: bytes.length, body: bytes }));
  }

  async #download(entry: FileEntry, to: string): Promise<boolean> {
    const { digest: name, size } = entry;
    const intact = await this.#slots.run(() =>
      receiveFile(this.#service, entry, to, (offset) => this.#exchange({ method: "GET", name, size, offset })),
    );
    if (!intact) this.#damaged.add(name);
    return intact;
  }

  async #upload({ digest: name, size }: FileEntry, path: string): Promise<void> {
    if (!this.#damaged.delete(name) && (await this.#whole(() => ({ method: "HEAD", name })))) return;
    await this.#whole(() => ({ method: "PUT", name, size, body: createReadStream(path, { end: size - 1 }) }));
  }

  /** The response's body; nothing if the server has no such name. */
  #whole(request: () => Request): Promise<Buffer | undefined> {
    const once = () => readAtMost(this.#exchange(request()), LARGEST_RESULT_BYTES);
    return this.#slots
      .run(() => this.#service.retrying(once))
      .catch((error) => (isServiceFault(error, "missing") ? undefined : Promise.reject(error)));
  }

  async *#exchange({ method, name, size = 0, offset = 0, body }: Request): AsyncIterable<Uint8Array> {
    const service = this.#service;
    const url = new URL(this.#url);
    url.pathname = `${url.pathname.replace(/\/+$/, "")}/${name}`;
    const headers: HeaderValues = {
      ...(body && { "content-length": String(size), "content-type": "application/octet-stream" }),
      ...(offset > 0 && { range: `bytes=${offset}-` }),
    };
    const tooSlow = (): void => service.giveUp(`no answer within ${service.allowanceMs() / 1000} s`);
    const overall = setTimeout(tooSlow, service.allowanceMs(size || LARGEST_RESULT_BYTES / 100));
    const silence = body ? undefined : setTimeout(tooSlow, service.allowanceMs());
    let response: IncomingMessage | undefined;
    try {
      response = await send(url, headers, this.#env, service.signal, { method, body });
      const { statusCode: status = 0, statusMessage } = response;
      if (status >= 300) {
        // Read to its end, a response leaves the connection open for the next request.
        for await (const _ of response);
        const message = `it answered ${method} with ${status} ${statusMessage}`;
        throw new ServiceError(faultOf(status, method), message, retryAfterMs(response));
      }
      let unwanted = status === 206 ? 0 : offset;
      for await (const chunk of response as AsyncIterable<Buffer>) {
        silence?.refresh();
        yield chunk.subarray(unwanted);
        unwanted = Math.max(0, unwanted - chunk.length);
      }
    } catch (error) {
      if (error instanceof ServiceError || errorCode(error) === "ENOENT") throw error;
      throw new ServiceError("transient", (error as Error).message || (errorCode(error) ?? "no connection"));
    } finally {
      clearTimeout(overall);
      clearTimeout(silence);
      if (body && !Buffer.isBuffer(body)) body.destroy();
    }
  }
}

function httpUrl(config: Config): URL {
  const text = config.text("Cache.HttpUrl");
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  const hint = "write it as `https://cache.example.com/plz`";
  // Without a scheme, a password would not be recognised and hidden.
  if (text.includes("@")) throw new Failure("config", "`[Cache] HttpUrl` is not an HTTP URL", { hint });
  throw badSetting(config, "Cache.HttpUrl", `\`${text}\` is not an HTTP URL`, hint);
}

export function openHttpCache({ config, env, signal, warn }: CacheOptions): Cache {
  const url = httpUrl(config);
  const service = new Service({
    name: `the cache at \`${url.origin}${url.pathname}\``,
    hint: "check `[Cache] HttpUrl`; `-o cache.httpurl:` builds without it",
    timeoutMs: config.milliseconds("Cache.HttpTimeout"),
    retries: config.integer("Cache.HttpRetry"),
    signal,
    warn,
  });
  const requestsAtOnce = config.integer("Cache.HttpConcurrentRequestLimit");
  const writeSetting = config.boolean("Cache.HttpWriteable") ? "[Cache] HttpWriteable" : undefined;
  return new SharedCache(service, new HttpStore(service, url, env, requestsAtOnce), writeSetting);
}
