import type { Config, Setting } from "../../config/config.ts";
import { sameName } from "../../config/schema.ts";
import { readBoolean, readInteger } from "../../config/values.ts";
import { parseAnnotatedLabel } from "../../graph/label.ts";
import { Dict, freeze, type Value } from "../../lang/index.ts";
import { Failure, outcomeOf } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Repo } from "../repos.ts";
import { PLUGIN_OF_SECTION } from "./legacy-keys.ts";

/** One `[PluginConfig]` section. */
interface PluginSettingDefinition {
  /** The section's name. */
  readonly id: string;
  /** As users write it in their `[Plugin]` section. */
  readonly key: string;
}

export const pluginName = ({ config }: Repo): string => config.text("PluginDefinition.Name");

export function definitionsOf({ config }: Pick<Repo, "config">): PluginSettingDefinition[] {
  return config
    .subsections("PluginConfig")
    .map((id) => ({ id, key: config.text("PluginConfig.ConfigKey", id) || id.replaceAll("_", "") }));
}

/** A label in a setting must mean the same in whichever repository a rule uses it. */
function absoluteLabel(text: string, repo: Repo): string {
  const parsed =
    text.startsWith("//") && outcomeOf(() => parseAnnotatedLabel(text, { subrepo: repo.nativeName, pkg: "" }));
  if (!parsed || parsed instanceof Failure) return text;
  const { label, annotation } = parsed;
  return `///${label.subrepo}//${label.pkg}:${label.name}${annotation === undefined ? "" : `|${annotation}`}`;
}

function typedValue(
  plugin: Repo,
  { id, key }: PluginSettingDefinition,
  setting: Setting | undefined,
  user: Repo,
): Value {
  const { config } = plugin;
  const refuse = (message: string, hint: string) => new Failure("config", message, { span: setting?.origin, hint });
  const type = config.text("PluginConfig.Type", id).toLowerCase();
  const given = setting?.values.length === 0 && type === "bool" ? ["true"] : setting?.values;
  const texts = given ?? config.list("PluginConfig.DefaultValue", id);
  const optional = config.boolean("PluginConfig.Optional", id);
  const read = (text: string): Value => {
    if (type !== "bool" && type !== "int") return absoluteLabel(text, setting ? user : plugin);
    const value = type === "bool" ? readBoolean(text) : readInteger(text);
    if (value !== undefined) return value;
    throw refuse(
      `\`${key}\` cannot be \`${text}\``,
      `give it ${type === "bool" ? "`true` or `false`" : "a whole number"}`,
    );
  };
  if (texts.length === 0 && !optional && !setting) {
    const name = pluginName(plugin);
    throw refuse(
      `the plugin \`${name}\` needs the setting \`${key}\``,
      `add it under \`[Plugin "${name}"]\` in .plzconfig`,
    );
  }
  if (config.boolean("PluginConfig.Repeatable", id)) return texts.filter((text) => text !== "").map(read);
  if (texts.length > 1 && sameName(setting?.section ?? "", "Plugin")) {
    throw refuse(`\`${key}\` takes one value, but is set ${texts.length} times`, "keep one of the lines");
  }
  const text = texts.at(-1) ?? "";
  return text === "" && optional ? null : read(text);
}

/** Lowest priority first: the plugin's legacy section, its own section, and overrides of either. */
function settingsFor(name: string, config: Config): Setting[] {
  const old = (["Python", "Cpp"] as const).filter((section) => PLUGIN_OF_SECTION[section] === name);
  const all = [...old.flatMap((section) => config.entries(section)), ...config.entries("Plugin", name)];
  return [...all, ...all.filter(({ origin }) => origin.file.path === "-o")];
}

function checkKeys(plugin: Repo, settings: readonly Setting[], warn: (warning: Failure) => void): void {
  const keys = ["Target", ...definitionsOf(plugin).map(({ key }) => key)];
  for (const { section, key, origin } of settings) {
    if (keys.some((known) => sameName(known, key))) continue;
    const likely = didYouMean(key, keys);
    const failure = new Failure("config", `the plugin \`${pluginName(plugin)}\` has no setting \`${key}\``, {
      span: origin,
      hint: likely ?? `use one of ${keys.join(", ")}`,
    });
    // A built-in plugin replaces every revision of Please's plugin, and some of those had settings that it lacks.
    if (sameName(section, "Plugin") && (likely || plugin.origin !== "builtin")) throw failure;
    if (sameName(section, "Plugin") || likely) warn(failure);
  }
}

/** `CONFIG.<PLUGIN>` as the packages of `user` see it. `inherited` is the host's, if `user` is a subrepo. */
export function pluginSettings(
  plugin: Repo,
  user: Repo,
  inherited: Dict | undefined,
  warn: (warning: Failure) => void,
): Dict {
  const settings = settingsFor(pluginName(plugin), user.config);
  if (user.origin === "host") checkKeys(plugin, settings, warn);
  const values = new Dict();
  for (const definition of definitionsOf(plugin)) {
    const name = definition.id.toUpperCase();
    const setting = settings.findLast(({ key }) => sameName(key, definition.key));
    const inherits = inherited && plugin.config.boolean("PluginConfig.Inherit", definition.id);
    values.set(name, inherits ? (inherited.get(name) ?? null) : typedValue(plugin, definition, setting, user));
  }
  return freeze(values);
}
