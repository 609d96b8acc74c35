// The action cache of a Remote Execution API server, as `[Remote]` configures it. The protocol is in `../reapi/`.

import { resolve } from "node:path";
import { badSetting } from "../../config/bad-setting.ts";
import { expandHome } from "../../fs/paths.ts";
import { readFileIfPresent } from "../../fs/read-write.ts";
import { Secret } from "../../support/secret.ts";
import { decodeSource } from "../../support/text.ts";
import type { Cache, CacheOptions } from "../cache.ts";
import type { Address } from "../reapi/channel.ts";
import { ReapiServer } from "../reapi/server.ts";
import { Service } from "../service.ts";
import { SharedCache } from "../shared-cache.ts";

const RETRIES = 4;

function readToken({ config, root, env }: CacheOptions): Secret | undefined {
  const path = config.text("Remote.TokenFile");
  if (path === "") return undefined;
  const bytes = readFileIfPresent(resolve(root, expandHome(path, env)));
  let token = "";
  try {
    token = bytes ? decodeSource(path, bytes).text.trim() : "";
  } catch {
    // The usual error would show the token.
  }
  if (/^[\x21-\x7e]+$/.test(token)) return new Secret(token);
  const fault = bytes ? "does not hold a token on one line" : "does not exist";
  const hint = "put the token there, or build with `-o remote.url:`";
  throw badSetting(config, "Remote.TokenFile", `\`${path}\` ${fault}`, hint);
}

function address(
  { config, root, env }: CacheOptions,
  name: "Remote.URL" | "Remote.CASURL",
  token: Secret | undefined,
): Address {
  const text = config.text(name);
  const socket = /^unix:(?:\/\/)?(.+)$/.exec(text)?.[1];
  if (socket !== undefined)
    return { target: `unix:${resolve(root, expandHome(socket, env))}`, secure: false, token, env };
  const [, scheme, target] = /^(?:(grpcs?|https?):\/\/)?((?:[\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?)\/?$/i.exec(text) ?? [];
  if (target === undefined) {
    const hint = "write `HOST:PORT`, `grpcs://HOST:PORT`, `grpc://HOST:PORT` or `unix:PATH`";
    throw badSetting(config, name, `\`${text}\` is not a server's address`, hint);
  }
  return { target: `dns:${target}`, secure: scheme ? /s$/i.test(scheme) : config.boolean("Remote.Secure"), token, env };
}

export function openReapiCache(options: CacheOptions): { cache: Cache; server: ReapiServer } {
  const { config, signal, warn } = options;
  const token = readToken(options);
  const executor = address(options, "Remote.URL", token);
  const storage = config.text("Remote.CASURL") === "" ? undefined : address(options, "Remote.CASURL", token);
  const aboutTls = executor.secure ? ", and set `Secure = false` if the server has no TLS" : "";
  const service = new Service({
    name: `the remote service at \`${config.text("Remote.URL")}\``,
    hint: `check \`[Remote]\`${aboutTls}; \`-o remote.url:\` builds without it`,
    timeoutMs: config.milliseconds("Remote.Timeout"),
    retries: RETRIES,
    secret: token,
    signal,
    warn,
  });
  const server = new ReapiServer(service, config.text("Remote.Instance"), executor, storage);
  const writeSetting = config.boolean("Remote.Writeable") ? "[Remote] Writeable" : undefined;
  return { cache: new SharedCache(service, server, writeSetting), server };
}
