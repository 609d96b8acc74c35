// Formats a BUILD file. It changes blanks, line breaks, quotes, trailing commas and the order of keyword arguments.
import { parse } from "../lang/index.ts";
import type { Argument } from "../lang/syntax.ts";
import { outcomeOf, type SourceFile } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { INDENT, StatementLayout } from "./statement.ts";
import { type Line, readLines, spelling, tokensOf } from "./tokens.ts";

/** Please's formatter does not reorder a statement that has this in a comment. */
const LEAVE_ALONE = /buildifier: leave-alone/i;

/** How many blocks each line lies in. A comment after a block's last statement stays in it if it is indented so. */
function levelsOf(lines: readonly Line[]): number[] {
  let indents = [0];
  return lines.map((line, index) => {
    let next = index;
    while (lines[next]?.comment !== undefined) next++;
    const indent = Math.max(line.indent, lines[next]?.indent ?? 0);
    const opensBlock = (lines[next]?.indent ?? 0) > (indents.at(-1) ?? 0);
    indents = opensBlock ? [...indents, lines[next]?.indent ?? 0] : indents.filter((each) => each <= indent);
    return indents.length - 1;
  });
}

/** The comments directly above a statement go with it, so a blank line that it needs goes above those. */
function blankLines(lines: readonly Line[], levels: readonly number[]): boolean[] {
  const blanks = lines.map(({ followsBlank }) => followsBlank);
  const lastKeywords: string[] = [];
  let previous = -1;
  for (const [index, { comment, atoms }] of lines.entries()) {
    if (comment !== undefined) continue;
    const [level, keyword] = [levels[index] ?? 0, spelling(atoms[0])];
    const standsApart = level === 0 || keyword === "def" || lastKeywords[level] === "def" || index > previous + 1;
    const gap = blanks.slice(previous + 1, index + 1);
    if (previous < 0 || level > (levels[previous] ?? 0)) blanks[previous + 1] = false;
    else if (standsApart && !/^(else|elif)$/.test(keyword) && !gap.includes(true))
      blanks[levels.indexOf(level, previous + 1)] = true;
    lastKeywords.splice(level, Infinity, keyword);
    previous = index;
  }
  return blanks;
}

function layOut(file: SourceFile): string {
  const lines = readLines(file);
  const levels = levelsOf(lines);
  const blanks = blankLines(lines, levels);
  let leaveAloneAt = Infinity;
  const texts = lines.map(({ comment, atoms }, index) => {
    const level = levels[index] ?? 0;
    const isAfterComment = lines[index - 1]?.comment !== undefined;
    if (level <= leaveAloneAt && !isAfterComment) leaveAloneAt = Infinity;
    const comments = [comment, ...tokensOf(atoms).flatMap(({ above }) => above)];
    if (comments.some((text) => LEAVE_ALONE.test(text ?? ""))) leaveAloneAt = Math.min(leaveAloneAt, level);
    const layout = new StatementLayout(level, { sortsArguments: level < leaveAloneAt });
    const text = comment === undefined ? layout.format(atoms) : " ".repeat(level * INDENT) + comment;
    return `${blanks[index] && index > 0 ? "\n" : ""}${text}\n`;
  });
  return texts.join("");
}

/** The syntax tree without what formatting may change. */
function meaningOf(file: SourceFile): string {
  const byName = (args: Argument[]) => args.toSorted((a, b) => compareText(a.name ?? "", b.name ?? ""));
  return JSON.stringify(parse(file), (key, value) =>
    key === "start" || key === "end" ? undefined : key === "args" ? byName(value) : value,
  );
}

/** Moving a comment can change what the next pass sees, though only once or twice. */
const MOST_PASSES = 5;

/** Throws a `Failure` if the file has a syntax error. */
export function formatBuildFile(file: SourceFile): string {
  const meaning = meaningOf(file);
  let { text } = file;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const formatted = layOut({ ...file, text });
    if (formatted === text) break;
    text = formatted;
  }
  if (text !== file.text && outcomeOf(() => meaningOf({ ...file, text })) !== meaning)
    throw new Error(`formatting would change the meaning of ${file.path}, which is left as it is`);
  return text;
}
