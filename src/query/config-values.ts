// The merged configuration, in the forms that Please prints it: names in lower case, durations in nanoseconds.
import type { Config } from "../config/config.ts";
import { definitionOf, SCHEMA, type SettingType } from "../config/schema.ts";
import { readBoolean, readByteSize, readDuration, readInteger } from "../config/values.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";

type Scalar = string | number | boolean;

interface EffectiveSetting {
  /** The section, its subsection if it has one, and the key. */
  readonly path: readonly string[];
  readonly values: readonly Scalar[];
  readonly isList: boolean;
}

const WITH_SUBSECTIONS = ["Size", "Alias", "PluginConfig"];

const READERS: Readonly<Record<SettingType, (text: string) => Scalar>> = {
  text: (text) => text,
  list: (text) => text,
  boolean: (text) => readBoolean(text) ?? false,
  integer: (text) => readInteger(text) ?? 0,
  duration: (text) => Math.round((readDuration(text) ?? 0) * 1e6),
  bytes: (text) => readByteSize(text) ?? 0,
};

function effective(
  section: string,
  subsection: string | undefined,
  key: string,
  given: readonly string[],
): EffectiveSetting {
  const definition = definitionOf(section, key);
  const path = [section.toLowerCase(), ...(subsection === undefined ? [] : [subsection]), key.toLowerCase()];
  const texts = given.length > 0 ? given : (definition?.defaults ?? []);
  const type = definition?.type ?? (texts.length > 1 ? "list" : "text");
  return { path, values: (type === "list" ? texts : [texts.at(-1) ?? ""]).map(READERS[type]), isList: type === "list" };
}

/** Every setting that plzpex reads, and every other that the user set, by its dotted name in lower case. */
function allSettings(config: Config): Map<string, EffectiveSetting> {
  const defaults = Object.entries(SCHEMA)
    .filter(([section]) => !WITH_SUBSECTIONS.includes(section))
    .flatMap(([section, keys]) => Object.keys(keys).map((key) => effective(section, undefined, key, [])));
  const given = config
    .allSettings()
    .map(({ section, subsection, key, values }) => effective(section, subsection, key, values));
  return new Map([...defaults, ...given].map((setting) => [setting.path.join(".").toLowerCase(), setting]));
}

export function settingValues(config: Config, names: readonly string[]): string[] {
  const settings = allSettings(config);
  return names.flatMap((name) => {
    const setting = settings.get(name.toLowerCase());
    if (setting) return setting.values.map(String);
    const hint = didYouMean(name, settings.keys()) ?? "write `section.key`; `plz query config` lists them all";
    throw new Failure("usage", `there is no setting \`${name}\``, { hint });
  });
}

function iniValue(value: Scalar): string {
  const text = String(value);
  return /^\s|\s$|["\\;#\n]/.test(text) ? JSON.stringify(text) : text;
}

export function settingsAsIni(config: Config): string[] {
  const sections = new Map<string, string[]>();
  for (const { path, values } of allSettings(config).values()) {
    const header = path.length > 2 ? `[${path[0]} ${JSON.stringify(path[1])}]` : `[${path[0]}]`;
    const isDuration = definitionOf(path[0] ?? "", path.at(-1) ?? "")?.type === "duration";
    const lines = values.map((value) => `${path.at(-1)} = ${isDuration ? `${Number(value) / 1e9}s` : iniValue(value)}`);
    sections.set(header, [...(sections.get(header) ?? []), ...lines]);
  }
  return [...sections].flatMap(([header, lines]) => [header, ...lines, ""]);
}

export function settingsAsJson(config: Config): unknown {
  const top: Record<string, unknown> = Object.create(null);
  for (const { path, values, isList } of allSettings(config).values()) {
    let table = top;
    for (const part of path.slice(0, -1)) {
      if (typeof table[part] !== "object") table[part] = Object.create(null);
      table = table[part] as typeof top;
    }
    table[path.at(-1) ?? ""] = isList ? values : values[0];
  }
  return top;
}
