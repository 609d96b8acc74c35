import { posix } from "node:path";
import { inputGroups, outputGroups, partsOf, unique } from "../../graph/groups.ts";
import { looksLikeLabel, parseLabel } from "../../graph/label.ts";
import { type Input, joinParts, pickCommand, type Target } from "../../graph/target.ts";
import { type Callable, Dict, fault, native, type Value } from "../../lang/index.ts";
import { didYouMean } from "../../support/suggest.ts";
import { compareText } from "../../support/text.ts";
import type { BuildThread, LoaderServices } from "../evaluation.ts";
import { ArgumentReader, outputName } from "./rule-arguments.ts";

export function addOutputs(
  loader: LoaderServices,
  target: Target,
  group: string | undefined,
  outs: readonly string[],
): void {
  loader.packages.of(target).claimOutputs(target, outs);
  target.outs = outputGroups([...partsOf(target.outs), [group, outs]]);
  loader.resolver.changed(target, "outputs");
}

/** A target of the caller's package, by its name or its label: the only ones that may be changed. */
function ownTarget(name: string, { context }: BuildThread, onlyLicences = false): Target {
  const pkg = context.package("changing a target");
  const label = parseLabel(looksLikeLabel(name) ? name : `:${name}`, pkg);
  if (label.pkg !== pkg.pkg || label.subrepo !== pkg.subrepo) {
    throw fault(`\`${label}\` belongs to another package`, "a file can change only the targets of its own package");
  }
  const target = pkg.targets.get(label.name);
  if (target) {
    context.touched.push({ target, onlyLicences });
    return target;
  }
  throw fault(`there is no target \`${label}\` yet`, didYouMean(label.name, pkg.targets.keys()) ?? "declare it first");
}

function anyTarget(name: string, thread: BuildThread): Target {
  const { loader, where } = thread.context;
  if (!looksLikeLabel(name) || name.startsWith(":")) return ownTarget(name, thread);
  // The result depends on whether that target's build callbacks have run yet.
  loader.project.tracker.markUncacheable();
  return loader.packages.target(parseLabel(name, where));
}

const readerFor = (thread: BuildThread) => new ArgumentReader(thread, thread.context.package("changing a target"));

function labelsOf(top: Target, prefix: string, all: boolean, depth: number, { context }: BuildThread): string[] {
  // The resolver caches edges without recording which files they came from.
  context.loader.project.tracker.markUncacheable();
  const found = new Set<string>();
  const depths = new Map([[top, 0]]);
  for (const [target, level] of depths) {
    for (const label of target.labels) if (label.startsWith(prefix)) found.add(label.slice(prefix.length).trim());
    if (level === depth || (target.outputIsComplete && target !== top && !all)) continue;
    for (const edge of context.loader.resolver.edges(target)) {
      for (const next of edge.targets) if (!depths.has(next)) depths.set(next, level + 1);
    }
  }
  return [...found].sort(compareText);
}

function outputsOf(target: Target, { context: { loader } }: BuildThread): string[] {
  // A filegroup's outputs come from its edges.
  loader.project.tracker.markUncacheable();
  return [...loader.resolver.outputs(target).all];
}

function namedOutputs({ kind, srcs, outs }: Target): Dict {
  if (kind !== "filegroup") return new Dict([...outs.named].map(([key, names]) => [key, [...names]]));
  const spell = (input: Input): string =>
    "label" in input ? input.label.text : "name" in input ? input.name : input.path;
  return new Dict([...srcs.named].map(([key, inputs]) => [key, inputs.map(spell)]));
}

type DepsField = "deps" | "exportedDeps" | "runtimeDeps";

function addDependency(name: string, text: string, field: DepsField, thread: BuildThread): void {
  const target = ownTarget(name, thread);
  target[field] = unique([...target[field], readerFor(thread).dependency(text)]);
  target.deps = target.deps.filter((label) => !target.exportedDeps.includes(label));
  thread.context.loader.resolver.changed(target, "dependencies");
}

/** Adds those of `paths`, which start at the repository's root, that are files. */
function addRepositorySources([name, paths]: [string, string[]], thread: BuildThread): void {
  const target = ownTarget(name, thread);
  const { pkg, repo } = thread.context.package("changing a target");
  const sources = paths.flatMap((path): Input[] => {
    const realPath = joinParts(repo.root, path);
    if (path.split("/").includes("..") || thread.context.loader.project.fs.kind(realPath) !== "file") return [];
    return [{ kind: "file", name: posix.relative(`/${pkg}`, `/${path}`), path, realPath, anywhere: true }];
  });
  target.srcs = inputGroups([...partsOf(target.srcs), [undefined, sources]]);
}

