// The JSON lock of the pex tool, which Pants writes too, below some lines of comments.
// It holds one resolve for all platforms or one for each, and the requirements of every locked project.
import { parseRequirement } from "../../../python/requirement.ts";
import { isTable, lockFault, Table } from "../../../python/toml.ts";
import { parseSpecifiers } from "../../../python/version.ts";
import { normaliseName } from "../../../python/wheel-name.ts";
import type { SourceFile } from "../../../support/failure.ts";
import { parseJson } from "../../../support/text.ts";
import { checkedMarker, checkedName, checkedVersion, checkoutUrl, lockedFile, strongestHash } from "../fields.ts";
import {
  entriesByName,
  LOCK_FORMAT,
  type Lock,
  type LockEdge,
  type LockedSource,
  switchName,
  withIds,
} from "../lock.ts";
import { allOf, extrasIn, markerForExtra, platformMarker, pythonMarker, systemMarker } from "./pex-markers.ts";

/** The folder that each `${NAME}` in a lock's URLs stands for. */
export type PathMappings = ReadonlyMap<string, string>;

export const isPexLock = ({ text }: SourceFile): boolean => /^(\s*\/\/.*)*\s*\{/.test(text);

/** Each is written `NAME|PATH`, perhaps with `|DESCRIPTION` after it. */
export function readPathMappings(given: readonly string[], resolve = (path: string): string => path): PathMappings {
  return new Map(
    given.map((text) => {
      const [name, path] = text.split("|");
      if (name && path) return [name, resolve(path)];
      throw lockFault(`\`${text}\` is not a path mapping`, "write it as `NAME|PATH`");
    }),
  );
}

function placeOf(url: string, mappings: PathMappings): string {
  const mapped = (name: string): string => {
    const path = mappings.get(name);
    if (path !== undefined) return path;
    const hint = `say where it is with \`--path-mapping '${name}|PATH'\`, or in the \`path_mappings\` of \`python_requirements\``;
    throw lockFault(`this lock takes files from the folder \`\${${name}}\``, hint);
  };
  const path = /^file:\/\/(?:localhost)?([^#]*)/
    .exec(url)?.[1]
    ?.replace(/(%[\da-f]{2})+/gi, (bytes) => Buffer.from(bytes.replaceAll("%", ""), "hex").toString());
  return (path ?? url).replace(/\$\{([^}]+)\}/g, (_, name: string) => mapped(name));
}

function sourceOf(artifacts: readonly Table[], mappings: PathMappings): LockedSource {
  const [first] = artifacts;
  if (!first) throw lockFault("a locked project has no `artifacts`");
  const place = placeOf(first.required("url"), mappings);
  const subdirectory = /[#&]subdirectory=([^&]*)/.exec(place)?.[1];
  const [, system, url = "", revision] = /^(git|hg|svn|bzr)\+(\w+:\/\/[^/]*[^@#]*)(?:@([^#]*))?/.exec(place) ?? [];
  // The hash of a checkout or a folder is of pex's own making, so the commit is what pins the first.
  if (system)
    return { kind: "checkout", url: checkoutUrl(system, url, first.text("commit_id") ?? revision ?? "", subdirectory) };
  if (!place.includes("://") && !/\.(whl|zip|tar|tgz|tar\.\w+)$/.test(place))
    return { kind: place.startsWith("/") ? "outside" : "directory", path: place };
  const files = artifacts.map((artifact) => {
    const hash = `${artifact.required("algorithm")}:${artifact.required("hash")}`;
    return lockedFile(placeOf(artifact.required("url"), mappings).replace(/#.*/, ""), strongestHash([hash]));
  });
  const unique = [...new Map(files.map((file) => [file.fileName, file])).values()];
  return { kind: "files", files: unique, subdirectory, fromIndex: true };
}

/** One release of a project, with the resolves that hold it. */
function releasesOf(resolves: readonly Table[]) {
  const releases = new Map<string, { name: string; version?: string; tables: Table[]; markers: string[] }>();
  for (const resolve of resolves) {
    const marker = checkedMarker(resolve.text("marker")) ?? platformMarker(resolve.texts("platform_tag"));
    for (const table of resolve.tables("locked_requirements")) {
      const [name, version] = [checkedName(table.required("project_name")), checkedVersion(table.required("version"))];
      const { tables = [], markers = [] } = releases.get(`${name} ${version}`) ?? {};
      releases.set(`${name} ${version}`, { name, version, tables: [...tables, table], markers: [...markers, marker] });
    }
  }
  return withIds([...releases.values()]);
}

function parseLock(file: SourceFile): Table {
  const text = file.text.replace(/^\s*\/\/.*/gm, "");
  // pex writes null for what is not set.
  const top: unknown = parseJson(text) && JSON.parse(text, (_, value) => value ?? undefined);
  if (isTable(top) && "locked_resolves" in top) return new Table(top);
  throw lockFault(
    top ? "this JSON is not a lock of the pex tool: it has no `locked_resolves`" : "this is not valid JSON",
  );
}

export function readPexLock(file: SourceFile, mappings: PathMappings): Lock {
  const top = parseLock(file);
  const releases = releasesOf(top.tables("locked_resolves"));
  const named = entriesByName(releases);
  const resolvedWith = {
    excluded: top.texts("excluded"),
    overrides: top.texts("overridden"),
    transitive: top.raw("transitive") !== false,
  };
  const excluded = resolvedWith.excluded.map((text) => parseRequirement(text).name);
  const overrides = resolvedWith.overrides.map((text) => {
    const [, replaced, requirement = text] = /^([\w.-]+)=(?!=)(.*)/s.exec(text) ?? [];
    return { name: normaliseName(replaced ?? parseRequirement(requirement).name), requirement };
  });

  const edgesTo = (text: string, marker: string | undefined): LockEdge[] => {
    const { name, extras } = parseRequirement(text);
    const found = named.get(name) ?? [];
    if (found.length === 0) return excluded.includes(name) ? [] : [{ to: name, marker, isUnlocked: true }];
    const where = (markers: string[]) =>
      found.length > 1 ? markers.map((each) => `(${each})`).join(" or ") : undefined;
    return found.map(({ id, markers }) => ({ to: id, extras, marker: allOf(marker, where(markers)) }));
  };
  const markerOf = (text: string): string | undefined => checkedMarker(/(?:^[^@;]*;|\s;|;\s)(.*)/s.exec(text)?.[1]);
  const dependencyOn = (text: string, from: string): LockEdge[] => {
    const marker = markerOf(text);
    const replacements = overrides.filter(({ name }) => name === parseRequirement(text).name);
    return ["", ...extrasIn(marker)].flatMap((extra) => {
      const own = markerForExtra(marker, extra);
      if (own === false) return [];
      const edges =
        replacements.length > 0
          ? replacements.flatMap(({ requirement }) => edgesTo(requirement, allOf(own, markerOf(requirement))))
          : edgesTo(text, own);
      return edges.map((edge) => (extra ? { ...edge, onlyWith: switchName("extra", from, extra) } : edge));
    });
  };

  const entries = releases.map(({ id, name, version, tables }) => {
    const requirements = resolvedWith.transitive
      ? new Set(tables.flatMap((table) => table.texts("requires_dists")))
      : [];
    const source = sourceOf(
      tables.flatMap((table) => table.tables("artifacts")),
      mappings,
    );
    return { id, name, version, source, dependencies: [...requirements].flatMap((text) => dependencyOn(text, name)) };
  });
  const roots = top.texts("requirements").flatMap((text) => edgesTo(text, markerOf(text)));
  const ranges = top.texts("requires_python").map((constraint) => constraint.replace(/^[^<>=!~]*/, ""));
  if (!ranges.every(parseSpecifiers)) throw lockFault("`requires_python` is not a list of ranges of versions");
  const forks = [...named.values()].flatMap((same) => (same.length > 1 ? same.flatMap(({ markers }) => markers) : []));
  const choices = [
    ranges.length > 1 ? ranges.map(pythonMarker) : [],
    top.texts("target_systems").map(systemMarker),
    [...new Set(forks)],
  ];
  const environment = allOf(...choices.map((markers) => markers.map((each) => `(${each})`).join(" or ") || undefined));
  return {
    format: LOCK_FORMAT,
    path: file.path,
    shape: "graph",
    entries: [
      { id: "", name: "", source: { kind: "directory", path: "", isVirtual: true }, dependencies: roots },
      ...entries,
    ],
    projects: [{ id: "", name: "", extras: [], groups: [] }],
    requiresPython: ranges.length === 1 ? ranges[0] : undefined,
    environments: environment ? [environment] : [],
    resolvedWith,
  };
}
