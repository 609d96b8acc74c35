import { joinParts } from "../graph/target.ts";
import { parseIni } from "../python/project/ini.ts";
import type { ProjectTable } from "../python/project/project-table.ts";
import type { SourceTree } from "./source-tree.ts";

export interface PytestSettings {
  /** The file's name. */
  readonly file: string;
  readonly testFiles: readonly string[];
  readonly testPaths: readonly string[];
  readonly pythonPath: readonly string[];
  /** What the settings have pytest import: plugins, the modules of warnings, Django's settings. */
  readonly modules: readonly string[];
}

/** In the order that pytest tries them, each with the heading that it must have. */
const SECTIONS = {
  "pytest.toml": "pytest",
  "pytest.ini": "pytest",
  "pyproject.toml": "",
  "tox.ini": "pytest",
  "setup.cfg": "tool:pytest",
};

const PLUGIN = /(?<=(?:^| )(?:-p ?|--ds[= ]))[\w.]+(?= |$)/g;
const WARNING = /(?<=:)[\w.]+(?=\.[A-Z]\w*)/g;

const wordsOf = (text: string): string[] => text.match(/[^\s,"'[\]]+/g) ?? [];

function readerOfIni(text: string, heading: string): ((key: string) => string[]) | undefined {
  const section = parseIni(text).get(heading);
  return section && ((key) => section.get(key)?.flatMap(wordsOf) ?? []);
}

function readerOfPyproject(pyproject: ProjectTable): ((key: string) => string[]) | undefined {
  const table = ["tool.pytest.ini_options", "tool.pytest"].find((path) => pyproject.has(path));
  return table === undefined ? undefined : (key) => pyproject.texts(`${table}.${key}`).flatMap(wordsOf);
}

export function readPytestSettings(
  tree: SourceTree,
  folder: string,
  pyproject: ProjectTable,
): PytestSettings | undefined {
  for (const [file, heading] of Object.entries(SECTIONS)) {
    const path = joinParts(folder, file);
    if (!tree.files.has(path)) continue;
    const read = heading ? readerOfIni(tree.readCode(path).text, heading) : readerOfPyproject(pyproject);
    if (!read) continue;
    const find = (key: string, pattern: RegExp): string[] => read(key).join(" ").match(pattern) ?? [];
    return {
      file,
      testFiles: read("python_files"),
      testPaths: read("testpaths"),
      pythonPath: read("pythonpath"),
      modules: [...read("DJANGO_SETTINGS_MODULE"), ...find("addopts", PLUGIN), ...find("filterwarnings", WARNING)],
    };
  }
  return undefined;
}
