import type { Failure, Span } from "./failure.ts";
import { starLogins } from "./secret.ts";

/** Colours for the parts of a message. */
type Paint = Readonly<Record<"error" | "strong" | "hint", (text: string) => string>>;

const unchanged = (text: string): string => text;
const PLAIN: Paint = { error: unchanged, strong: unchanged, hint: unchanged };
const WIDEST_EXCERPT = 160;

/** Counted from 1, as editors do. */
export function lineAndColumn({ file, start }: Span): { line: number; column: number } {
  const lines = file.text.slice(0, start).split("\n");
  return { line: lines.length, column: [...(lines.at(-1) ?? "")].length + 1 };
}

/** `path:line:column`. */
export function formatPlace(span: Span): string {
  const { line, column } = lineAndColumn(span);
  return `${span.file.path}:${line}:${column}`;
}

function excerpt({ file, start, end }: Span, paint: Paint): string[] {
  const text = starLogins(file.text);
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const newline = text.indexOf("\n", start);
  const from = Math.max(lineStart, start - WIDEST_EXCERPT / 2);
  const to = Math.min(newline < 0 ? text.length : newline, from + WIDEST_EXCERPT);
  const indent = text.slice(from, start).replace(/[^\t]/gu, " ");
  const width = Math.max(1, [...text.slice(start, Math.min(end, to))].length);
  return [text.slice(from, to), indent + paint.error("^".repeat(width))];
}

function located(heading: string, span: Span | undefined, paint: Paint): string[] {
  return span ? [`${paint.strong(`${formatPlace(span)}:`)} ${heading}`, ...excerpt(span, paint)] : [heading];
}

/** The place, the fault and the next step, ending in a newline. It shows no URL's login. */
export function formatFailure({ message, details }: Failure, paint: Paint = PLAIN, severity = "error"): string {
  const lines = located(`${paint.error(`${severity}:`)} ${message}`, details.span, paint);
  for (const note of details.notes ?? []) lines.push(...located(`note: ${note.message}`, note.span, paint));
  if (details.output?.trim()) lines.push(details.output.trimEnd());
  if (details.hint) lines.push(`${paint.hint("hint:")} ${details.hint}`);
  return `${starLogins(lines.join("\n"))}\n`;
}
