// How to reach a URL from this machine: proxies, certificates and stored passwords, as curl and pip read them.

import { readFileSync } from "node:fs";
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest, type RequestOptions } from "node:https";
import { BlockList, isIP } from "node:net";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { checkServerIdentity, createSecureContext, rootCertificates, type SecureContext } from "node:tls";
import { getOrAdd } from "../support/collections.ts";
import { forOneCommand } from "../support/command-scope.ts";
import { unlessSystemError } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { Secret } from "../support/secret.ts";
import { decodeLoosely } from "../support/text.ts";
import { parseNetrc } from "./netrc.ts";

export type HeaderValues = Readonly<Record<string, string>>;

const CERTIFICATE_VARIABLES = ["SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"];
const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];
const SILENCE_LIMIT_MS = 180_000;

const contexts = forOneCommand(new Map<string, SecureContext>());

const readable = (path: string | undefined): string[] =>
  (path && unlessSystemError(() => [readFileSync(path, "utf8")])) || [];

/** Node trusts only its own list, but a company's authority is in the system's, or in a file that a variable names. */
export function trustedAuthorities(env: Environment): SecureContext {
  const paths = [...new Set([...CERTIFICATE_VARIABLES.map((name) => env[name]), ...SYSTEM_BUNDLES])];
  const create = () => createSecureContext({ ca: [...rootCertificates, ...paths.flatMap(readable)] });
  return getOrAdd(contexts, paths.join("\0"), create);
}

function isExempt(url: URL, pattern: string): boolean {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const [network = "", bits] = pattern.split("/");
  if (bits !== undefined) {
    if (isIP(host) !== 4 || isIP(network) !== 4 || !(Number(bits) <= 32)) return false;
    const range = new BlockList();
    range.addSubnet(network, Number(bits));
    return range.check(host);
  }
  const domain = pattern.toLowerCase().replace(/^\*?\./, "");
  return pattern === "*" || [host, url.host].some((name) => `.${name}`.endsWith(`.${domain}`));
}

function proxyFor(url: URL, env: Environment): URL | undefined {
  const setting = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy = setting(`${url.protocol.slice(0, -1)}_proxy`) || setting("all_proxy");
  const exemptions = setting("no_proxy")?.match(/[^\s,]+/g) ?? [];
  if (!proxy || exemptions.some((pattern) => isExempt(url, pattern))) return undefined;
  return new URL(proxy.includes("://") ? proxy : `http://${proxy}`);
}

export function basicAuthorization(user: string, password: Secret): string {
  return `Basic ${Buffer.from(`${user}:${password.reveal()}`).toString("base64")}`;
}

export function authorizationInUrl({ username, password }: URL): string | undefined {
  const decode = (text: string): string =>
    text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
  return username || password ? basicAuthorization(decode(username), new Secret(decode(password))) : undefined;
}

/** With no host, it gives the login that the file has for any machine. */
export function authorizationInNetrc(host: string | undefined, env: Environment): string | undefined {
  const path = env.NETRC ?? (env.HOME && join(env.HOME, ".netrc"));
  const bytes = path ? unlessSystemError(() => readFileSync(path)) : undefined;
  const entry = bytes && parseNetrc(decodeLoosely(bytes)).find(({ machine }) => machine === host);
  return entry && basicAuthorization(entry.login, entry.password);
}

/** One request, which follows no redirect. Header names are in lower case. */
export async function send(
  url: URL,
  given: HeaderValues,
  env: Environment,
  signal: AbortSignal,
  { method = "GET", body }: { method?: string; body?: Buffer | Readable } = {},
): Promise<IncomingMessage> {
  const authorization = authorizationInUrl(url) ?? authorizationInNetrc(url.hostname, env);
  const headers: Record<string, string> = {
    "user-agent": "plzpex",
    // A server may compress its answer unless it is told not to, and digests are of the plain bytes.
    "accept-encoding": "identity",
    ...(authorization && { authorization }),
    ...given,
  };
  const options: RequestOptions & { secureContext?: SecureContext } = {
    method,
    headers,
    signal,
    timeout: SILENCE_LIMIT_MS,
  };
  const proxy = proxyFor(url, env);
  let server = new URL(url.origin + url.pathname + url.search);
  if (url.protocol === "https:" || proxy?.protocol === "https:") options.secureContext = trustedAuthorities(env);
  if (proxy && url.protocol === "https:") {
    const { HttpsProxyAgent } = await import("https-proxy-agent");
    options.agent = new HttpsProxyAgent(proxy, { secureContext: trustedAuthorities(env) });
    // For a server that is named by its address, the agent would check the certificate against `localhost`.
    options.checkServerIdentity = (_, certificate) =>
      checkServerIdentity(url.hostname.replace(/^\[|\]$/g, ""), certificate);
  } else if (proxy) {
    const forProxy = authorizationInUrl(proxy);
    Object.assign(headers, { host: url.host }, forProxy && { "proxy-authorization": forProxy });
    options.path = server.href;
    server = new URL(proxy.origin);
  }
  return new Promise((resolve, reject) => {
    const request = (server.protocol === "https:" ? httpsRequest : httpRequest)(server, options, resolve);
    request.on("timeout", () =>
      request.destroy(Object.assign(new Error("the server fell silent"), { code: "ETIMEDOUT" })),
    );
    request.on("error", reject);
    if (body === undefined || Buffer.isBuffer(body)) request.end(body);
    else body.on("error", (error) => request.destroy(error)).pipe(request);
  });
}

/** Gives nothing, and stops reading, if there are more than `limit` bytes. */
export async function readAtMost(body: AsyncIterable<Uint8Array>, limit: number): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
