import type { Config } from "../config/config.ts";
import { SCHEMA } from "../config/schema.ts";
import { type DirectoryEntry, type FileSystem, realFileSystem } from "../fs/file-system.ts";
import { isWithin, relativeIfBelow } from "../fs/paths.ts";
import type { BuildForLoading } from "../graph/graph.ts";
import { type Label, parseLabel } from "../graph/label.ts";
import { Memo } from "../incremental/memo.ts";
import { currentNode } from "../incremental/node.ts";
import { atSpan, type Failure, type SourceFile } from "../support/failure.ts";
import { HOST_PLATFORM, type Platform, parsePlatform } from "../support/platform.ts";
import { decodeSource } from "../support/text.ts";
import { ReadTracker } from "./read-set.ts";

export type LogLevel = "debug" | "info" | "notice" | "warning" | "error";

export interface GraphOptions {
  /** Absolute. */
  readonly root: string;
  /** `Build.Arch` says what the targets named on the command line are built for. */
  readonly config: Config;
  /** The config with one platform's `.plzconfig_<os>_<arch>` layer. Without it, `config` serves for every platform. */
  readonly configFor?: (platform: Platform) => Config;
  readonly build: BuildForLoading;
  readonly fs?: FileSystem;
  /** Caches evaluated packages in plz-out when the graph is closed. `fs` must then be the real file system. */
  readonly cachePackages?: boolean;
  /** Takes warnings, and what BUILD files pass to `log`; each once. */
  readonly log?: (level: LogLevel, entry: Failure) => void;
}

/** Loading, globs and checks all list the same directories, so listings are kept. */
function trackedFileSystem(fs: FileSystem, tracker: ReadTracker): FileSystem {
  const listings = new Memo<string, readonly DirectoryEntry[] | undefined>();
  const noted = (path: string): string => {
    tracker.record(path);
    return path;
  };
  return {
    read: (path) => fs.read(noted(path)),
    kind: (path) => fs.kind(noted(path)),
    stat: (path) => fs.stat(path),
    exec: (argv, directory) => fs.exec(argv, directory),
    list: (directory) => listings.get(noted(directory), () => fs.list(directory)),
  };
}

/** The repository's root, config and files, which every part of the loader shares. */
export class Project {
  readonly root: string;
  readonly config: Config;
  readonly fs: FileSystem;
  readonly tracker = new ReadTracker();
  readonly targetPlatform: Platform;
  readonly buildFileNames: readonly string[];
  readonly sandboxExemptions: readonly Label[];
  readonly #experimentalDirs: readonly string[];
  readonly #options: GraphOptions;
  readonly #logged = new Set<string>();
  readonly #subdirectoryNames = new Memo<string, readonly string[]>();
  readonly #gitOutputs = new Memo<string, string>();

  constructor(options: GraphOptions) {
    const arch = options.config.text("Build.Arch");
    this.#options = options;
    this.root = options.root;
    this.config = options.config;
    this.fs = trackedFileSystem(options.fs ?? realFileSystem, this.tracker);
    this.targetPlatform = arch === "" ? HOST_PLATFORM : parsePlatform(arch);
    this.buildFileNames = options.config.list("Parse.BuildFileName");
    this.#experimentalDirs = options.config.list("Parse.ExperimentalDir");
    const exempt = () => options.config.list("Sandbox.ExcludeableTargets").map((text) => parseLabel(text));
    this.sandboxExemptions = atSpan(options.config.setting("Sandbox.ExcludeableTargets")?.origin, exempt);
  }

  configFor(platform: Platform): Config {
    return this.#options.configFor?.(platform) ?? this.config;
  }

  /** A file that waits for a build is evaluated again, which must not repeat its messages. */
  log(level: LogLevel, entry: Failure): void {
    this.tracker.markUncacheable();
    // The next command is to show the message too.
    currentNode()?.expire();
    const { span } = entry.details;
    const key = JSON.stringify([entry.message, span?.file.path, span?.start]);
    if (this.#logged.has(key)) return;
    this.#logged.add(key);
    this.#options.log?.(level, entry);
  }

  endCommand(): void {
    this.#logged.clear();
  }

  git(...args: string[]): string {
    this.tracker.markUncacheable();
    return this.#gitOutputs.get(args.join("\0"), () => this.fs.exec(["git", ...args], this.root));
  }

  /** Plugins and other subrepos know nothing of the names that this repository has chosen. */
  buildFileNamesOf({ origin }: { readonly origin: string }): readonly string[] {
    return origin === "host" ? this.buildFileNames : [...this.buildFileNames, ...SCHEMA.Parse.BuildFileName.defaults];
  }

  /** The name of the BUILD file in an absolute directory. */
  buildFileIn(directory: string, repo = { origin: "host" }): string | undefined {
    const entries = this.fs.list(directory);
    return this.buildFileNamesOf(repo).find((name) => entries?.some((e) => e.name === name && e.kind !== "directory"));
  }

  /** The names of the real directories in an absolute one. */
  subdirectories(directory: string): readonly string[] {
    return this.#subdirectoryNames.get(directory, () =>
      (this.fs.list(directory) ?? []).filter(({ kind }) => kind === "directory").map(({ name }) => name),
    );
  }

  /** Avoids listing a directory that is known to be unchanged. */
  setSubdirectories(directory: string, names: readonly string[]): void {
    this.#subdirectoryNames.get(directory, () => names);
  }

  /** The path as it is shown to the user: relative to the root, if it lies inside. */
  displayPath(path: string): string {
    return relativeIfBelow(path, this.root);
  }

  readSource(path: string): SourceFile | undefined {
    const bytes = this.fs.read(path);
    return bytes && decodeSource(this.displayPath(path), bytes);
  }

  isExperimental(pkg: string): boolean {
    return this.#experimentalDirs.some((directory) => isInConfiguredDir(pkg, directory));
  }
}

/** A directory in the config may be written `./a` or `a/`. An empty one does not cover the whole repository. */
export function isInConfiguredDir(path: string, directory: string): boolean {
  const bare = directory.replace(/^\.?\/+|\/+$/g, "");
  return bare === "" ? path === "" : isWithin(path, bare);
}
