// setup.cfg and setup.py, in the terms of pyproject.toml.
import { parseIni } from "./ini.ts";
import { ProjectTable, type Values } from "./project-table.ts";

const linesOf = (value: unknown): string[] =>
  [value].flat().flatMap((each) => (typeof each === "string" ? (each.match(/[^\s#].*/g) ?? []) : []));

const pairsOf = (value: unknown): Values =>
  Object.fromEntries(linesOf(value).map((line) => line.split("=", 2).map((side) => side.trim())));

/** What `setup()` would be given. */
export function setupConfigArguments(text: string): Values {
  const sections = parseIni(text);
  const section = (name: string) => Object.fromEntries(sections.get(name) ?? []);
  const options = section("options");
  return {
    ...section("metadata"),
    ...options,
    package_dir: pairsOf(options.package_dir),
    extras_require: section("options.extras_require"),
    entry_points: section("options.entry_points"),
  };
}

export function fromSetupArguments(values: Values): { project: Values; setuptools: Values } {
  const setup = new ProjectTable(values);
  const table = (key: string, read: (value: unknown) => unknown): Values =>
    Object.fromEntries(setup.entries(key).map(([name, value]) => [name, read(value)]));
  const { console_scripts, gui_scripts, ...plugins } = table("entry_points", pairsOf);
  const [, directive, source] = /^(attr|file):\s*(.*)/.exec(setup.text("version") ?? "") ?? [];
  return {
    project: {
      name: setup.text("name"),
      version: directive ? undefined : setup.text("version"),
      description: setup.text("description"),
      classifiers: setup.texts("classifiers"),
      "requires-python": setup.text("python_requires"),
      dependencies: linesOf(values.install_requires),
      "optional-dependencies": { test: linesOf(values.tests_require), ...table("extras_require", linesOf) },
      scripts: console_scripts,
      "gui-scripts": gui_scripts,
      "entry-points": plugins,
    },
    setuptools: { "package-dir": values.package_dir, dynamic: directive && { version: { [directive]: source } } },
  };
}
