// setup.cfg and setup.py, in the terms of pyproject.toml.
import { parseIni } from "./ini.ts";
import { ProjectTable, type Values } from "./project-table.ts";

const linesOf = (value: unknown): string[] =>
  [value].flat().flatMap((each) => (typeof each === "string" ? (each.match(/[^\s#].*/g) ?? []) : []));

const pairsOf = (value: unknown): Values =>
  Object.fromEntries(linesOf(value).map((line) => line.split(/=(.*)/, 2).map((side) => side.trim())));

const HEADERS = {
  "Home-page": "url",
  "Download-URL": "download_url",
  Author: "author",
  "Author-email": "author_email",
  Maintainer: "maintainer",
  "Maintainer-email": "maintainer_email",
  Platform: "platforms",
};

/** setup.cfg's other names for the arguments. */
const ALIASES: Readonly<Record<string, string>> = {
  home_page: "url",
  summary: "description",
  classifier: "classifiers",
  platform: "platforms",
  license_file: "license_files",
};

/** A list has an item on each line, or else commas between them. */
const listOf = (lines: string[] | undefined): string[] | undefined =>
  lines?.length === 1 ? lines[0]?.split(",").map((item) => item.trim()) : lines;

/** What `setup()` would be given. */
export function setupConfigArguments(text: string): Values {
  const sections = parseIni(text);
  const section = (name: string) => Object.fromEntries(sections.get(name) ?? []);
  const options = section("options");
  const metadata = Object.fromEntries(
    Object.entries(section("metadata")).map(([written, lines]) => {
      const key = written.replaceAll("-", "_");
      return [Object.hasOwn(ALIASES, key) ? ALIASES[key] : key, lines];
    }),
  );
  return {
    ...metadata,
    ...options,
    ...Object.fromEntries(["keywords", "platforms", "license_files"].map((key) => [key, listOf(metadata[key])])),
    long_description: metadata.long_description?.join("\n"),
    project_urls: pairsOf(metadata.project_urls),
    py_modules: listOf(options.py_modules),
    package_dir: pairsOf(options.package_dir),
    extras_require: section("options.extras_require"),
    entry_points: section("options.entry_points"),
  };
}

/** The table that pyproject.toml has for `attr: shop.VERSION` or `file: README.md, NEWS.md`. */
function directiveIn(value: unknown): Values | undefined {
  const [, kind, source = ""] = /^(attr|file):\s*(.*)/s.exec(linesOf(value).join(",")) ?? [];
  return kind ? { [kind]: source.match(/[^\s,][^,]*/g) ?? [] } : undefined;
}

export function fromSetupArguments(values: Values): Values {
  const setup = new ProjectTable(values);
  const table = (key: string, read: (value: unknown) => unknown): Values =>
    Object.fromEntries(setup.entries(key).map(([name, value]) => [name, read(value)]));
  const { console_scripts, gui_scripts, ...plugins } = table("entry_points", pairsOf);
  const text = (key: string): string | undefined => (directiveIn(values[key]) ? undefined : setup.text(key));
  const lines = (value: unknown): string[] => (directiveIn(value) ? [] : linesOf(value));
  const dynamic = {
    version: directiveIn(values.version),
    description: directiveIn(values.description),
    classifiers: directiveIn(values.classifiers),
    dependencies: directiveIn(values.install_requires),
    "optional-dependencies": Object.fromEntries(
      Object.entries(table("extras_require", directiveIn)).filter(([, each]) => each),
    ),
    readme: directiveIn(values.long_description),
  };
  return {
    project: {
      name: setup.text("name"),
      version: text("version"),
      description: text("description"),
      readme: { text: text("long_description"), "content-type": setup.text("long_description_content_type") },
      license: setup.text("license_expression") ?? (setup.has("license") ? { text: setup.text("license") } : undefined),
      keywords: setup.texts("keywords").flatMap((each) => each.split(",").map((word) => word.trim())),
      urls: values.project_urls,
      classifiers: lines(values.classifiers),
      "requires-python": setup.text("python_requires"),
      dependencies: lines(values.install_requires),
      "optional-dependencies": table("extras_require", lines),
      scripts: console_scripts,
      "gui-scripts": gui_scripts,
      "entry-points": plugins,
    },
    groups: { test: linesOf(values.tests_require) },
    headers: Object.fromEntries(Object.entries(HEADERS).map(([header, key]) => [header, setup.texts(key)])),
    tool: {
      setuptools: {
        "package-dir": values.package_dir,
        "py-modules": values.py_modules,
        "license-files": values.license_files,
        dynamic,
      },
    },
  };
}
