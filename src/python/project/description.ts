// Describes a project in the standard tables of pyproject.toml, whichever tool its files are for.

import { Failure, type SourceFile } from "../../support/failure.ts";
import { isTable, parseToml } from "../toml.ts";
import { fromPoetry } from "./poetry.ts";
import { ProjectTable, type Values } from "./project-table.ts";
import { setupArguments } from "./setup-script.ts";
import { fromSetupArguments, setupConfigArguments } from "./setuptools.ts";

/** An earlier file overrides a later one. */
export const PROJECT_FILES = ["pyproject.toml", "setup.cfg", "setup.py"];

const isEmpty = (value: unknown): boolean => value === undefined || (Array.isArray(value) && value.length === 0);

/** Fills what `first` lacks from `second`, at any depth. */
function merged(first: unknown, second: unknown): unknown {
  if (!isTable(first) || !isTable(second)) return isEmpty(first) ? second : first;
  const [ours, theirs] = [new Map(Object.entries(first)), new Map(Object.entries(second))];
  return Object.fromEntries([...ours, ...theirs].map(([key]) => [key, merged(ours.get(key), theirs.get(key))]));
}

/** Its editable entries are paths, which mean something only to PDM. */
function groupsOfPdm(tool: unknown): Values {
  const groups = new ProjectTable(tool).entries("pdm.dev-dependencies");
  return Object.fromEntries(
    groups.map(([name, lines]) => [name, [lines].flat().filter((line) => /^\w[^{:]*$/.test(String(line)))]),
  );
}

function readPyproject(file: SourceFile): unknown {
  try {
    const top = parseToml(file);
    const [project, tool] = [top.raw("project"), top.raw("tool")];
    const system = new ProjectTable(top.raw("build-system"));
    const standard: Values = {
      project,
      tool,
      backend: system.text("build-backend"),
      backendPath: system.texts("backend-path"),
      buildRequires: system.texts("requires"),
      groups: merged(top.raw("dependency-groups"), groupsOfPdm(tool)),
      isStandard: project && true,
    };
    return isTable(tool) && tool.poetry ? merged(standard, fromPoetry(tool.poetry)) : standard;
  } catch (error) {
    throw error instanceof Failure
      ? new Failure("parse", error.message, { span: error.details.span, hint: "correct that file, then build again" })
      : error;
  }
}

function tablesOf(file: SourceFile): unknown {
  const read = file.path.endsWith(".cfg") ? setupConfigArguments : file.path.endsWith(".py") && setupArguments;
  return read ? fromSetupArguments(read(file.text)) : readPyproject(file);
}

/**
 * Has `project`, `tool` and `groups`, `backend`, `backendPath` and `buildRequires` for `[build-system]`, and `isStandard`
 * if a file has a `[project]` table of its own.
 * `headers` is the metadata that only setuptools' older files can give.
 */
export const describeProject = (files: readonly SourceFile[]): ProjectTable =>
  new ProjectTable(files.map(tablesOf).reduce(merged, undefined));

/** By group, the names with their `module:function`. */
export function entryPointsOf(description: ProjectTable): Map<string, [string, string][]> {
  const tables: [string, unknown][] = [
    ["console_scripts", description.items("project.scripts")[0]],
    ["gui_scripts", description.items("project.gui-scripts")[0]],
    ...description.entries("project.entry-points"),
  ];
  return new Map(
    tables.flatMap(([group, table]) => {
      const entries = Object.entries(isTable(table) ? table : {}).filter(
        (entry): entry is [string, string] => typeof entry[1] === "string",
      );
      return entries.length > 0 ? [[group, entries]] : [];
    }),
  );
}
