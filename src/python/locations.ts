import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { INSTALL_ROOT } from "../support/installation.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

/** One of the scripts in `helpers`, as installed. */
export function helperScript(name: string): string {
  return join(INSTALL_ROOT, "src", "python", "helpers", `${name}.py`);
}

/** A folder of the user's cache. `name` ends in its format's version, as in `wheels-v1`. */
export function userCacheDir(env: Environment, name: string): string {
  const home = env.HOME || homedir();
  const usual = process.platform === "darwin" ? join(home, "Library", "Caches") : join(home, ".cache");
  return join(env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME) ? env.XDG_CACHE_HOME : usual, "plzpex", name);
}
