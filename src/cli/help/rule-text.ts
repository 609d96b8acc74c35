// Manual entries as text for a terminal.
import type { Chapter, PluginSetting } from "../../rule-docs/chapters.ts";
import { type ManualEntry, synopsis } from "../../rule-docs/entries.ts";

const WIDTH = 100;

export function wrapped(text: string, indent = "", continuation = indent): string {
  const lines: string[] = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push((last === undefined ? indent : continuation) + word);
  }
  return lines.join("\n");
}

export const paragraphs = (...parts: readonly string[]): string => `${parts.filter(Boolean).join("\n\n")}\n`;

/** Prose is filled to the width; an indented example or a list is left as it is written. */
const filled = (description: string): string[] =>
  description.split(/\n{2,}/).map((part) => (/^(\s|[-*] )/m.test(part) ? part : wrapped(part)));

export function entryText(entry: ManualEntry): string {
  const documented = entry.args.filter(({ comment }) => comment !== "");
  const args = documented.map(({ name, aliases, types, defaultText, comment }) => {
    const type = types.length > 0 ? `: ${types.join(" | ")}` : "";
    const others = aliases.length > 0 ? ` (also ${aliases.join(", ")})` : "";
    const value = defaultText === undefined ? " (required)" : ` = ${defaultText}`;
    return `  ${name}${type}${value}${others}\n${wrapped(comment, "      ")}`;
  });
  const heading = wrapped(synopsis(entry), "", "    ");
  return paragraphs(heading, ...filled(entry.description), args.length > 0 ? ["Arguments:", ...args].join("\n") : "");
}

export function pluginSettingText(plugin: string, { key, defaults, repeatable, help }: PluginSetting): string {
  const facts = [defaults.length > 0 ? `Default: ${defaults.join(", ")}` : "", repeatable ? "May be repeated." : ""];
  return paragraphs(`[Plugin "${plugin}"] ${key}`, wrapped(help), ...facts);
}

export const namesText = (title: string, names: readonly string[]): string =>
  names.length === 0 ? "" : `${title}:\n${wrapped(names.join(", "), "  ")}`;

export const namesIn = (entries: readonly ManualEntry[]): string[] => entries.map(({ name }) => name);

export function chapterText({ name, kind, description, entries, settings }: Chapter): string {
  const keys = settings.map(({ key }) => key);
  return paragraphs(
    wrapped(description),
    namesText(kind === "functions" ? "Functions" : "Rules", namesIn(entries)),
    namesText(`Settings, under [Plugin "${name}"]`, keys),
    "`plz help NAME` describes each.",
  );
}
