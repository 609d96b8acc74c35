// All that `plz help` can describe, besides commands.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { type Definition, SCHEMA } from "../../config/schema.ts";
import { readFileIfPresent } from "../../fs/read-write.ts";
import { builtinChapters, type Chapter, ownEntries } from "../../rule-docs/chapters.ts";
import type { ManualEntry } from "../../rule-docs/entries.ts";
import { INSTALL_ROOT } from "../../support/installation.ts";
import type { GlobalFlags } from "../global-flags.ts";
import { locateRoot, readConfig } from "../repository.ts";
import { chapterText, entryText, namesIn, namesText, paragraphs, pluginSettingText, wrapped } from "./rule-text.ts";

interface Topic {
  /** The fullest first. Case does not matter. */
  readonly names: readonly [string, ...string[]];
  text(): string;
}

const DOCS = join(INSTALL_ROOT, "docs");

const pageNames = (): string[] =>
  readdirSync(DOCS).flatMap((name) => (name.endsWith(".md") ? basename(name, ".md") : []));
const pageText = (name: string): string => readFileIfPresent(join(DOCS, `${name}.md`))?.toString() ?? "";

/** The last cell of the key's row in the configuration page, which is the one place where settings are described. */
function meaningOf(section: string, key: string): string {
  let heading = "";
  for (const line of pageText("configuration").split("\n")) {
    if (line.startsWith("#")) heading = line;
    const cells = line.split(/(?<!\\)\|/).slice(1, -1);
    const names: string[] = cells[0]?.match(/[\w.]+/g) ?? [];
    const inSection = names.includes(section) || heading.includes(section);
    if (names.includes(`${section}.${key}`) || (inSection && names.includes(key))) return cells.at(-1) ?? "";
  }
  return "";
}

function settingText(section: string, key: string, { type, defaults }: Definition): string {
  const facts = [`Type: ${type}`, ...(defaults.length > 0 ? [`Default: ${defaults.join(", ")}`] : [])];
  return paragraphs(`[${section}] ${key}`, wrapped(meaningOf(section, key).replaceAll("\\|", "|")), facts.join("\n"));
}

function settingTopics(): Topic[] {
  return Object.entries(SCHEMA).flatMap(([section, definitions]): Topic[] => {
    const keys = Object.entries(definitions).map(
      ([key, definition]): Topic => ({
        names: [`${section}.${key}`, key],
        text: () => settingText(section, key, definition),
      }),
    );
    const fullNames = keys.map(({ names }) => names[0]);
    return [{ names: [section], text: () => paragraphs(namesText(`Settings under [${section}]`, fullNames)) }, ...keys];
  });
}

const entryTopic = (entry: ManualEntry): Topic => ({ names: [entry.name], text: () => entryText(entry) });

function chapterTopics(chapter: Chapter): Topic[] {
  const settings = chapter.settings.map(
    (setting): Topic => ({
      names: [`${chapter.name}.${setting.key}`, `plugin.${chapter.name}.${setting.key}`, setting.key],
      text: () => pluginSettingText(chapter.name, setting),
    }),
  );
  return [{ names: [chapter.name], text: () => chapterText(chapter) }, ...chapter.entries.map(entryTopic), ...settings];
}

function entriesOfRepository(globals: GlobalFlags): ManualEntry[] {
  const root = locateRoot(globals);
  return root === undefined ? [] : ownEntries(root, readConfig(root, globals).config);
}

/** A repository's own rule hides a built-in one of the same name. */
export function allTopics(globals: GlobalFlags): Topic[] {
  const own = entriesOfRepository(globals);
  const builtin = builtinChapters().flatMap(chapterTopics);
  return [
    ...own.map(entryTopic),
    ...builtin.filter(({ names }) => !namesIn(own).includes(names[0])),
    ...settingTopics(),
    ...pageNames().map((name): Topic => ({ names: [name], text: () => pageText(name) })),
  ];
}

export function overview(globals: GlobalFlags, commands: readonly string[]): string {
  const chapters = builtinChapters();
  const ofRules = chapters.filter(({ kind }) => kind !== "functions");
  return paragraphs(
    "`plz help TOPIC` describes a command, a rule, a function or a setting, or prints a page of the manual.",
    namesText("Commands", commands),
    namesText("This repository's rules", namesIn(entriesOfRepository(globals))),
    ...ofRules.map(({ name, entries }) => namesText(`Rules (${name})`, namesIn(entries))),
    namesText("Lists of functions and settings", [...chapters.map(({ name }) => name), ...Object.keys(SCHEMA)]),
    namesText("Pages", pageNames()),
  );
}
