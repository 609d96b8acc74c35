// The settings beside a uv.lock that say how its source archives are built. uv keeps them out of the lock.

import { parseRequirement } from "../../../python/requirement.ts";
import { isTable, parseToml, Table } from "../../../python/toml.ts";
import { normaliseName } from "../../../python/wheel-name.ts";
import { atSpan, Failure, type SourceFile } from "../../../support/failure.ts";
import { decodeSource } from "../../../support/text.ts";
import type { ReadFile } from "../../requirements-file.ts";
import type { BuildSettings } from "../../source-build.ts";
import { beside } from "../fields.ts";
import { isThirdParty, type Lock, type LockEntry, type LockedSource, pinOf } from "../lock.ts";

const NOTHING = new Table({});

const badSetting = (message: string): Failure =>
  new Failure("parse", message, { hint: "correct it; `uv lock --check` reads the same settings" });

/** What a table of packages holds for one of them, however its name is spelt there. */
function keyFor(table: Table, name: string): string {
  return table.keys().find((key) => normaliseName(key) === name) ?? name;
}

/** uv has each of these switches for all packages, and as a list of names. */
function isOn(settings: Table, key: string, name: string): boolean {
  return settings.raw(key) === true || settings.texts(`${key}-package`).map(normaliseName).includes(name);
}

function configSettings(table: Table | undefined): string[] {
  return (table?.keys() ?? []).flatMap((key) => [table?.raw(key)].flat().map((value) => `${key}=${value}`));
}

/** Without a lock, `match-runtime` has no effect. */
function extraRequirements(settings: Table, name: string, lock?: Lock): string[] {
  const table = settings.table("extra-build-dependencies") ?? NOTHING;
  const isItem = (item: unknown): item is string | object => typeof item === "string" || isTable(item);
  return table.list(keyFor(table, name), isItem, "requirements").flatMap((item) => {
    if (typeof item === "string") return item;
    const detailed = new Table({ ...item });
    const requirement = detailed.required("requirement");
    if (!lock || detailed.raw("match-runtime") !== true) return requirement;
    const wanted = parseRequirement(requirement).name;
    const [locked, another] = lock.entries.filter((entry) => entry.name === wanted);
    if (locked && !another) return [requirement, pinOf(locked)];
    throw badSetting(
      `\`match-runtime\` needs one version of \`${wanted}\` in the lock, which has ${locked ? "several" : "none"}`,
    );
  });
}

/** Without isolation a build sees the project's environment. It gets what the projects and the package itself name. */
function environmentOf(settings: Table, entry: LockEntry, { entries, projects }: Lock): string[] {
  const byId = new Map(entries.map((each) => [each.id, each]));
  const edges = [entry, ...projects.flatMap(({ id }) => byId.get(id) ?? [])].flatMap((each) => each.dependencies);
  const lines = edges.flatMap(({ to, marker }) => {
    const other = byId.get(to);
    const isFromIndex = other?.source.kind === "files" && other.source.fromIndex;
    const needsItToo = other && isOn(settings, "no-build-isolation", other.name) && isSourceOnly(other.source);
    return isFromIndex && other !== entry && !needsItToo ? pinOf(other) + (marker ? `; ${marker}` : "") : [];
  });
  return [...new Set(lines)];
}

const isWheel = ({ fileName }: { fileName: string }): boolean => fileName.endsWith(".whl");
const isSourceOnly = (source: LockedSource): boolean => source.kind === "files" && !source.files.some(isWheel);

function isolatedBuild(settings: Table, name: string, lock?: Lock): BuildSettings {
  const ownTable = (key: string): Table | undefined => {
    const table = settings.table(key);
    return table?.table(keyFor(table, name));
  };
  const variables = ownTable("extra-build-variables") ?? NOTHING;
  return {
    requires: extraRequirements(settings, name, lock),
    isIsolated: true,
    constraints: settings.texts("build-constraint-dependencies"),
    variables: Object.fromEntries(variables.keys().map((key) => [key, variables.required(key)])),
    configSettings: configSettings(ownTable("config-settings-package")),
    sharedConfigSettings: configSettings(settings.table("config-settings")),
  };
}

function buildSettingsOf(settings: Table, entry: LockEntry, lock: Lock): BuildSettings | undefined {
  const build = isolatedBuild(settings, entry.name, lock);
  if (isOn(settings, "no-build-isolation", entry.name))
    return { ...build, requires: environmentOf(settings, entry, lock), isIsolated: false };
  const { requires, constraints, configSettings, sharedConfigSettings, variables } = build;
  const lists = [requires, constraints, configSettings, sharedConfigSettings, Object.keys(variables)];
  return lists.every(({ length }) => length === 0) ? undefined : build;
}

/** What the pyproject.toml of a workspace's root says about the build of one of its own projects. */
export function buildSettingsOfMember(file: SourceFile | undefined, name: string): BuildSettings {
  const settings = (file && parseToml(file).table("tool")?.table("uv")) ?? NOTHING;
  return atSpan(file && { file, start: 0, end: 1 }, () => isolatedBuild(settings, name));
}

function allowedFiles(settings: Table, { name, source }: LockEntry): LockedSource {
  if (source.kind !== "files" || !source.fromIndex) return source;
  const [noWheel, noSource] = [isOn(settings, "no-binary", name), isOn(settings, "no-build", name)];
  return { ...source, files: source.files.filter((file) => !(isWheel(file) ? noWheel : noSource)) };
}

/** As for uv, `uv.toml` takes the place of `[tool.uv]`, except for the keys that only a project may have. */
export function withUvSettings(lock: Lock, read: ReadFile): Lock {
  const [own, project] = ["uv.toml", "pyproject.toml"].map((name) => {
    const path = beside(lock.path, name);
    const bytes = read(path);
    return bytes && decodeSource(path, bytes);
  });
  const file = own ?? project;
  if (!file) return lock;
  return atSpan({ file, start: 0, end: 1 }, () => {
    const ofProject = (project && parseToml(project).table("tool")?.table("uv")) ?? NOTHING;
    const constraints = { "build-constraint-dependencies": ofProject.raw("build-constraint-dependencies") };
    const settings = own ? parseToml(own).with(constraints) : ofProject;
    const entries = lock.entries.map((entry) =>
      isThirdParty(entry)
        ? { ...entry, source: allowedFiles(settings, entry), build: buildSettingsOf(settings, entry, lock) }
        : entry,
    );
    return { ...lock, entries };
  });
}
