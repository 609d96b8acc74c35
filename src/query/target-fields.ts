// A target as the arguments of `build_rule` that would declare it: what `plz query print` shows.

import { sha256 } from "../fs/digest.ts";
import { inputText } from "../graph/groups.ts";
import type { Label } from "../graph/label.ts";
import { labelsIn } from "../graph/resolver.ts";
import type { Groups, Input, Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { compareText } from "../support/text.ts";
import { sortedLabels } from "./dependencies.ts";

type Table = ReadonlyMap<string, string | readonly string[]>;
export type Field = string | number | boolean | readonly string[] | Table;

const texts = (labels: readonly Label[]): string[] => labels.map((label) => label.text);

export function grouped<T>(groups: Groups<T> | undefined, show: (members: readonly T[]) => readonly string[]): Field {
  if (!groups?.named.size) return show(groups?.all ?? []);
  const inGroups = new Set([...groups.named.values()].flat().flatMap((member) => show([member])));
  const others = show(groups.all).filter((text) => !inGroups.has(text));
  const named = [...groups.named].map(([name, members]) => [name, show(members)] as const);
  return new Map(others.length > 0 ? [["", others], ...named] : named);
}

const inputs = (groups: Groups<Input> | undefined) => grouped(groups, (members) => members.map(inputText));
/** In the order that Please prints them. */
const FIELDS: Readonly<Record<string, (target: Target) => Field>> = {
  content: (t) => t.content,
  name: (t) => t.label.name,
  cmd: (t) => t.command,
  test_cmd: (t) => t.test?.command ?? "",
  debug_cmd: (t) => t.debug?.command ?? "",
  srcs: (t) => inputs(t.srcs),
  data: (t) => inputs(t.data),
  debug_data: (t) => inputs(t.debug?.data),
  outs: (t) => grouped(t.outs, (outs) => outs),
  deps: (t) => texts(sortedLabels([...t.deps, ...labelsIn(t.data)])),
  exported_deps: (t) => texts(t.exportedDeps),
  runtime_deps: (t) => texts(t.runtimeDeps),
  runtime_deps_from_srcs: (t) => t.runtimeDepsFromSrcs,
  runtime_deps_from_deps: (t) => t.runtimeDepsFromDeps,
  secrets: (t) => grouped(t.secrets, (paths) => paths),
  tools: (t) => inputs(t.tools),
  test_tools: (t) => inputs(t.test?.tools),
  debug_tools: (t) => inputs(t.debug?.tools),
  labels: (t) => t.labels,
  visibility: (t) => texts(t.visibility).map((text) => (text === "//..." ? "PUBLIC" : text)),
  hashes: (t) => t.hashes,
  binary: (t) => t.binary,
  test: (t) => t.test !== undefined,
  test_only: (t) => t.testOnly,
  building_description: (t) => t.buildingDescription ?? "",
  needs_transitive_deps: (t) => t.needsTransitiveDeps,
  output_is_complete: (t) => t.outputIsComplete,
  sandbox: (t) => t.sandbox,
  test_sandbox: (t) => t.test?.sandbox ?? false,
  no_test_output: (t) => t.test?.noOutput ?? false,
  flaky: (t) => t.test?.attempts ?? 0,
  build_timeout: (t) => t.buildTimeout,
  test_timeout: (t) => t.test?.timeout ?? 0,
  pre_build: (t) => t.hasPreBuild,
  post_build: (t) => t.hasPostBuild,
  requires: (t) => t.requires,
  provides: (t) => new Map([...t.provides].map(([key, labels]) => [key, texts(labels)])),
  licences: (t) => t.licences,
  test_outputs: (t) => t.test?.outputs ?? [],
  stamp: (t) => t.stamp,
  optional_outs: (t) => t.optionalOuts,
  progress: (t) => t.progress,
  size: (t) => t.test?.size ?? "",
  internal_deps: (t) => texts(t.internalDeps),
  pass_env: (t) => t.passEnv,
  local: (t) => t.local,
  output_dirs: (t) => t.outputDirs,
  exit_on_error: (t) => t.exitOnError,
  entry_points: (t) => t.entryPoints,
  env: (t) => t.env,
  subrepo: (t) => t.isSubrepo,
  no_test_coverage: (t) => t.test?.noCoverage ?? false,
  src_list_files: (t) => t.srcListFiles,
  test_cmd_args_placeholder: (t) => t.test?.argsPlaceholder ?? "",
};

/** With no `names`, all of them. */
function fieldsOf(target: Target, names: readonly string[] = []): [string, Field][] {
  return (names.length > 0 ? names : Object.keys(FIELDS)).map((name) => {
    const read = Object.hasOwn(FIELDS, name) ? FIELDS[name] : undefined;
    if (read) return [name, read(target)];
    const hint = didYouMean(name, Object.keys(FIELDS)) ?? "`plz query print --json TARGET` shows them all";
    throw new Failure("usage", `targets have no field \`${name}\``, { hint });
  });
}

const isList = (field: Field): field is readonly string[] => Array.isArray(field);
const isEmpty = (field: Field) => (typeof field !== "object" ? !field : isList(field) ? !field.length : !field.size);
const byKey = <T>(entries: Iterable<[string, T]>) => [...entries].sort(([a], [b]) => compareText(a, b));

function literal(field: Field, indent: string): string {
  if (typeof field === "string") return `'${field.replace(/[\\']/g, "\\$&").replaceAll("\n", "\\n")}'`;
  if (typeof field !== "object") return field === true ? "True" : String(field);
  if (isList(field) && field.length < 2) return `[${field.map((item) => literal(item, indent)).join("")}]`;
  const inner = `${indent}    `;
  const items = isList(field)
    ? field.map((item) => literal(item, inner))
    : byKey(field).map(([key, value]) => `${literal(key, inner)}: ${literal(value, inner)}`);
  const body = `\n${items.map((item) => `${inner}${item},\n`).join("")}${indent}`;
  return isList(field) ? `[${body}]` : `{${body}}`;
}

/** The call, with a comment above and an empty line below. */
export function printCall(target: Target): string[] {
  const given = fieldsOf(target).filter(([, field]) => !isEmpty(field));
  const rule = target.kind === "filegroup" ? "filegroup" : "build_rule";
  const lines = given.map(([name, field]) => `    ${name} = ${literal(field, "    ")},`);
  return [`# ${target.label}:`, `${rule}(`, ...lines, ")", ""];
}

function bare(field: Field): readonly string[] {
  if (isEmpty(field)) return [];
  if (typeof field !== "object") return [field === true ? "True" : String(field)];
  return isList(field) ? field : byKey(field).map(([key, value]) => `${key}: ${bare(value).join("\n")}`);
}

/** Unquoted, a value to a line. */
export function printFields(target: Target, names: readonly string[]): string[] {
  return fieldsOf(target, names).flatMap(([, field]) => bare(field));
}

/** As Go writes one: `1h0m30s`. */
function duration(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60)];
  return `${hours ? `${hours}h` : ""}${minutes ? `${minutes % 60}m` : ""}${seconds % 60}s`;
}

export function jsonValue(field: Field): unknown {
  return typeof field !== "object" || isList(field) ? field : Object.fromEntries(byKey(field));
}

export function fieldsAsJson(target: Target, names: readonly string[]): Record<string, unknown> {
  const entries = byKey(fieldsOf(target, names));
  return Object.fromEntries(
    entries.map(([name, field]) => [name, name.endsWith("_timeout") ? duration(Number(field)) : jsonValue(field)]),
  );
}

/** Covers how the target is declared, but not who may see it, nor what its sources hold. */
export function declarationHash(target: Target): string {
  const { visibility: _, ...fields } = fieldsAsJson(target, []);
  // `deps` as printed cannot tell a datum from one that is also a dependency.
  return sha256(JSON.stringify([target.kind, target.deps, fields]));
}
