// Reads what a test writes to `$COVERAGE_FILE`: Cobertura XML, a Go profile, gcov's text or Istanbul's JSON.
import { SaxesParser } from "saxes";
import { type Coverage, CoverageBuilder, type FileBuilder } from "./lines.ts";

type Open = CoverageBuilder["file"];

/** `project`, `exits` and `missed` are what our Python runner adds to the format. Gives the first of them. */
function readCobertura(text: string, open: Open): string | undefined {
  const parser = new SaxesParser();
  let file: FileBuilder | undefined;
  let project: string | undefined;
  parser.on("opentag", ({ name, attributes }) => {
    const { filename, number, hits, exits, missed } = attributes;
    if (name === "coverage" && attributes.project?.startsWith("{")) project = attributes.project;
    else if (name === "class") file = filename ? open(filename) : undefined;
    else if (name === "line") file?.line(Number(number), Number(hits) > 0);
    if (exits) file?.branch(Number(number), { exits: Number(exits), missed: missed?.match(/\S+/g)?.map(Number) ?? [] });
  });
  parser.write(text).close();
  return project;
}

function readGoProfile(text: string, open: Open): undefined {
  for (const [, path = "", first, last, count] of text.matchAll(/^(.+):(\d+)\.\d+,(\d+)\.\d+ \d+ (\d+)$/gm)) {
    const file = open(path);
    for (let line = Number(first); line <= Number(last); line++) file.line(line, count !== "0");
  }
}

function readGcov(text: string, open: Open): undefined {
  let file: FileBuilder | undefined;
  for (const [, count = "", line, rest = ""] of text.matchAll(/^ *([^: ]+): *(\d+):(.*)$/gm)) {
    if (line === "0" && rest.startsWith("Source:")) file = open(rest.slice("Source:".length));
    else if (count !== "-") file?.line(Number(line), /^[1-9]/.test(count));
  }
}

interface IstanbulFile {
  readonly statementMap: Readonly<Record<string, { readonly start: { readonly line: number } }>>;
  readonly s: Readonly<Record<string, number>>;
}

function readIstanbul(text: string, open: Open): undefined {
  for (const [path, { statementMap, s: counts }] of Object.entries<IstanbulFile>(JSON.parse(text))) {
    const file = open(path);
    for (const [id, { start }] of Object.entries(statementMap)) file.line(start.line, (counts[id] ?? 0) > 0);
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
  const project = read(text, (written) => {
    const path = written.replace(ACTION_DIRECTORY, "");
    return builder.file(path.startsWith(`${root}/`) ? path.slice(root.length + 1) : path);
  });
  return { files: builder.finish(), project };
}
