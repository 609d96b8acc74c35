import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import type { Environment } from "./platform.ts";

/** The folder for all that plz keeps for this user between repositories. Each cache takes a versioned folder in it. */
export function userCacheDir(env: Environment): string {
  const configured = env.XDG_CACHE_HOME;
  if (configured && isAbsolute(configured)) return join(configured, "plzpex");
  return join(env.HOME || homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "plzpex");
}
