import { isAbsolute, join } from "node:path";
import { Failure } from "../support/failure.ts";
import { type Environment, HOST_PLATFORM, type Platform, platformName } from "../support/platform.ts";
import { decodeSource } from "../support/text.ts";
import type { Config } from "./config.ts";
import { ConfigMerger } from "./merge.ts";

export const CONFIG_FILE_NAME = ".plzconfig";
const MAX_CONFIG_BYTES = 1 << 20;

interface ConfigSources {
  /** Absolute. */
  readonly root: string;
  /** Takes an absolute path, and gives nothing for a missing file. */
  readonly read: (path: string) => Buffer | undefined;
  /** Locates the machine's and the user's files. Without it only the repository's are read, as for a subrepo. */
  readonly env?: Environment;
  /** The platform being built for; the host by default. */
  readonly platform?: Platform;
  readonly profiles?: readonly string[];
  /** Each as `section.key:value` or `section.subsection.key:value`. */
  readonly overrides?: readonly string[];
}

export interface LoadedConfig {
  readonly config: Config;
  readonly warnings: readonly Failure[];
}

function sharedFiles(env: NonNullable<ConfigSources["env"]>): string[] {
  const dirs = [
    "/etc/please",
    ...(env.XDG_CONFIG_DIRS?.split(":") ?? []),
    env.HOME && join(env.HOME, ".config", "please"),
    env.XDG_CONFIG_HOME,
  ];
  return [...new Set(dirs)].flatMap((dir) => (dir && isAbsolute(dir) ? [join(dir, "plzconfig")] : []));
}

/** The config files, lowest priority first. The repository's files are relative to its root. */
function layers({ env, platform = HOST_PLATFORM, profiles = [] }: ConfigSources): string[] {
  const own = ["", `_${platformName(platform)}`, ".local"].map((suffix) => CONFIG_FILE_NAME + suffix);
  const files = [...(env ? sharedFiles(env) : []), ...own];
  return files.flatMap((file) => [file, ...profiles.map((profile) => `${file}.${profile}`)]);
}

export function loadConfig(sources: ConfigSources): LoadedConfig {
  const merger = new ConfigMerger();
  const found: string[] = [];
  for (const path of layers(sources)) {
    const bytes = sources.read(isAbsolute(path) ? path : join(sources.root, path));
    if (!bytes) continue;
    if (bytes.length > MAX_CONFIG_BYTES) {
      throw new Failure("config", `${path} is larger than the limit of 1 MiB`, {
        hint: "check that it is the file you meant",
      });
    }
    found.push(path);
    merger.addFile(decodeSource(path, bytes));
  }
  for (const override of sources.overrides ?? []) merger.addOverride(override);
  const unused = sources.env ? sources.profiles?.filter((name) => !found.some((p) => p.endsWith(`.${name}`))) : [];
  const profileWarnings = (unused ?? []).map(
    (name) =>
      new Failure("config", `the profile \`${name}\` has no file`, { hint: `create ${CONFIG_FILE_NAME}.${name}` }),
  );
  return { config: merger.finish(), warnings: [...merger.warnings, ...profileWarnings] };
}
