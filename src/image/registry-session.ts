// Requests to one repository of a registry, which handle its scheme, login challenges, redirects and retries.
import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { basicAuthorization, type HeaderValues, readAtMost, send } from "../net/connection.ts";
import { MOST_REDIRECTS, type Transfer } from "../net/download.ts";
import { retryAfterMs, retryDelayMs, TRANSIENT_CODES, TRANSIENT_STATUSES } from "../net/retries.ts";
import { errorCode, Failure } from "../support/failure.ts";
import { parseJson } from "../support/text.ts";
import { type Credentials, credentialsFor } from "./credentials.ts";
import { HUB, type Reference } from "./reference.ts";

export interface Request {
  readonly method?: string;
  readonly headers?: HeaderValues;
  /** Called again for each attempt. */
  readonly body?: () => Buffer | Readable;
  /** For a request that cannot be sent twice: how often the caller has started over. See `StartOver`. */
  readonly restarts?: number;
}

/** Thrown, once the wait is over, in place of repeating a request that has `restarts`. */
export class StartOver extends Error {}

/** Registries are told to take manifests up to 4 MB, and tokens and errors are far smaller. */
const LARGEST_DOCUMENT = 8 << 20;

export async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const body = await readAtMost(response, LARGEST_DOCUMENT);
  if (body) return body;
  throw new Failure("build", "the registry sent a document over the limit of 8 MiB", {
    hint: "check that the reference names an image",
  });
}

async function jsonOf<T>(response: IncomingMessage): Promise<Partial<T>> {
  return parseJson((await bodyOf(response)).toString()) ?? {};
}

export function sending(bytes: Buffer, type: string): Pick<Request, "headers" | "body"> {
  return { headers: { "content-type": type, "content-length": `${bytes.length}` }, body: () => bytes };
}

