import type { Config } from "../config/config.ts";
import { type FileSystem, realFileSystem } from "../fs/file-system.ts";
import type { Graph } from "../graph/graph.ts";
import { openGraph } from "../loader/open.ts";
import type { GraphOptions } from "../loader/project.ts";
import type { Failure } from "../support/failure.ts";
import { HOST_PLATFORM, platformName } from "../support/platform.ts";
import type { GlobalFlags } from "./global-flags.ts";
import { readConfig } from "./repository.ts";

/** What loading needs of the command that is running. */
type User = Required<Pick<GraphOptions, "build" | "log">>;

/** The repository's settings under some flags, and its graph under those settings. It may serve many commands. */
export class ConfiguredGraph {
  readonly config: Config;
  readonly warnings: readonly Failure[];
  readonly graph: Graph;
  user: User | undefined;

  constructor(root: string, globals: GlobalFlags, fs: FileSystem) {
    const read = (path: string): Buffer | undefined => fs.read(path);
    const { config, warnings } = readConfig(root, globals, read);
    this.config = config;
    this.warnings = warnings;
    this.graph = openGraph({
      root,
      config,
      configFor(platform) {
        const arch = platformName(platform);
        return arch === (globals.arch ?? platformName(HOST_PLATFORM))
          ? config
          : readConfig(root, { ...globals, arch }, read).config;
      },
      fs,
      // A graph that is kept in memory has no use for a copy on disk.
      cachePackages: fs === realFileSystem,
      build: (target) => this.user?.build(target) ?? Promise.reject(new Error("no command is using the graph")),
      log: (level, entry) => this.user?.log(level, entry),
    });
  }
}
