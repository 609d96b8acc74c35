// The rules, functions and plugin settings that come with plzpex, read without evaluating anything.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../config/config.ts";
import { loadConfig } from "../config/load.ts";
import { realFileSystem } from "../fs/file-system.ts";
import { readFileIfPresent, readSourceIfPresent } from "../fs/read-write.ts";
import { Callable } from "../lang/index.ts";
import { BUILTIN_PLUGINS, CORE_RULES_DIR } from "../loader/builtin-rules.ts";
import { globalScope } from "../loader/builtins/index.ts";
import { RULES } from "../loader/builtins/rules.ts";
import { definitionsOf } from "../loader/settings/plugin-settings.ts";
import { compareText, decodeSource } from "../support/text.ts";
import { entriesOfFile, entryOfNative, type ManualEntry } from "./entries.ts";

export interface PluginSetting {
  /** As written under `[Plugin "name"]`. */
  readonly key: string;
  readonly defaults: readonly string[];
  readonly repeatable: boolean;
  readonly help: string;
}

export interface Chapter {
  readonly name: string;
  readonly kind: "plugin" | "core" | "functions";
  readonly description: string;
  readonly entries: readonly ManualEntry[];
  readonly settings: readonly PluginSetting[];
}

const byName = (entries: ManualEntry[]): ManualEntry[] => entries.sort((a, b) => compareText(a.name, b.name));

function entriesIn(directory: string): ManualEntry[] {
  return readdirSync(directory)
    .filter((name) => name.endsWith(".build_defs") && !name.endsWith("_support.build_defs"))
    .flatMap((name) => entriesOfFile(decodeSource(name, readFileSync(join(directory, name)))));
}

function pluginChapter(name: string, root: string): Chapter {
  const { config } = loadConfig({ root, read: readFileIfPresent });
  const settings = definitionsOf({ config }).map(({ id, key }) => ({
    key,
    defaults: config.list("PluginConfig.DefaultValue", id).filter(Boolean),
    repeatable: config.boolean("PluginConfig.Repeatable", id),
    help: config.text("PluginConfig.Help", id),
  }));
  const description = config.text("PluginDefinition.Description");
  return { name, kind: "plugin", description, entries: byName(entriesIn(join(root, "build_defs"))), settings };
}

/** The rules that a repository defines itself, in the files that its config points to. */
export function ownEntries(root: string, config: Config): ManualEntry[] {
  const inFolders = config.list("Parse.BuildDefsDir").flatMap((folder) => {
    const names = realFileSystem.list(join(root, folder))?.map(({ name }) => name) ?? [];
    return names.filter((name) => name.endsWith(".build_defs")).map((name) => join(folder, name));
  });
  return [...new Set([...config.list("Parse.PreloadBuildDefs"), ...inFolders])].flatMap((path) => {
    const file = readSourceIfPresent(join(root, path), path);
    return file ? entriesOfFile(file) : [];
  });
}

export function builtinChapters(): Chapter[] {
  const natives = globalScope()
    .entries()
    .flatMap(([, value]) => (value instanceof Callable && !value.name.startsWith("_") ? [value] : []));
  const core = [...RULES.map(entryOfNative), ...entriesIn(CORE_RULES_DIR)];
  const functions = natives.filter((native) => !RULES.includes(native)).map(entryOfNative);
  return [
    ...[...BUILTIN_PLUGINS].map(([name, root]) => pluginChapter(name, root)),
    { name: "core", kind: "core", description: "Commands, files and subrepos.", entries: byName(core), settings: [] },
    {
      name: "functions",
      kind: "functions",
      description: "The BUILD language's built-ins. One whose first parameter is `self` is a method too.",
      entries: byName(functions),
      settings: [],
    },
  ];
}