/** What pre- and post-build functions use to look at targets and to change them. */
export const CALLBACK_FUNCTIONS: readonly Callable[] = [
  native(
    "get_labels(name:str, prefix:str, all:bool=False, transitive:bool=None, maxdepth:int=-1)",
    ([name, prefix, all, transitive, depth]: [string, string, boolean, boolean | null, number], thread: BuildThread) =>
      labelsOf(anyTarget(name, thread), prefix, all, transitive === false ? 0 : depth, thread),
    "The labels of a target and its dependencies that start with `prefix`, sorted and without it. `all` looks past targets whose output is complete.",
  ),
  native(
    "has_label(name:str, prefix:str, all:bool=False)",
    ([name, prefix, all]: [string, string, boolean], thread: BuildThread) =>
      labelsOf(anyTarget(name, thread), prefix, all, -1, thread).length > 0,
    "Whether `get_labels` would find anything.",
  ),
  native(
    "add_label(name:str, label:str)",
    ([name, label]: [string, string], thread: BuildThread) => {
      const target = ownTarget(name, thread);
      target.labels = unique([...target.labels, label]);
    },
    "Adds a label to a target of this package.",
  ),
  native(
    "add_dep(target:str, dep:str, exported:bool=False, runtime:bool=False)",
    ([name, dep, exported, runtime]: [string, string, boolean, boolean], thread: BuildThread) =>
      addDependency(name, dep, runtime ? "runtimeDeps" : exported ? "exportedDeps" : "deps", thread),
    "Adds a dependency to a target of this package.",
  ),
  native(
    "add_exported_dep(target:str, dep:str)",
    ([name, dep]: [string, string], thread: BuildThread) => addDependency(name, dep, "exportedDeps", thread),
    "Adds an exported dependency to a target of this package.",
  ),
  native(
    "add_runtime_dep(target:str, dep:str)",
    ([name, dep]: [string, string], thread: BuildThread) => addDependency(name, dep, "runtimeDeps", thread),
    "Adds a run-time dependency to a target of this package.",
  ),
  native(
    "add_data(target:str, datum:str|list|dict)",
    ([name, datum]: [string, Value], thread: BuildThread) => {
      const target = ownTarget(name, thread);
      target.data = inputGroups([...partsOf(target.data), ...readerFor(thread).sourceParts("datum", datum)]);
      thread.context.loader.resolver.changed(target, "dependencies");
    },
    "Adds data to a target of this package.",
  ),
  native("_add_repository_sources(target:str, paths:list)", addRepositorySources),
  native(
    'add_out(target:str, name:str, out:str="")',
    ([target, name, out]: [string, string, string], thread: BuildThread) =>
      addOutputs(thread.context.loader, ownTarget(target, thread), out ? name : undefined, [outputName(out || name)]),
    "Adds the output `name` to a target of this package, or else the output `out` to its group `name`.",
  ),
  native(
    "get_outs(target:str)",
    ([name]: [string], thread: BuildThread) => outputsOf(anyTarget(name, thread), thread),
    "The outputs of a target.",
  ),
  native(
    "get_named_outs(target:str)",
    ([name]: [string], thread: BuildThread) => namedOutputs(anyTarget(name, thread)),
    "The named groups of a target's outputs; for a filegroup, those of its sources.",
  ),
  native(
    "add_entry_point(target:str, name:str, out:str)",
    ([owner, name, out]: [string, string, string], thread: BuildThread) => {
      const target = ownTarget(owner, thread);
      target.entryPoints = new Map([...target.entryPoints, [name, outputName(out)]]);
    },
    "Adds an entry point to a target of this package.",
  ),
  native(
    "get_entry_points(target:str)",
    ([name]: [string], thread: BuildThread) => new Dict(anyTarget(name, thread).entryPoints),
    "The entry points of a target, by name.",
  ),
  native(
    "add_licence(target:str, licence:str)",
    ([name, licence]: [string, string], thread: BuildThread) => {
      const target = ownTarget(name, thread, true);
      target.licences = unique([...target.licences, licence.trim()]);
    },
    "Adds a licence to a target of this package.",
  ),
  native(
    "get_licences(target:str)",
    ([name]: [string], thread: BuildThread) => [...anyTarget(name, thread).licences],
    "The licences of a target.",
  ),
  native(
    'get_command(target:str, config:str="")',
    ([name, wanted]: [string, string], thread: BuildThread) => {
      const { config } = thread.context.loader.project;
      const fallback = config.text("Build.FallbackConfig");
      return pickCommand(anyTarget(name, thread).command, wanted || config.text("Build.Config"), fallback);
    },
    "The command of a target, for the given build config or the current one.",
  ),
  native(
    'set_command(target:str, config:str, command:str="")',
    ([name, config, command]: [string, string, string], thread: BuildThread) => {
      const target = ownTarget(name, thread);
      const fallback = thread.context.loader.project.config.text("Build.FallbackConfig");
      const others =
        typeof target.command === "string"
          ? new Map(target.command ? [[fallback, target.command]] : [])
          : target.command;
      target.command = command === "" ? config.trim() : new Map([...others, [config, command.trim()]]);
    },
    "Replaces the command of a target of this package: `set_command(name, command)`, or `set_command(name, config, command)`.",
  ),
];
