// Reads what a test writes to `$COVERAGE_FILE`: Cobertura XML, a Go profile, gcov's text or Istanbul's JSON.
import { SaxesParser } from "saxes";
import { type Coverage, CoverageBuilder } from "./lines.ts";

type Open = CoverageBuilder["file"];

function readCobertura(text: string, open: Open): void {
  const parser = new SaxesParser();
  let mark: ReturnType<Open> | undefined;
  parser.on("opentag", ({ name, attributes }) => {
    if (name === "class") mark = attributes.filename ? open(attributes.filename) : undefined;
    else if (name === "line") mark?.(Number(attributes.number), Number(attributes.hits) > 0);
  });
  parser.write(text).close();
}

function readGoProfile(text: string, open: Open): void {
  for (const [, path = "", first, last, count] of text.matchAll(/^(.+):(\d+)\.\d+,(\d+)\.\d+ \d+ (\d+)$/gm)) {
    const mark = open(path);
    for (let line = Number(first); line <= Number(last); line++) mark(line, count !== "0");
  }
}

function readGcov(text: string, open: Open): void {
  let mark: ReturnType<Open> | undefined;
  for (const [, count = "", line, rest = ""] of text.matchAll(/^ *([^: ]+): *(\d+):(.*)$/gm)) {
    if (line === "0" && rest.startsWith("Source:")) mark = open(rest.slice("Source:".length));
    else if (count !== "-") mark?.(Number(line), /^[1-9]/.test(count));
  }
}

interface IstanbulFile {
  readonly statementMap: Readonly<Record<string, { readonly start: { readonly line: number } }>>;
  readonly s: Readonly<Record<string, number>>;
}

function readIstanbul(text: string, open: Open): void {
  for (const [path, { statementMap, s: counts }] of Object.entries<IstanbulFile>(JSON.parse(text))) {
    const mark = open(path);
    for (const [id, { start }] of Object.entries(statementMap)) mark(start.line, (counts[id] ?? 0) > 0);
  }
}

const FORMATS = [
  [/^</, readCobertura],
  [/^mode: /, readGoProfile],
  [/^-: +0:/, readGcov],
  [/^\{/, readIstanbul],
] as const;

/** A path in a directory that some action ran in, on this machine or another, stands for the repository's. */
const ACTION_DIRECTORY = /^(.*\._(build|test\/run_\d+)|\.)\//;

/** Throws if the text is in no known format, or is damaged. */
export function readCoverage(content: string, root: string): Coverage {
  const text = content.trimStart();
  const [, read] = FORMATS.find(([start]) => start.test(text)) ?? [];
  if (!read) throw new Error("it is not Cobertura XML, a Go profile, gcov's text or Istanbul's JSON");
  const builder = new CoverageBuilder();
  read(text, (written) => {
    const path = written.replace(ACTION_DIRECTORY, "");
    return builder.file(path.startsWith(`${root}/`) ? path.slice(root.length + 1) : path);
  });
  return builder.finish();
}
