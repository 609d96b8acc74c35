// Reads `[Remote]` and the HTTP keys of `[Cache]`.
import { resolve } from "node:path";
import type { Config } from "../config/config.ts";
import type { SettingName } from "../config/schema.ts";
import type { Context } from "../engine/context.ts";
import { readFileIfPresent } from "../fs/files.ts";
import { Failure } from "../support/failure.ts";
import { compareText, decodeSource } from "../support/text.ts";
import type { Address } from "./reapi/channel.ts";
import type { Worker } from "./request.ts";

type Parts = Pick<Context, "config" | "graph" | "host" | "userEnv">;

function badSetting(config: Config, name: SettingName, message: string, hint: string): Failure {
  return new Failure("config", message, { span: config.setting(name)?.origin, hint });
}

export function httpUrl(config: Config): URL {
  const text = config.text("Cache.HttpUrl");
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  const hint = "write it as `https://cache.example.com/plz`";
  // The line is not shown if it may hold a password.
  if (text.includes("@")) throw new Failure("config", "`[Cache] HttpUrl` is not an HTTP URL", { hint });
  throw badSetting(config, "Cache.HttpUrl", `\`${text}\` is not an HTTP URL`, hint);
}

export function readToken({ config, graph, host }: Parts): string | undefined {
  const path = config.text("Remote.TokenFile");
  if (path === "") return undefined;
  const bytes = readFileIfPresent(resolve(graph.root, host.expandHome(path)));
  let token = "";
  try {
    token = bytes ? decodeSource(path, bytes).text.trim() : "";
  } catch {
    // The usual error would show the token.
  }
  if (/^[\x21-\x7e]+$/.test(token)) return token;
  const fault = bytes ? "does not hold a token on one line" : "does not exist";
  throw badSetting(
    config,
    "Remote.TokenFile",
    `\`${path}\` ${fault}`,
    "put the token there, or build with `-o remote.url:`",
  );
}

export function address(parts: Parts, name: "Remote.URL" | "Remote.CASURL", token: string | undefined): Address {
  const { config, graph, host, userEnv: env } = parts;
  const text = config.text(name);
  const socket = /^unix:(?:\/\/)?(.+)$/.exec(text)?.[1];
  if (socket !== undefined)
    return { target: `unix:${resolve(graph.root, host.expandHome(socket))}`, secure: false, token, env };
  const [, scheme, target] = /^(?:(grpcs?|https?):\/\/)?((?:[\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?)\/?$/i.exec(text) ?? [];
  if (target === undefined) {
    throw badSetting(
      config,
      name,
      `\`${text}\` is not a server's address`,
      "write `HOST:PORT`, `grpcs://HOST:PORT`, `grpc://HOST:PORT` or `unix:PATH`",
    );
  }
  return { target: `dns:${target}`, secure: scheme ? /s$/i.test(scheme) : config.boolean("Remote.Secure"), token, env };
}

export function platform(config: Config): Worker["platform"] {
  const properties = [...new Set(config.list("Remote.Platform"))].map((text) => {
    const [, name, value = ""] = /^([^=]+?)\s*=\s*(.*)$/s.exec(text) ?? [];
    if (name !== undefined) return { name, value };
    throw badSetting(
      config,
      "Remote.Platform",
      `\`${text}\` is not a property`,
      "write it as `NAME=VALUE`, such as `OSFamily=linux`",
    );
  });
  return properties.sort((a, b) => compareText(a.name, b.name) || compareText(a.value, b.value));
}
