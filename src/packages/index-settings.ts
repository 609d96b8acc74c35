// The user's settings for pip and uv. Each client reads its own; we read them so that uv can obey pip's too.

import { readdirSync, statSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { readFileIfPresent } from "../fs/read-write.ts";
import { isSettled } from "../fs/stamp.ts";
import { parseIni } from "../python/project/ini.ts";
import type { Environment } from "../support/platform.ts";

export interface IndexSettings {
  /** pip's, by their long option names, such as `index-url`. */
  readonly pip: ReadonlyMap<string, string>;
  /** The text of each variable and file in which uv's indexes may be named. */
  readonly uv: readonly string[];
}

const PIP_INDEX_OPTIONS = ["index-url", "extra-index-url", "find-links", "no-index"];
const UV_INDEX_VARIABLES = ["UV_DEFAULT_INDEX", "UV_INDEX", "UV_INDEX_URL", "UV_EXTRA_INDEX_URL", "UV_FIND_LINKS"];
const UV_INDEX_KEY = /^\s*(\[\[(tool\.uv\.)?index\]\]|(index|index-url|extra-index-url|no-index|find-links)\s*=)/m;

const textOf = (path: string | undefined): string => (path && readFileIfPresent(path)?.toString()) ?? "";
const isSet = (value: string | undefined): boolean => /^(1|true|yes|on)$/i.test(value ?? "");
const wordsOf = (value: string | undefined): string[] => value?.match(/\S+/g) ?? [];
const configHome = (env: Environment): string => env.XDG_CONFIG_HOME || join(env.HOME ?? "/", ".config");

/** Later files override earlier ones. */
function pipFiles(env: Environment, python: string): string[] {
  if (env.PIP_CONFIG_FILE === "/dev/null") return [];
  const home = env.HOME ?? "/";
  const system = [...(env.XDG_CONFIG_DIRS || "/etc/xdg").split(delimiter).map((dir) => join(dir, "pip")), "/etc"];
  const user = [join(home, ".pip"), join(home, "Library/Application Support/pip"), join(configHome(env), "pip")];
  const dirs = [...system, ...(env.PIP_CONFIG_FILE ? [] : user), dirname(dirname(python))];
  return [...dirs.map((dir) => join(dir, "pip.conf")), ...(env.PIP_CONFIG_FILE ? [env.PIP_CONFIG_FILE] : [])];
}

function pipSettings(env: Environment, python: string): Map<string, string> {
  const settings = new Map<string, string>();
  const set = (name: string, value: string): unknown =>
    settings.set(name.toLowerCase().replaceAll("_", "-"), value.trim());
  const files = pipFiles(env, python).map((path) => parseIni(textOf(path).replace(/^\uFEFF/, "")));
  for (const heading of ["global", "install"]) {
    for (const [name, lines] of files.flatMap((file) => [...(file.get(heading) ?? [])])) set(name, lines.join("\n"));
  }
  for (const [name, value] of Object.entries(env)) if (name.startsWith("PIP_") && value) set(name.slice(4), value);
  return settings;
}

function uvSettings(env: Environment, cwd: string): string[] {
  const texts = [env.UV_CONFIG_FILE, join(configHome(env), "uv/uv.toml"), "/etc/uv/uv.toml"].map(textOf);
  for (let dir = cwd, below = ""; dir !== below; [below, dir] = [dir, dirname(dir)]) {
    const project = textOf(join(dir, "pyproject.toml")).split(/^(?=\[)/m);
    texts.push(textOf(join(dir, "uv.toml")), ...project.filter((section) => /^\[+tool\.uv\b/.test(section)));
  }
  const files = isSet(env.UV_NO_CONFIG) ? [] : texts.filter((text) => UV_INDEX_KEY.test(text));
  return [...UV_INDEX_VARIABLES.flatMap((name) => env[name] || []), ...files];
}

export function readIndexSettings(env: Environment, python: string, cwd: string): IndexSettings {
  return { pip: pipSettings(env, python), uv: uvSettings(env, cwd) };
}

/** Text in which the URLs of the user's indexes stand with their logins, those from `UV_INDEX_<NAME>_…` included. */
export function credentialTexts(settings: IndexSettings, env: Environment): string[] {
  const named = settings.uv
    .flatMap((text) => text.split(/^(?=\[)/m))
    .flatMap((section) => {
      const value = (key: string): string | undefined =>
        new RegExp(`\\b${key}\\s*=\\s*["']([^"']+)`).exec(section)?.[1];
      const inVariable = [...section.matchAll(/(?:^| )([\w.-]+)=(https?:\S+)/g)].map(([, name, url]) => [name, url]);
      return [[value("name"), value("url")], ...inVariable];
    })
    .flatMap(([name = "", url = ""]) => {
      const prefix = `UV_INDEX_${name.toUpperCase().replace(/\W/g, "_")}`;
      const login = [env[`${prefix}_USERNAME`], env[`${prefix}_PASSWORD`]].map((part) =>
        encodeURIComponent(part ?? ""),
      );
      return login.join("") ? url.replace("://", () => `://${login.join(":").replaceAll("'", "%27")}@`) : [];
    });
  return [...named, ...settings.uv, ...pipIndexFlags(settings)];
}

/** pip's indexes, as flags that both clients take. */
export function pipIndexFlags({ pip }: IndexSettings): string[] {
  return PIP_INDEX_OPTIONS.flatMap((name) => {
    if (name === "no-index") return isSet(pip.get(name)) ? ["--no-index"] : [];
    return wordsOf(pip.get(name)).map((value) => `--${name}=${value}`);
  });
}

/** pip's ways of connecting, as variables that uv and our own downloads read. The user's own variables win. */
export function withPipConnection({ pip }: IndexSettings, env: Environment): Environment {
  const proxy = Object.keys(env).some((name) => /^(https?|all)_proxy$/i.test(name)) ? undefined : pip.get("proxy");
  return {
    SSL_CERT_FILE: pip.get("cert") ?? env.REQUESTS_CA_BUNDLE,
    SSL_CLIENT_CERT: pip.get("client-cert"),
    UV_INSECURE_HOST: pip.has("trusted-host") ? wordsOf(pip.get("trusted-host")).join(" ") : undefined,
    HTTP_PROXY: proxy,
    HTTPS_PROXY: proxy,
    ...env,
  };
}

/** Returns nothing for a find-links place on the web. */
export function localPath(place: string, cwd: string): string | undefined {
  if (/^https?:/.test(place)) return undefined;
  return /^file:\/\/(localhost)?\//.test(place) ? fileURLToPath(place) : resolve(cwd, place.replace(/^file:/, ""));
}

/** What a find-links place or an index on this machine holds, since its files can change under the same names. */
export function localListing(place: string, cwd: string, recursive = false): unknown {
  const path = localPath(place, cwd);
  if (path === undefined) return undefined;
  const isDirectory = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const names = isDirectory ? readdirSync(path, { recursive, encoding: "utf8" }).sort() : [""];
  return names.map((name) => {
    const stats = statSync(join(path, name), { throwIfNoEntry: false });
    // A file that could still change unnoticed gets an entry that no later listing will match.
    return [name, stats?.size, stats?.mtimeMs, isSettled(stats, Date.now()) ? stats?.ctimeMs : Math.random()];
  });
}