const isLoopback = ({ hostname }: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

export class RegistrySession {
  readonly name: string;
  readonly #reference: Reference;
  readonly #actions: string;
  readonly #transfer: Transfer;
  readonly #root: URL;
  #authorization: Promise<string | undefined> = Promise.resolve(undefined);
  #credentials: Credentials | undefined;

  constructor(reference: Reference, actions: "pull" | "pull,push", transfer: Transfer) {
    const { registry, repository, insecure } = reference;
    this.name = `${registry}/${repository}`;
    this.#reference = reference;
    this.#actions = actions;
    this.#transfer = transfer;
    this.#root = new URL(
      `${insecure ? "http" : "https"}://${registry === HUB.name ? HUB.api : registry}/v2/${repository}/`,
    );
  }

  /** `path` is relative to the repository, or is a `Location` that the registry gave. */
  url(path: string): URL {
    return new URL(path, this.#root);
  }

  /** Any status but an `expected` one is a `Failure`. `doing` names the operation in its message. */
  async request(
    path: string,
    expected: readonly number[],
    doing: string,
    request: Request = {},
  ): Promise<IncomingMessage> {
    const used = this.#authorization;
    let response = await this.#follow(path, request, await used);
    const challenge = response.headers["www-authenticate"];
    if (response.statusCode === 401 && challenge) {
      response.resume();
      // Parallel requests share one login, and an expired token is renewed.
      if (this.#authorization === used) this.#authorization = this.#answer(challenge);
      response = await this.#follow(path, request, await this.#authorization);
    }
    if (expected.includes(response.statusCode ?? 0)) return response;
    throw await this.#refusal(response, doing);
  }

  async #follow(path: string, request: Request, authorization: string | undefined): Promise<IncomingMessage> {
    let url = this.url(path);
    for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
      // Blobs often lie with another server, which must not see the login.
      const isOwn = url.origin === this.#root.origin;
      const headers = { ...request.headers, ...(authorization && isOwn && { authorization }) };
      const response = await this.#send(url, { ...request, headers });
      const { statusCode = 0, headers: answered } = response;
      // The other server may not ask for a login either.
      if (!isOwn) delete answered["www-authenticate"];
      if (statusCode < 300 || statusCode > 399 || !answered.location) return response;
      response.resume();
      url = new URL(answered.location, url);
    }
    throw new Failure("build", `\`${this.name}\` redirects more than ${MOST_REDIRECTS} times`, {
      hint: "check the reference, and any proxy in `https_proxy`",
    });
  }

  async #send(url: URL, { method = "GET", headers = {}, body, restarts }: Request): Promise<IncomingMessage> {
    const { env, signal } = this.#transfer;
    for (let tries = restarts ?? 0; ; tries++) {
      let delay = retryDelayMs(tries);
      try {
        const response = await send(url, headers, env, signal, { method, body: body?.() });
        delay = retryDelayMs(tries, retryAfterMs(response));
        if (delay === undefined || !TRANSIENT_STATUSES.includes(response.statusCode ?? 0)) return response;
        response.resume();
      } catch (error) {
        signal.throwIfAborted();
        const code = errorCode(error);
        if (!code || !(error instanceof Error)) throw error;
        const speaksPlainly = code === "EPROTO" && url.protocol === "https:" && url.host === this.#root.host;
        // As in Docker, a registry on this machine need not have a certificate.
        if (speaksPlainly && isLoopback(url)) {
          url.protocol = this.#root.protocol = "http:";
          continue;
        }
        if (delay === undefined || !TRANSIENT_CODES.includes(code)) {
          throw new Failure(
            "build",
            `cannot reach \`${url.host}\`: ${speaksPlainly ? "it does not speak HTTPS" : error.message || code}`,
            {
              hint: speaksPlainly
                ? "if you trust the network, start the reference with `http://`"
                : "check the registry's name, and any proxy or certificate that it needs",
            },
          );
        }
      }
      await sleep(delay, undefined, { signal });
      if (restarts !== undefined) throw new StartOver();
    }
  }

  async #answer(challenge: string): Promise<string | undefined> {
    this.#credentials ??= await credentialsFor(this.#reference, this.#transfer.env);
    const login = this.#credentials;
    if (login?.kind === "access-token") return `Bearer ${login.token.reveal()}`;
    const basic = login?.kind === "password" ? basicAuthorization(login.user, login.password) : undefined;
    if (!/^bearer\s/i.test(challenge)) return basic;

    const field = (name: string): string => new RegExp(`\\b${name}="([^"]*)"`, "i").exec(challenge)?.[1] ?? "";
    const realm = URL.canParse(field("realm")) ? new URL(field("realm")) : undefined;
    if (!realm || (realm.protocol !== "https:" && realm.protocol !== this.#root.protocol)) {
      throw new Failure(
        "build",
        `\`${this.#reference.registry}\` asks for a login at \`${field("realm")}\`, which is not an HTTPS address`,
        { hint: "if you trust the network, start the reference with `http://`" },
      );
    }
    const wanted = { service: field("service"), scope: `repository:${this.#reference.repository}:${this.#actions}` };
    let request: Request = { headers: basic ? { authorization: basic } : {} };
    if (login?.kind === "refresh-token") {
      const form = { ...wanted, grant_type: "refresh_token", client_id: "plzpex", refresh_token: login.token.reveal() };
      const bytes = Buffer.from(new URLSearchParams(form).toString());
      request = { method: "POST", ...sending(bytes, "application/x-www-form-urlencoded") };
    } else {
      for (const [name, value] of Object.entries(wanted)) realm.searchParams.set(name, value);
    }
    const response = await this.#send(realm, request);
    if (response.statusCode !== 200) throw await this.#refusal(response, "log in to");
    const { token, access_token } = await jsonOf<{ token: string; access_token: string }>(response);
    return `Bearer ${token ?? access_token}`;
  }

  async #refusal(response: IncomingMessage, doing: string): Promise<Failure> {
    const { statusCode, statusMessage } = response;
    const { errors } = await jsonOf<{ errors: { message?: string }[] }>(response);
    const reason = errors?.[0]?.message ?? statusMessage;
    const login = `\`docker login ${this.#reference.registry}\``;
    const forLogin = this.#credentials
      ? `the stored login was refused or may not do this; run ${login} again`
      : `log in with ${login}`;
    const forMissing = statusCode === 404 ? "check the repository's name, and the tag or digest" : undefined;
    return new Failure("build", `cannot ${doing} \`${this.name}\`: ${statusCode} ${reason}`, {
      hint: statusCode === 401 || statusCode === 403 ? forLogin : forMissing,
    });
  }
}
