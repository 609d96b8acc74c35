import { realpathSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { CONFIG_FILE_NAME, type LoadedConfig, loadConfig } from "../config/load.ts";
import { readFileIfPresent } from "../fs/read-write.ts";
import { Failure } from "../support/failure.ts";
import { parsePlatform } from "../support/platform.ts";
import type { GlobalFlags } from "./global-flags.ts";

const isRoot = (dir: string): boolean =>
  statSync(join(dir, CONFIG_FILE_NAME), { throwIfNoEntry: false })?.isFile() ?? false;

/** The real path of the repository that the command works in, if there is one. */
export function locateRoot(globals: GlobalFlags): string | undefined {
  const given = globals.repo_root ?? process.env.PLZ_REPO_ROOT;
  if (given) {
    if (isRoot(resolve(given))) return realpathSync(given);
    throw new Failure("usage", `\`${given}\` is not a repository: it has no ${CONFIG_FILE_NAME}`, {
      hint: "run `plz init` there, or correct `--repo_root` or `PLZ_REPO_ROOT`",
    });
  }
  for (let dir = process.cwd(); ; dir = dirname(dir)) {
    if (isRoot(dir)) return dir;
    if (dir === dirname(dir)) return undefined;
  }
}

export function requireRoot(globals: GlobalFlags): string {
  const root = locateRoot(globals);
  if (root !== undefined) return root;
  throw new Failure("usage", `there is no ${CONFIG_FILE_NAME} in this folder or any above it`, {
    hint: "run `plz init` at the top of the repository, or build a pex without one with `plz pex`",
  });
}

const listFromEnv = (name: string): string[] => process.env[name]?.split(";").filter(Boolean) ?? [];

/** The repository's settings under the command line's flags and their environment equivalents. */
export function readConfig(root: string, globals: GlobalFlags, read = readFileIfPresent): LoadedConfig {
  const buildConfig = globals.config ?? process.env.PLZ_BUILD_CONFIG;
  return loadConfig({
    root,
    read,
    env: process.env,
    platform: globals.arch === undefined ? undefined : parsePlatform(globals.arch),
    profiles: globals.profile.length > 0 ? globals.profile : listFromEnv("PLZ_CONFIG_PROFILE"),
    overrides: [
      ...listFromEnv("PLZ_OVERRIDES"),
      ...globals.override,
      ...(globals.http_proxy ? [`build.httpproxy:${globals.http_proxy}`] : []),
      ...(buildConfig ? [`build.config:${buildConfig}`] : []),
      ...(globals.arch ? [`build.arch:${globals.arch}`] : []),
    ],
  });
}
