import { joinParts } from "../graph/target.ts";
import type { Settings } from "../python/pyproject.ts";
import type { SourceTree } from "./source-tree.ts";

export interface PytestSettings {
  /** The file's name. */
  readonly file: string;
  readonly testFiles: readonly string[];
  readonly testPaths: readonly string[];
  readonly pythonPath: readonly string[];
}

/** In the order that pytest tries them, each with the heading that it must have. */
const SECTIONS = {
  "pytest.toml": "pytest",
  "pytest.ini": "pytest",
  "pyproject.toml": "",
  "tox.ini": "pytest",
  "setup.cfg": "tool:pytest",
};

const wordsOf = (text: string): string[] => text.match(/[^\s,"'[\]]+/g) ?? [];

function readerOfIni(text: string, heading: string): ((key: string) => string[]) | undefined {
  const section = text
    .replace(/^\s*[#;].*/gm, "")
    .split(/^(?=\[)/m)
    .find((part) => part.startsWith(`[${heading}]`));
  if (section === undefined) return undefined;
  return (key) => wordsOf(new RegExp(String.raw`^${key}\s*[=:](.*(?:\n+[ \t].*)*)`, "m").exec(section)?.[1] ?? "");
}

function readerOfPyproject(pyproject: Settings): ((key: string) => string[]) | undefined {
  const table = ["tool.pytest.ini_options", "tool.pytest"].find((path) => pyproject.has(path));
  return table === undefined ? undefined : (key) => pyproject.texts(`${table}.${key}`).flatMap(wordsOf);
}

export function readPytestSettings(tree: SourceTree, folder: string, pyproject: Settings): PytestSettings | undefined {
  for (const [file, heading] of Object.entries(SECTIONS)) {
    const path = joinParts(folder, file);
    if (!tree.files.has(path)) continue;
    const read = heading ? readerOfIni(tree.readCode(path).text, heading) : readerOfPyproject(pyproject);
    if (read)
      return { file, testFiles: read("python_files"), testPaths: read("testpaths"), pythonPath: read("pythonpath") };
  }
  return undefined;
}
