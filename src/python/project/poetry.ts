// Poetry's own tables, in the terms of the standard ones.
import { normaliseName } from "../wheel-name.ts";
import { ProjectTable, type Values } from "./project-table.ts";

/** `^` lets all but the first number that is not zero change, and `~` all but the first two. */
function range(operator: string, version: string): string {
  const numbers = /^[\d.]*\d/.exec(version)?.[0].split(".").map(Number) ?? [0];
  const significant = operator === "^" ? numbers.findIndex((number) => number > 0) : 1;
  const last = significant < 0 ? numbers.length - 1 : Math.min(significant, numbers.length - 1);
  const limit = numbers.map((number, i) => (i < last ? number : i === last ? number + 1 : 0));
  return `>=${version},<${limit.join(".")}`;
}

/** Standard specifiers have no "or", so the last alternative stands for them all. */
function specifiers(constraint: string): string {
  const clauses = [...(constraint.split("|").at(-1) ?? "").matchAll(/([<>=!~^]*)\s*(\d[\w.*+!-]*)/g)];
  return clauses
    .map(([, operator = "", version = ""]) =>
      /^[~^]$/.test(operator) ? range(operator, version) : operator.replace(/^=?$/, "==") + version,
    )
    .join(",");
}

function markerOf(dependency: ProjectTable): string {
  const python = specifiers(dependency.text("python") ?? "").match(/[^,]+/g) ?? [];
  return [
    ...python.map((clause) => clause.replace(/^(\D+)(.*)/, 'python_version $1 "$2"')),
    ...dependency.texts("platform").map((platform) => `sys_platform == "${platform}"`),
    ...dependency.texts("markers").map((marker) => `(${marker})`),
  ].join(" and ");
}

function requirement(name: string, dependency: ProjectTable): string {
  const extras = dependency.texts("extras");
  const [git, marker] = [dependency.text("git"), markerOf(dependency)];
  const revision = ["rev", "tag", "branch"].flatMap((key) => dependency.texts(key))[0];
  const url = git ? `git+${git}${revision ? `@${revision}` : ""}` : dependency.text("url");
  const wanted = url ? ` @ ${url}` : specifiers(dependency.text("version") ?? "");
  return `${name}${extras.length > 0 ? `[${extras}]` : ""}${wanted}${marker && ` ; ${marker}`}`;
}

function requirements(entries: readonly [string, unknown][], optional = false): string[] {
  return entries.flatMap(([name, value]) =>
    [name === "python" ? [] : value]
      .flat()
      .map((each) => new ProjectTable(typeof each === "string" ? { version: each } : each))
      .flatMap((each) => (each.items("optional").includes(true) === optional ? requirement(name, each) : [])),
  );
}

function extrasOf(poetry: ProjectTable): Values {
  const requirementsNamed = (names: unknown): string[] => {
    const wanted = [names].flat().map((name) => normaliseName(String(name)));
    return requirements(
      poetry.entries("dependencies").filter(([name]) => wanted.includes(normaliseName(name))),
      true,
    );
  };
  return Object.fromEntries(poetry.entries("extras").map(([extra, names]) => [extra, requirementsNamed(names)]));
}

/** Each is written as `Name <address>`. */
const peopleOf = (lines: readonly string[]): Values[] =>
  lines.map((line) => ({ name: line.replace(/\s*<.*/, ""), email: /<(.*)>/.exec(line)?.[1] }));

function urlsOf(poetry: ProjectTable): Values {
  const usual = ["Homepage", "Repository", "Documentation"].flatMap((label) =>
    poetry.texts(label.toLowerCase()).map((url) => [label, url]),
  );
  return Object.fromEntries([...usual, ...poetry.entries("urls")]);
}

export function fromPoetry(table: unknown): { project: Values; groups: Values } {
  const poetry = new ProjectTable(table);
  const groups = poetry
    .entries("group")
    .map(([name, group]) => [name, requirements(new ProjectTable(group).entries("dependencies"))]);
  const development = requirements(poetry.entries("dev-dependencies"));
  return {
    project: {
      ...Object.fromEntries(["name", "version", "description"].map((key) => [key, poetry.text(key)])),
      ...Object.fromEntries(["readme", "keywords", "classifiers"].map((key) => [key, poetry.texts(key)])),
      ...Object.fromEntries(["authors", "maintainers"].map((key) => [key, peopleOf(poetry.texts(key))])),
      license: poetry.has("license") ? { text: poetry.text("license") } : undefined,
      urls: urlsOf(poetry),
      "optional-dependencies": extrasOf(poetry),
      "requires-python": specifiers(poetry.text("dependencies.python") ?? "") || undefined,
      dependencies: requirements(poetry.entries("dependencies")),
      scripts: Object.fromEntries(poetry.entries("scripts")),
      "entry-points": Object.fromEntries(poetry.entries("plugins")),
    },
    groups: Object.fromEntries([["development", development], ...groups]),
  };
}
