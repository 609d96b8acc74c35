// Poetry's own tables, in the terms of the standard ones.
import { ProjectTable, type Values } from "./project-table.ts";

/** `^` lets all but the first number that is not zero change, and `~` all but the first two. */
function range(operator: string, version: string): string {
  const numbers = /^[\d.]*\d/.exec(version)?.[0].split(".").map(Number) ?? [0];
  const significant = operator === "^" ? numbers.findIndex((number) => number > 0) : 1;
  const last = significant < 0 ? numbers.length - 1 : Math.min(significant, numbers.length - 1);
  return `>=${version},<${[...numbers.slice(0, last), (numbers[last] ?? 0) + 1].join(".")}`;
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

function requirements(entries: readonly [string, unknown][]): string[] {
  return entries.flatMap(([name, value]) =>
    [name === "python" ? [] : value]
      .flat()
      .map((each) => new ProjectTable(typeof each === "string" ? { version: each } : each))
      .flatMap((each) => (each.items("optional").includes(true) ? [] : requirement(name, each))),
  );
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
      "requires-python": specifiers(poetry.text("dependencies.python") ?? "") || undefined,
      dependencies: requirements(poetry.entries("dependencies")),
      scripts: Object.fromEntries(poetry.entries("scripts")),
      "entry-points": Object.fromEntries(poetry.entries("plugins")),
    },
    groups: Object.fromEntries([["development", development], ...groups]),
  };
}
