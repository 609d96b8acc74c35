import type { Config } from "../../config/config.ts";
import { sameName } from "../../config/schema.ts";
import { readBoolean, readInteger } from "../../config/values.ts";
import { type Dict, freeze, type Value } from "../../lang/index.ts";
import { getOrAdd } from "../../support/collections.ts";
import type { Failure } from "../../support/failure.ts";
import { HOST_PLATFORM, type Platform, platformName } from "../../support/platform.ts";
import { BUILTIN_PLUGINS } from "../builtin-rules.ts";
import type { Project } from "../project.ts";
import type { Repo, Repos } from "../repos.ts";
import { LEGACY_KEYS, PLUGIN_OF_SECTION } from "./legacy-keys.ts";
import { definitionsOf, pluginName, pluginSettings } from "./plugin-settings.ts";

/** The release of Please whose behaviour plzpex follows, for rules that test `CONFIG.PLZ_VERSION`. */
const PLEASE_VERSION = "17.31.2";

function baseValues(config: Config, platform: Platform, target: Platform): Map<string, Value> {
  const values = new Map<string, Value>();
  for (const { key, values: texts } of config.entries("BuildConfig")) {
    const text = texts.at(-1) ?? "";
    values.set(key.toUpperCase().replaceAll("-", "_"), readInteger(text) ?? readBoolean(text) ?? text);
  }
  const builtIn: Record<string, Value> = {
    OS: platform.os,
    ARCH: platform.arch,
    HOSTOS: HOST_PLATFORM.os,
    HOSTARCH: HOST_PLATFORM.arch,
    TARGET_OS: target.os,
    TARGET_ARCH: target.arch,
    BUILD_CONFIG: config.text("Build.Config"),
    PLZ_VERSION: config.text("Please.Version").replace(/^>=\s*/, "") || PLEASE_VERSION,
    PLZPEX: true,
    BUILD_FILE_NAMES: [...config.list("Parse.BuildFileName")],
    PLUGIN_REPOS: [...config.list("Please.PluginRepo")],
    ARCAT_TOOL: config.text("Build.ArcatTool"),
    EXIT_ON_ERROR: config.boolean("Build.ExitOnError"),
    BUILD_SANDBOX: config.boolean("Sandbox.Build"),
    TEST_SANDBOX: config.boolean("Sandbox.Test"),
    BAZEL_COMPATIBILITY: config.boolean("Bazel.Compatibility"),
    DEBUG_PORT: values.get("DEBUG_PORT") ?? 0,
    DEFAULT_VISIBILITY: null,
    DEFAULT_TESTONLY: false,
    DEFAULT_LICENCES: null,
  };
  for (const [key, value] of Object.entries(builtIn)) values.set(key, freeze(value));
  return values;
}

/** What `CONFIG` holds before any file changes it. */
export class ConfigDefaults {
  readonly #project: Project;
  readonly #repos: Repos;
  readonly #bases = new Map<string, ReadonlyMap<string, Value>>();
  readonly #plugins = new Map<string, Dict>();

  constructor(project: Project, repos: Repos) {
    this.#project = project;
    this.#repos = repos;
  }

  base({ platform }: Repo): ReadonlyMap<string, Value> {
    const project = this.#project;
    const name = platformName(platform);
    return getOrAdd(this.#bases, name, () => baseValues(project.configFor(platform), platform, project.targetPlatform));
  }

  /** The plugin behind `CONFIG.<key>`, if it needs no subinclude: the repository itself, or a built-in plugin. */
  implicitPlugin(key: string, user: Repo): Repo | undefined {
    const name = key.toLowerCase();
    if (name.toUpperCase() !== key) return undefined;
    const own = [user, this.#repos.host].find((repo) => key !== "" && sameName(pluginName(repo), key));
    return own ?? (BUILTIN_PLUGINS.has(name) ? this.#repos.get(name) : undefined);
  }

  plugin(plugin: Repo, user: Repo): Dict {
    return getOrAdd(this.#plugins, `${plugin.name}:${user.name}`, () => {
      const host = user.name === user.nativeName ? this.#repos.host : this.#repos.get(platformName(user.platform));
      const inherited = user.origin === "host" ? undefined : this.plugin(plugin, host);
      const project = this.#project;
      const warn = (warning: Failure): void => project.tracker.forAllPackages(() => project.log("warning", warning));
      return pluginSettings(plugin, user, inherited, warn);
    });
  }

  /** The plugin's setting that an old key of `CONFIG` has become, as in `["PYTHON", "WHEEL_REPO"]`. */
  successorOf(name: string): [plugin: string, setting: string] | undefined {
    const legacy = LEGACY_KEYS.get(name);
    const plugin = legacy && PLUGIN_OF_SECTION[legacy.section];
    if (!legacy || !plugin) return undefined;
    const definition = definitionsOf(this.#repos.get(plugin)).find(({ key }) => sameName(key, legacy.key));
    return definition && [plugin.toUpperCase(), definition.id.toUpperCase()];
  }

  /** The value of an old key that has no successor. */
  legacyValue(name: string): Value | undefined {
    const legacy = LEGACY_KEYS.get(name);
    const setting = legacy && this.#project.config.entries(legacy.section).find(({ key }) => sameName(key, legacy.key));
    return setting?.values.at(-1) ?? legacy?.fallback;
  }
}
