// The text of docs/rules.md.
import type { Chapter } from "./chapters.ts";
import { type ManualEntry, synopsis } from "./entries.ts";

const INTRODUCTION = `# Rule reference

Every rule and function here can be used in any BUILD file, with no \`subinclude\`. \`plz help NAME\` prints the same text.
This page is generated from the docstrings by \`npm run docs\`.`;

const code = (text: string): string => (text === "" ? "" : `\`${text}\``);
const row = (cells: readonly string[]): string =>
  `| ${cells.map((cell) => cell.replaceAll("|", "\\|").replace(/\s*\n\s*/g, " ")).join(" | ")} |`;
const table = (headings: readonly string[], rows: readonly (readonly string[])[]): string[] =>
  rows.length === 0 ? [] : [[row(headings), `|${"---|".repeat(headings.length)}`, ...rows.map(row)].join("\n")];

function titleOf({ kind, name }: Chapter): string {
  return kind === "plugin" ? `The ${name} plugin` : kind === "core" ? "Core rules" : "Functions";
}

function ruleSection({ name, description, args }: ManualEntry): string[] {
  const others = args.filter(({ comment }) => comment === "").map(({ name }) => code(name));
  const rows = args
    .filter(({ comment }) => comment !== "")
    .map(({ name, aliases, types, defaultText, comment }) => [
      [name, ...aliases].map(code).join(", "),
      types.join(", "),
      defaultText === undefined ? "required" : code(defaultText),
      comment,
    ]);
  const listed =
    others.length === 0 ? "" : `${rows.length > 0 ? "Other arguments" : "Arguments"}: ${others.join(", ")}.`;
  return [`### ${name}`, description, ...table(["Argument", "Type", "Default", "Meaning"], rows), listed];
}

function settingsSection({ name, settings }: Chapter): string[] {
  const rows = settings.map(({ key, defaults, repeatable, help }) => [
    code(key),
    defaults.map(code).join(", "),
    repeatable ? `${help} May be repeated.` : help,
  ]);
  if (rows.length === 0) return [];
  const where = `These go under \`[Plugin "${name}"]\` in \`.plzconfig\`.`;
  return [`### Settings of the ${name} plugin`, where, ...table(["Key", "Default", "Meaning"], rows)];
}

function chapterSections(chapter: Chapter): string[] {
  const { kind, description, entries } = chapter;
  const body =
    kind === "functions"
      ? table(
          ["Function", "What it does"],
          entries.map((entry) => [code(synopsis(entry)), entry.description]),
        )
      : entries.flatMap(ruleSection);
  return [`## ${titleOf(chapter)}`, description, ...body, ...settingsSection(chapter)];
}

export function ruleReference(chapters: readonly Chapter[]): string {
  const contents = chapters.map((chapter) => [
    `[${titleOf(chapter)}](#${titleOf(chapter).toLowerCase().replaceAll(" ", "-")})`,
    chapter.kind === "functions"
      ? "`glob`, `subinclude`, `package` and the rest"
      : chapter.entries.map(({ name }) => `[${code(name)}](#${name})`).join(", "),
  ]);
  const paragraphs = [INTRODUCTION, ...table(["Part", "Rules"], contents), ...chapters.flatMap(chapterSections)];
  return `${paragraphs.filter(Boolean).join("\n\n")}\n`;
}
