// The text of a project's METADATA file, as its build back end would write it.

import { compareText } from "../../support/text.ts";
import { normaliseName } from "../wheel-name.ts";
import { type Backend, backendOf, spellRequirement, spellSpecifiers } from "./backend.ts";
import { filesOfExtras, filesOfField, licenceFiles, readmeFiles } from "./metadata-files.ts";
import { ProjectTable } from "./project-table.ts";

type Header = readonly [name: string, value: string | undefined];

/** The text of the files at hand, by their paths from the project's folder. */
type Texts = ReadonlyMap<string, string>;

const CONTENT_TYPES: Readonly<Record<string, string>> = { md: "text/markdown", rst: "text/x-rst", txt: "text/plain" };

/** A value's later lines are indented, or they would end the headers. */
export const headerLines = (headers: readonly Header[]): string =>
  headers.map(([name, value]) => (value ? `${name}: ${value.trim().replaceAll("\n", "\n        ")}\n` : "")).join("");

const repeated = (name: string, values: readonly string[]): Header[] => values.map((value) => [name, value]);
const joined = (texts: Texts, paths: readonly string[]): string =>
  paths.flatMap((path) => texts.get(path) ?? []).join("\n");
const linesIn = (text: string): string[] => text.replace(/(^|\s)#.*/gm, "").match(/\S.*/g) ?? [];

function peopleHeaders(header: string, entries: readonly unknown[], backend: Backend): Header[] {
  const people = entries
    .map((entry) => new ProjectTable(entry))
    .map((person) => ({ name: person.text("name"), email: person.text("email") }));
  const names = people.flatMap(({ name, email }) => (name && (!email || backend === "uv") ? name : []));
  const addresses = people.flatMap(({ name, email }) => {
    if (!name || !email) return email ?? [];
    return `${backend !== "uv" && /[\][()<>@,:;".\\]/.test(name) ? JSON.stringify(name) : name} <${email}>`;
  });
  const isFirstOnly = backend === "poetry";
  return [
    [header, isFirstOnly ? people[0]?.name : names.join(", ")],
    [`${header}-email`, isFirstOnly ? people[0]?.email : addresses.join(", ")],
  ];
}

/** Hatch writes out what an extra asks of the project itself, as in `all = ["shop[cli]"]`. */
function withOwnExtras(lines: readonly string[], extras: ReadonlyMap<string, string[]>, project: string): string[] {
  const all = new Set(lines);
  const ownExtrasIn = (line: string): string[] | undefined => {
    const [, name = "", wanted] = /^([\w.-]+)\s*\[(.*)\]\s*$/.exec(line) ?? [];
    return normaliseName(name) === project ? wanted?.split(",").map((each) => normaliseName(each.trim())) : undefined;
  };
  for (const line of all)
    for (const each of ownExtrasIn(line)?.flatMap((name) => extras.get(name) ?? []) ?? []) all.add(each);
  return [...all].filter((line) => !ownExtrasIn(line));
}

function requirementHeaders(description: ProjectTable, texts: Texts, backend: Backend): Header[] {
  const listed = description
    .entries("project.optional-dependencies")
    .map(([extra, list]) => [extra, new ProjectTable({ list }).texts("list")] as const);
  const inFiles = filesOfExtras(description).map(([extra, paths]) => [extra, linesIn(joined(texts, paths))] as const);
  const extras = new Map([...listed, ...inFiles].map(([extra, lines]) => [normaliseName(extra), lines]));
  const [isHatch, project] = [backend === "hatchling", normaliseName(description.text("project.name") ?? "")];
  const requires = (lines: readonly string[], extra?: string): Header[] => {
    const spelt = (isHatch ? withOwnExtras(lines, extras, project) : lines).map((line) =>
      spellRequirement(line, extra, backend),
    );
    return repeated("Requires-Dist", isHatch ? spelt.sort(compareText) : spelt);
  };
  const names = ["setuptools", "pdm"].includes(backend) ? [...extras.keys()] : [...extras.keys()].sort(compareText);
  const always = [
    ...description.texts("project.dependencies"),
    ...linesIn(joined(texts, filesOfField(description, "dependencies"))),
  ];
  const all = [...requires(always), ...names.flatMap((extra) => requires(extras.get(extra) ?? [], extra))];
  if (backend === "poetry") all.sort(([, a = ""], [, b = ""]) => compareText(a, b));
  return [...repeated("Provides-Extra", names), ...all];
}

function licenceHeaders(description: ProjectTable, texts: Texts, backend: Backend): Header[] {
  const text = description.text("project.license.text") ?? joined(texts, description.texts("project.license.file"));
  return [
    ["License", backend === "flit" ? undefined : text],
    ["License-Expression", description.text("project.license")],
    ...repeated("License-File", licenceFiles(description, [...texts.keys()])),
  ];
}

function contentTypeOf(description: ProjectTable): string | undefined {
  const stated = ["project", "tool.setuptools.dynamic"].flatMap((table) =>
    description.texts(`${table}.readme.content-type`),
  );
  const [path] = description.texts("project.readme");
  return stated[0] ?? (path && (CONTENT_TYPES[path.replace(/.*\./, "").toLowerCase()] ?? "text/plain"));
}

export function coreMetadata(description: ProjectTable, version: string, texts: Texts): string {
  const backend = backendOf(description);
  const sortedBy = (backends: readonly Backend[], values: string[]): string[] =>
    backends.includes(backend) ? values.sort(compareText) : values;
  const fromFiles = (field: string): string => joined(texts, filesOfField(description, field));
  const classifiers = [...description.texts("project.classifiers"), ...linesIn(fromFiles("classifiers"))];
  const urls = description.entries("project.urls").map(([label, url]) => `${label}, ${url}`);
  const python = description.text("project.requires-python") ?? "";
  const headers: Header[] = [
    ["Metadata-Version", "2.4"],
    ["Name", description.text("project.name")],
    ["Version", version],
    ["Summary", (description.text("project.description") ?? fromFiles("description")).replace(/\s*\n\s*/g, " ")],
    ...peopleHeaders("Author", description.items("project.authors"), backend),
    ...peopleHeaders("Maintainer", description.items("project.maintainers"), backend),
    ...description.entries("headers").flatMap(([name]) => repeated(name, description.texts(`headers.${name}`))),
    ...licenceHeaders(description, texts, backend),
    ...repeated("Project-URL", sortedBy(["flit", "poetry"], urls)),
    ["Keywords", sortedBy(["hatchling"], description.texts("project.keywords")).join(",")],
    ...repeated("Classifier", sortedBy(["hatchling"], classifiers)),
    ["Requires-Python", ["flit", "poetry", "uv"].includes(backend) ? python : spellSpecifiers(python, backend)],
    ["Description-Content-Type", contentTypeOf(description)],
    ...requirementHeaders(description, texts, backend),
  ];
  const readme = description.text("project.readme.text") ?? joined(texts, readmeFiles(description));
  return headerLines(headers) + (readme && `\n${readme}${backend === "flit" || backend === "poetry" ? "\n" : ""}`);
}
