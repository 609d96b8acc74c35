// What a pyproject.toml says of its project. A value of the wrong type counts as missing: the build back end judges those.
import { Failure, type SourceFile } from "../support/failure.ts";
import { parseToml } from "./lock/toml.ts";

type Values = Readonly<Record<string, unknown>>;

const isTable = (value: unknown): value is Values =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Any table in the file. Keys are dotted paths. */
export class Settings {
  readonly #values: Values;

  constructor(values: unknown) {
    this.#values = isTable(values) ? values : {};
  }

  #at(path: string): unknown {
    let value: unknown = this.#values;
    for (const key of path.split(".")) value = isTable(value) && Object.hasOwn(value, key) ? value[key] : undefined;
    return value;
  }

  has(path: string): boolean {
    return this.#at(path) !== undefined;
  }

  /** A lone value is a list of one. */
  items(path: string): unknown[] {
    return [this.#at(path) ?? []].flat();
  }

  texts(path: string): string[] {
    return this.items(path).filter((item) => typeof item === "string");
  }

  text(path: string): string | undefined {
    return this.texts(path)[0];
  }

  entries(path: string): [string, unknown][] {
    const table = this.#at(path);
    return isTable(table) ? Object.entries(table) : [];
  }
}

export function parsePyproject(file: SourceFile): Settings {
  try {
    const top = parseToml(file);
    return new Settings({ project: top.raw("project"), tool: top.raw("tool"), groups: top.raw("dependency-groups") });
  } catch (error) {
    throw error instanceof Failure
      ? new Failure("parse", error.message, { span: error.details.span, hint: "correct it" })
      : error;
  }
}

/** `[project]`, or Poetry's older table. */
export function projectField(pyproject: Settings, key: string): string | undefined {
  return pyproject.text(`project.${key}`) ?? pyproject.text(`tool.poetry.${key}`);
}

const textEntries = (entries: [string, unknown][]): [string, string][] =>
  entries.filter((entry): entry is [string, string] => typeof entry[1] === "string");

/** By group, the names with their `module:function`. */
export function entryPointsOf(pyproject: Settings): Map<string, [string, string][]> {
  const groups: [string, [string, unknown][]][] = [
    ["console_scripts", [...pyproject.entries("tool.poetry.scripts"), ...pyproject.entries("project.scripts")]],
    ["gui_scripts", pyproject.entries("project.gui-scripts")],
  ];
  for (const [group, table] of [
    ...pyproject.entries("tool.poetry.plugins"),
    ...pyproject.entries("project.entry-points"),
  ]) {
    if (isTable(table)) groups.push([group, Object.entries(table)]);
  }
  return new Map(groups.flatMap(([group, entries]) => (entries.length > 0 ? [[group, textEntries(entries)]] : [])));
}
