import { readBoolean, readByteSize, readDuration, readInteger } from "./values.ts";

export type SettingType = "text" | "list" | "boolean" | "integer" | "duration" | "bytes";

export interface Definition<Type extends SettingType = SettingType> {
  readonly type: Type;
  readonly defaults: readonly string[];
}

const ofType =
  <Type extends SettingType>(type: Type) =>
  (...defaults: string[]): Definition<Type> => ({ type, defaults });
const text = ofType("text");
const list = ofType("list");
const boolean = ofType("boolean");
const integer = ofType("integer");
const duration = ofType("duration");
const bytes = ofType("bytes");

/** The settings that plzpex reads. */
export const SCHEMA = {
  Please: {
    Version: text(),
    NumThreads: integer(),
    PluginRepo: list(
      ...["{plugin}", "{plugin}-rules"].map(
        (repository) => `https://github.com/{owner}/${repository}/archive/{revision}.zip`,
      ),
    ),
  },
  Parse: {
    BuildFileName: list("BUILD", "BUILD.plz"),
    BlacklistDirs: list(),
    ExperimentalDir: list(),
    PreloadBuildDefs: list(),
    PreloadSubincludes: list(),
    BuildDefsDir: list("build_defs"),
    GitFunctions: boolean("true"),
  },
  Build: {
    Arch: text(),
    Timeout: duration("600"),
    Path: list("/usr/local/bin", "/usr/bin", "/bin"),
    Config: text("opt"),
    FallbackConfig: text("opt"),
    Lang: text("en_GB.UTF-8"),
    Nonce: text(),
    PassEnv: list(),
    PassUnsafeEnv: list(),
    HttpProxy: text(),
    HashCheckers: list("sha1", "sha256", "blake3"),
    HashFunction: text("sha256"),
    ExitOnError: boolean(),
    LinkGeneratedSources: text(),
    UpdateGitignore: boolean(),
    ArcatTool: text("/////_please:arcat"),
  },
  Cache: {
    Dir: text(),
    DirClean: boolean("true"),
    DirCacheHighWaterMark: bytes("10GiB"),
    DirCacheLowWaterMark: bytes("8GiB"),
    HttpUrl: text(),
    HttpWriteable: boolean("true"),
    HttpTimeout: duration("25"),
    HttpConcurrentRequestLimit: integer("20"),
    HttpRetry: integer("4"),
  },
  Remote: {
    URL: text(),
    CASURL: text(),
    Instance: text(),
    Node: text("node"),
    NumExecutors: integer("20"),
    Platform: list(),
    Secure: boolean("true"),
    Shell: text("bash"),
    Timeout: duration("2m"),
    TokenFile: text(),
    Writeable: boolean("true"),
  },
  Test: { Timeout: duration("600"), DisableCoverage: list(), StoreTestOutputOnSuccess: boolean(), Impacted: boolean() },
  Cover: {
    FileExtension: list(".py", ".c", ".cc", ".h", ".go", ".java", ".js", ".ts", ".tsx"),
    ExcludeExtension: list("_pb2.py", "_test.py", ".pb.cc", ".pb.h", ".pb.go", "_test.go"),
    ExcludeGlob: list(),
  },
  Sandbox: { Build: boolean(), Test: boolean(), Dir: list(), ExcludeableTargets: list() },
  Tidy: { Auto: boolean(), Exclude: list(), TestExtras: list(), TestGroups: list() },
  Gc: { Keep: list(), KeepLabel: list() },
  Licences: { Accept: list(), Reject: list() },
  Bazel: { Compatibility: boolean() },
  PluginDefinition: { Name: text(), Description: text(), BuildDefsDir: list("build_defs"), DocumentationSite: text() },
  Size: { Timeout: duration(), TimeoutName: text() },
  Alias: { Cmd: text(), Desc: text(), Subcommand: list(), Flag: list(), PositionalLabels: boolean() },
  PluginConfig: {
    ConfigKey: text(),
    DefaultValue: list(),
    Type: text("str"),
    Optional: boolean(),
    Repeatable: boolean(),
    Inherit: boolean(),
    Help: text(),
  },
} as const;

/** Sections whose keys belong to the user or to a plugin; `Config.entries` reads them. */
export const OPEN_SECTIONS = ["BuildConfig", "BuildEnv", "Plugin", "Python", "Cpp", "Go", "Java", "Proto"] as const;

/** Please's other settings, which are accepted and have no effect. `*` is any key. */
const WITHOUT_EFFECT: Readonly<Record<string, string>> = {
  Please: "SelfUpdate Location DownloadLocation ToolsURL VersionChecksum NumOldVersions Autoclean Motd DefaultRepo",
  Parse: "NumThreads",
  Build: "Xattrs DownloadLinkable ParallelDownloads Sandbox PleaseSandboxTool",
  Cache: "Workers DirCompress StoreCommand RetrieveCommand",
  Remote: "AssetURL Name DisplayURL VerifyOutputs UploadDirs OptionalOutputsRequired CacheDuration BuildID",
  Test: "Upload UploadGzipped Sandbox",
  Sandbox: "Tool Namespace",
  Display: "*",
  Colours: "*",
  Metrics: "*",
  FeatureFlags: "*",
};

type Schema = typeof SCHEMA;

/** `Section.Key`, for the settings of one type. */
export type SettingName<Type extends SettingType = SettingType> = {
  [Section in keyof Schema]: {
    [Key in keyof Schema[Section] & string]: Schema[Section][Key] extends Definition<Type>
      ? `${Section}.${Key}`
      : never;
  }[keyof Schema[Section] & string];
}[keyof Schema];

const DEFINITIONS = new Map<string, Definition>(
  Object.entries(SCHEMA).flatMap(([section, keys]) =>
    Object.entries(keys).map(([key, definition]) => [`${section}.${key}`.toLowerCase(), definition] as const),
  ),
);

export const definitionOf = (section: string, key: string): Definition | undefined =>
  DEFINITIONS.get(`${section}.${key}`.toLowerCase());

export const SECTION_NAMES = [...new Set([...Object.keys(SCHEMA), ...OPEN_SECTIONS, ...Object.keys(WITHOUT_EFFECT)])];

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export const canonicalSection = (section: string): string | undefined =>
  SECTION_NAMES.find((name) => sameName(name, section));

export const isOpenSection = (section: string): boolean => OPEN_SECTIONS.some((name) => sameName(name, section));

export function hasNoEffect(section: string, key: string): boolean {
  const keys = WITHOUT_EFFECT[canonicalSection(section) ?? ""]?.split(" ") ?? [];
  return keys.some((name) => name === "*" || sameName(name, key));
}

export function keyNames(section: string): string[] {
  return Object.keys(Object.entries(SCHEMA).find(([name]) => sameName(name, section))?.[1] ?? {});
}

const CHECKED_TYPES: Partial<Record<SettingType, { read: (text: string) => unknown; wanted: string }>> = {
  boolean: { read: readBoolean, wanted: "`true` or `false`" },
  integer: { read: readInteger, wanted: "a whole number" },
  duration: { read: readDuration, wanted: "seconds, or a duration such as `500ms` or `10m`" },
  bytes: { read: readByteSize, wanted: "a size such as `500M` or `10GiB`" },
};

/** What a value of the type looks like, if `value` is not one. */
export function expectedForm(type: SettingType, value: string): string | undefined {
  const check = CHECKED_TYPES[type];
  return check && check.read(value) === undefined ? check.wanted : undefined;
}
