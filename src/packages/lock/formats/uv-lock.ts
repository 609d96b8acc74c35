// uv.lock, which is a graph: an edge's marker means something only to a walk that starts at the projects.

import { lockFault, mapPlaced, Table } from "../../../python/toml.ts";
import type { SourceFile } from "../../../support/failure.ts";
import { beside, checkedHash, checkedMarker, checkedName, checkedVersion, checkoutUrl, lockedFile } from "../fields.ts";
import {
  entriesByName,
  LOCK_FORMAT,
  type Lock,
  type LockEdge,
  type LockEntry,
  type LockedFile,
  type LockedSource,
  type LockProject,
  switchName,
  withIds,
} from "../lock.ts";

interface Package {
  readonly id: string;
  readonly name: string;
  readonly table: Table;
}

type Packages = ReadonlyMap<string, readonly Package[]>;

const NOTHING = new Table({});
const SECTIONS = { extra: "optional-dependencies", group: "dev-dependencies" } as const;

function gitSource(text: string): LockedSource {
  const [, url = "", query, commit = ""] = /^([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s.exec(text) ?? [];
  const subdirectory = new URLSearchParams(query).get("subdirectory") ?? undefined;
  return { kind: "checkout", url: checkoutUrl("git", url, commit, subdirectory) };
}

function sourceOf(lockPath: string, table: Table): LockedSource {
  const source = table.table("source") ?? NOTHING;
  const directory = source.text("editable") ?? source.text("virtual") ?? source.text("directory");
  if (directory !== undefined) {
    const isVirtual = source.text("virtual") !== undefined || undefined;
    return { kind: "directory", path: beside(lockPath, directory), isVirtual };
  }
  const git = source.text("git");
  if (git !== undefined) return gitSource(git);
  const origin = beside(lockPath, source.required("registry", "url", "path"));
  const fromIndex = source.text("registry") !== undefined;
  const fileOf = (file: Table): LockedFile => {
    const place = fromIndex ? beside(`${origin}/index`, file.required("url", "path")) : origin;
    // An index on this machine may be written as a URL.
    const inIndex = origin.startsWith("file://") && file.text("path") ? `${origin}/${file.text("path")}` : place;
    const hash = file.text("hash");
    return lockedFile(inIndex, hash ? [checkedHash(hash)] : [], file.text("filename"));
  };
  const sdist = table.table("sdist");
  const files = [...table.tables("wheels"), ...(sdist ? [sdist] : [])];
  return {
    kind: "files",
    files: (files.length > 0 || fromIndex ? files : [NOTHING]).map(fileOf),
    subdirectory: source.text("subdirectory"),
    fromIndex,
  };
}

/** An edge gives a version and a source only where the name alone would not do. */
function edgeOf(edge: Table, packages: Packages, onlyWith?: string): LockEdge {
  const name = checkedName(edge.required("name"));
  const agrees = ({ table }: Package): boolean =>
    ["version", "source"].every(
      (key) => edge.raw(key) === undefined || JSON.stringify(edge.raw(key)) === JSON.stringify(table.raw(key)),
    );
  const [found, another] = packages.get(name)?.filter(agrees) ?? [];
  if (!found || another)
    throw lockFault(`this depends on \`${name}\`, which the lock holds ${found ? "twice" : "nowhere"}`);
  const extras = edge.texts("extra").map(checkedName);
  return {
    to: found.id,
    extras: extras.length > 0 ? extras : undefined,
    marker: checkedMarker(edge.text("marker")),
    onlyWith,
  };
}

function entryOf(lockPath: string, { id, name, table }: Package, packages: Packages): LockEntry {
  const optional = (["extra", "group"] as const).flatMap((kind) => {
    const section = table.table(SECTIONS[kind]) ?? NOTHING;
    return section
      .keys()
      .flatMap((key) =>
        section.tables(key).map((edge) => edgeOf(edge, packages, switchName(kind, name, checkedName(key)))),
      );
  });
  const dependencies = [...table.tables("dependencies").map((edge) => edgeOf(edge, packages)), ...optional];
  return { id, name, version: checkedVersion(table.text("version")), source: sourceOf(lockPath, table), dependencies };
}

function projectOf({ id, name, table }: Package): LockProject {
  const names = (kind: keyof typeof SECTIONS): string[] => (table.table(SECTIONS[kind])?.keys() ?? []).map(checkedName);
  return { id, name, extras: names("extra"), groups: names("group") };
}

/** A workspace's root that is no project, or a script, lists requirements and not edges. */
function rootEntry(lockPath: string, manifest: Table, packages: Packages): LockEntry {
  const edgesOf = (requirement: Table, onlyWith?: string): LockEdge[] =>
    (packages.get(checkedName(requirement.required("name"))) ?? []).map(({ id, table }) => {
      const forks = table.texts("resolution-markers").map((marker) => `(${marker})`);
      const conditions = [requirement.text("marker"), forks.join(" or ")].filter(Boolean);
      const marker = checkedMarker(conditions.map((each) => `(${each})`).join(" and ") || undefined);
      return { to: id, extras: requirement.texts("extras").map(checkedName), marker, onlyWith };
    });
  const groups = manifest.table("dependency-groups") ?? NOTHING;
  const dependencies = [
    ...manifest.tables("requirements").flatMap((each) => edgesOf(each)),
    ...groups
      .keys()
      .flatMap((key) => groups.tables(key).flatMap((each) => edgesOf(each, switchName("group", "", checkedName(key))))),
  ];
  return { id: "", name: "", source: { kind: "directory", path: beside(lockPath, ".") }, dependencies };
}

function conflictsOf(top: Table): string[][] {
  return top.list("conflicts", Array.isArray, "lists").map((set) =>
    new Table({ conflicts: set }).tables("conflicts").map((item) => {
      const kind = (["extra", "group"] as const).find((key) => item.text(key) !== undefined);
      return switchName(kind ?? "project", item.required("package"), kind && item.text(kind));
    }),
  );
}

export function readUvLock(file: SourceFile, top: Table): Lock {
  if (top.raw("version") !== 1) {
    throw lockFault(
      `this uv.lock has version ${top.raw("version")}, and only version 1 can be read`,
      "use a newer plzpex, or give it the output of `uv export --format pylock.toml`",
    );
  }
  const named = mapPlaced(file, "package", top.tables("package"), (table) => ({
    name: checkedName(table.required("name")),
    table,
  }));
  const listed = withIds(named);
  const packages = entriesByName(listed);
  const entries = mapPlaced(file, "package", listed, (each) => entryOf(file.path, each, packages));
  const manifest = top.table("manifest") ?? NOTHING;
  const members = manifest.texts("members").map(checkedName);
  const isProject = ({ name, source }: LockEntry): boolean =>
    source.kind === "directory" && (members.includes(name) || source.path === beside(file.path, "."));
  const projects = listed.filter((_, at) => entries[at] && isProject(entries[at])).map(projectOf);
  const root = rootEntry(file.path, manifest, packages);
  if (root.dependencies.length > 0) {
    entries.push(root);
    projects.push({
      id: "",
      name: "",
      extras: [],
      groups: (manifest.table("dependency-groups")?.keys() ?? []).map(checkedName),
    });
  }
  return {
    format: LOCK_FORMAT,
    path: file.path,
    shape: "graph",
    entries,
    projects,
    requiresPython: top.text("requires-python"),
    environments: top.texts("supported-markers").flatMap((marker) => checkedMarker(marker) ?? []),
    conflicts: conflictsOf(top),
  };
}
