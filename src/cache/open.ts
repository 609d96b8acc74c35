// Opens the caches that the configuration asks for. To add one, write a file in `backends/` and list it here.

import { resolve } from "node:path";
import { expandHome } from "../fs/paths.ts";
import { userCacheDir } from "../support/user-cache.ts";
import { LocalCache } from "./backends/local.ts";
import type { Cache, CacheOptions } from "./cache.ts";
import type { ReapiServer } from "./reapi/server.ts";

/** Gives nothing if `[Cache] Dir` is set empty, which turns the local cache off. */
export function localCacheDir({
  root,
  config,
  env,
}: Pick<CacheOptions, "root" | "config" | "env">): string | undefined {
  if (!config.setting("Cache.Dir")) return userCacheDir(env);
  const dir = config.text("Cache.Dir");
  return dir === "" ? undefined : resolve(root, expandHome(dir, env));
}

function openLocalCache(options: CacheOptions): Cache | undefined {
  const { config, warn } = options;
  const dir = localCacheDir(options);
  const limit = { high: config.bytes("Cache.DirCacheHighWaterMark"), low: config.bytes("Cache.DirCacheLowWaterMark") };
  return dir === undefined
    ? undefined
    : new LocalCache(dir, config.boolean("Cache.DirClean") ? limit : undefined, warn);
}

/** The nearest cache comes first. A back end is loaded only if it is used. The `server` may also execute actions. */
export async function openCaches(options: CacheOptions): Promise<{ caches: Cache[]; server: ReapiServer | undefined }> {
  const { config } = options;
  const http = config.text("Cache.HttpUrl") ? (await import("./backends/http.ts")).openHttpCache(options) : undefined;
  const reapi = config.text("Remote.URL") ? (await import("./backends/reapi.ts")).openReapiCache(options) : undefined;
  const caches = [openLocalCache(options), http, reapi?.cache].filter((cache) => cache !== undefined);
  return { caches, server: reapi?.server };
}
