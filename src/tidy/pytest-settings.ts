// Reads the file of settings that pytest would find in a folder.

import { joinParts } from "../graph/target.ts";
import { parseIni } from "../python/project/ini.ts";
import { ProjectTable } from "../python/project/project-table.ts";
import { parseToml } from "../python/toml.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import { shellSplit } from "../support/shell-words.ts";
import type { SourceTree } from "./source-tree.ts";

/** Gives the words of a setting, or undefined if it is not set. */
type Reader = (key: string) => string[] | undefined;

const PLUGIN = /(?<=(?:^| )(?:-p ?|--ds[= ]))[\w.]+(?= |$)/g;
const WARNING = /(?<=:)[\w.]+(?=\.[A-Z]\w*)/g;
/** Any other option may take the next word as its value. */
const SWITCH = /^-[qvsxl]+$|^-r\w+$|^--(doctest-modules|pyargs|strict.*|verbose|quiet|showlocals|no-.*)$|=/;

export class PytestSettings {
  /** pytest's root directory. */
  readonly folder: string;
  readonly path: string;
  readonly #read: Reader;

  constructor(folder: string, path: string, read: Reader) {
    this.folder = folder;
    this.path = path;
    this.#read = read;
  }

  get #options(): string[] {
    return this.#read("addopts") ?? [];
  }

  /** `-o key=value` in `addopts` overrides the file. */
  words(key: string): string[] | undefined {
    const override = [...this.valuesOf("-o"), ...this.valuesOf("--override-ini")].findLast((each) =>
      each.startsWith(`${key}=`),
    );
    return override === undefined ? this.#read(key) : splitWords(override.slice(key.length + 1));
  }

  hasOption(name: string): boolean {
    return this.#options.some((word) => word === name || word.startsWith(`${name}=`));
  }

  valuesOf(option: string): string[] {
    return this.#options.flatMap((word, i, words) =>
      word.startsWith(`${option}=`) ? word.slice(option.length + 1) : words[i - 1] === option ? word : [],
    );
  }

  /** The words of `addopts` that are neither options nor their values. */
  get arguments(): string[] {
    return this.#options.filter((word, i, words) => {
      const before = words[i - 1] ?? "";
      return word[0] !== "-" && (before[0] !== "-" || SWITCH.test(before));
    });
  }

  get pythonPath(): string[] {
    return this.words("pythonpath") ?? [];
  }

  /** What the settings have pytest import: plugins, the modules of warnings, Django's settings. */
  get modules(): string[] {
    const find = (key: string, pattern: RegExp): string[] => this.#read(key)?.join(" ").match(pattern) ?? [];
    const django = this.words("DJANGO_SETTINGS_MODULE") ?? [];
    return [...django, ...find("addopts", PLUGIN), ...find("filterwarnings", WARNING)];
  }
}

function splitWords(text: string): string[] {
  const words = outcomeOf(() => shellSplit(text));
  return words instanceof Failure ? (text.match(/\S+/g) ?? []) : words;
}

function readerOfIni(text: string, heading: string): Reader | undefined {
  const section = parseIni(text).get(heading);
  return section && ((key) => (section.has(key) ? splitWords(section.get(key)?.join(" ") ?? "") : undefined));
}

function readerOfToml(path: string, text: string, headings: readonly string[]): Reader | undefined {
  // A project's own pyproject.toml is checked where the project is read, and any other may be a test's sample.
  const top = outcomeOf(() => parseToml({ path, text }));
  const tables = new ProjectTable(top instanceof Failure ? {} : { tool: top.raw("tool"), pytest: top.raw("pytest") });
  const heading = headings.find((each) => tables.has(each));
  if (heading === undefined) return undefined;
  const table = new Map(tables.entries(heading));
  return (key) => {
    const value = table.get(key);
    return typeof value === "string" ? splitWords(value) : Array.isArray(value) ? value.map(String) : undefined;
  };
}

const NOTHING_SET: Reader = () => undefined;
const ownToml = (path: string, text: string): Reader => readerOfToml(path, text, ["pytest"]) ?? NOTHING_SET;
const ownIni = (_: string, text: string): Reader => readerOfIni(text, "pytest") ?? NOTHING_SET;

/** In the order that pytest tries them. The files that are pytest's alone count even when they are empty. */
const READERS: Readonly<Record<string, (path: string, text: string) => Reader | undefined>> = {
  "pytest.toml": ownToml,
  ".pytest.toml": ownToml,
  "pytest.ini": ownIni,
  ".pytest.ini": ownIni,
  "pyproject.toml": (path, text) => readerOfToml(path, text, ["tool.pytest.ini_options", "tool.pytest"]),
  "tox.ini": (_, text) => readerOfIni(text, "pytest"),
  "setup.cfg": (_, text) => readerOfIni(text, "tool:pytest"),
};

export function readPytestSettings(tree: SourceTree, folder: string): PytestSettings | undefined {
  for (const [name, readerOf] of Object.entries(READERS)) {
    const path = joinParts(folder, name);
    const read = tree.files.has(path) && readerOf(path, tree.readCode(path).text);
    if (read) return new PytestSettings(folder, path, read);
  }
  return undefined;
}
