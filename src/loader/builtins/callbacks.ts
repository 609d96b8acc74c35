import { inputGroups, inputText, outputGroups, partsOf, unique } from "../../graph/groups.ts";
import { looksLikeLabel, parseLabel } from "../../graph/label.ts";
import { type Input, pickCommand, type Target } from "../../graph/target.ts";
import { type Callable, Dict, fault, native, type Value } from "../../lang/index.ts";
import { didYouMean } from "../../support/suggest.ts";
import { compareText } from "../../support/text.ts";
import type { BuildThread, LoaderServices } from "../evaluation.ts";
import { ArgumentReader, outputName } from "./rule-arguments.ts";
import { repositoryInputs } from "./whole-folders.ts";

export function addOutputs(loader: LoaderServices, target: Target, outs: readonly string[], group?: string): void {
  loader.packages.of(target).claimOutputs(target, outs);
  target.outs = outputGroups([...partsOf(target.outs), [group, outs]]);
  loader.resolver.changed(target, "outputs");
}

/** A target of the caller's package, by its name or its label: the only ones that may be changed. */
function ownTarget(name: string, { context }: BuildThread, onlyLicences = false): Target {
  const pkg = context.package("changing a target");
  const label = parseLabel(looksLikeLabel(name) ? name : `:${name}`, pkg);
  if (label.pkg !== pkg.pkg || label.subrepo !== pkg.subrepo) {
    throw fault(
      `\`${label}\` belongs to another package`,
      "make the change in the BUILD file of that target's package",
    );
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
  const spell = (input: Input): string => (input.kind === "label" ? input.label.text : inputText(input));
  return new Dict([...srcs.named].map(([key, inputs]) => [key, inputs.map(spell)]));
}

function addDependency(target: Target, thread: BuildThread, text: string, exported: boolean, runtime: boolean): void {
  const field = runtime ? "runtimeDeps" : exported ? "exportedDeps" : "deps";
  target[field] = unique([...target[field], readerFor(thread).dependency(text)]);
  target.deps = target.deps.filter((label) => !target.exportedDeps.includes(label));
  thread.context.loader.resolver.changed(target, "dependencies");
}

function addData(target: Target, thread: BuildThread, datum: Value): void {
  target.data = inputGroups([...partsOf(target.data), ...readerFor(thread).sourceParts("datum", datum)]);
  thread.context.loader.resolver.changed(target, "dependencies");
}

function addRepositorySources(target: Target, thread: BuildThread, paths: string[]): void {
  target.srcs = inputGroups([...partsOf(target.srcs), [undefined, repositoryInputs(thread, paths)]]);
}

function addRepositoryData(target: Target, thread: BuildThread, paths: string[]): void {
  target.data = inputGroups([...partsOf(target.data), [undefined, repositoryInputs(thread, paths)]]);
}

/** Defines built-ins whose first argument names a target. The body gets that target in place of the name. */
const onTarget =
  (find: typeof anyTarget) =>
  <Args extends Value[]>(
    declaration: string,
    doc: string | undefined,
    // biome-ignore lint/suspicious/noConfusingVoidType: a body that only has effects needs no `return`.
    body: (target: Target, thread: BuildThread, ...args: Args) => Value | void,
  ) =>
    native(
      declaration,
      ([name, ...args]: [string, ...Args], thread: BuildThread) => body(find(name, thread), thread, ...args),
      doc,
    );
const getter = onTarget(anyTarget);
const setter = onTarget(ownTarget);

/** What pre- and post-build functions use to look at targets and to change them. */
export const CALLBACK_FUNCTIONS: readonly Callable[] = [
  getter(
    "get_labels(name:str, prefix:str, all:bool=False, transitive:bool=None, maxdepth:int=-1)",
    "The labels of a target and its dependencies that start with `prefix`, sorted and without it. `all` looks past targets whose output is complete.",
    (target, thread, prefix: string, all: boolean, transitive: boolean | null, depth: number) =>
      labelsOf(target, prefix, all, transitive === false ? 0 : depth, thread),
  ),
  getter(
    "has_label(name:str, prefix:str, all:bool=False)",
    "Whether `get_labels` would find anything.",
    (target, thread, prefix: string, all: boolean) => labelsOf(target, prefix, all, -1, thread).length > 0,
  ),
  setter("add_label(name:str, label:str)", "Adds a label to a target of this package.", (target, _, label: string) => {
    target.labels = unique([...target.labels, label]);
  }),
  setter(
    "add_dep(target:str, dep:str, exported:bool=False, runtime:bool=False)",
    "Adds a dependency to a target of this package.",
    addDependency,
  ),
  setter(
    "add_exported_dep(target:str, dep:str)",
    "Adds an exported dependency to a target of this package.",
    (target, thread, dep: string) => addDependency(target, thread, dep, true, false),
  ),
  setter(
    "add_runtime_dep(target:str, dep:str)",
    "Adds a run-time dependency to a target of this package.",
    (target, thread, dep: string) => addDependency(target, thread, dep, false, true),
  ),
  setter("add_data(target:str, datum:str|list|dict)", "Adds data to a target of this package.", addData),
  setter("_add_repository_sources(target:str, paths:list)", undefined, addRepositorySources),
  setter("_add_repository_data(target:str, paths:list)", undefined, addRepositoryData),
  setter(
    'add_out(target:str, name:str, out:str="")',
    "Adds the output `name` to a target of this package, or else the output `out` to its group `name`.",
    (target, { context }, name: string, out: string) =>
      addOutputs(context.loader, target, [outputName(out || name)], out ? name : undefined),
  ),
  getter("get_outs(target:str)", "The outputs of a target.", outputsOf),
  getter(
    "get_named_outs(target:str)",
    "The named groups of a target's outputs; for a filegroup, those of its sources.",
    namedOutputs,
  ),
  setter(
    "add_entry_point(target:str, name:str, out:str)",
    "Adds an entry point to a target of this package.",
    (target, _, name: string, out: string) => {
      target.entryPoints = new Map([...target.entryPoints, [name, outputName(out)]]);
    },
  ),
  getter("get_entry_points(target:str)", "The entry points of a target, by name.", (t) => new Dict(t.entryPoints)),
  native(
    "add_licence(target:str, licence:str)",
    ([name, licence]: [string, string], thread: BuildThread) => {
      const target = ownTarget(name, thread, true);
      target.licences = unique([...target.licences, licence.trim()]);
    },
    "Adds a licence to a target of this package.",
  ),
  getter("get_licences(target:str)", "The licences of a target.", (target) => [...target.licences]),
  getter(
    'get_command(target:str, config:str="")',
    "The command of a target, for the given build config or the current one.",
    (target, { context }, wanted: string) => {
      const { config } = context.loader.project;
      return pickCommand(target.command, wanted || config.text("Build.Config"), config.text("Build.FallbackConfig"));
    },
  ),
  setter(
    'set_command(target:str, config:str, command:str="")',
    "Replaces the command of a target of this package: `set_command(name, command)`, or `set_command(name, config, command)`.",
    (target, { context }, config: string, command: string) => {
      const old = target.command;
      const fallback = context.loader.project.config.text("Build.FallbackConfig");
      const others = typeof old === "string" ? new Map(old ? [[fallback, old]] : []) : old;
      target.command = command === "" ? config.trim() : new Map([...others, [config, command.trim()]]);
    },
  ),
];
