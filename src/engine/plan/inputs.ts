// Works out which files and programs a target's action gets, and the paths by which its variables name them.

import { type HostProgram, REPO_ROOT } from "../../action/action.ts";
import { FileSet, type LocatedEntry } from "../../action/entry.ts";
import type { Edge, Role } from "../../graph/graph.ts";
import type { Label } from "../../graph/label.ts";
import {
  type FileInput,
  type Groups,
  type Input,
  outputPath,
  spanOf,
  stagedDirectory,
  stagedPath,
  type Target,
} from "../../graph/target.ts";
import { sameItems } from "../../support/collections.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { type BuildResult, entriesOf } from "../build-result.ts";
import type { Context } from "../context.ts";
import { OWN_NAMES, OWN_PATH } from "./host-tools.ts";
import { ownIdentity } from "./own-identity.ts";

const isDep = ({ role }: Edge): boolean => role === "dep" || role === "exported";

/** The results for a label that `target` names in `role`, after `provides` has been applied. */
export function resultsOf(context: Context, target: Target, role: Role, label: Label): BuildResult[] {
  const edge = context.graph.edges(target).find((each) => each.role === role && each.declared.label === label);
  return edge?.targets.map(context.result) ?? [];
}

/** The outputs that `label|annotation` means among sources or data. An entry point means all of them. */
export function annotatedOuts(
  { graph }: Context,
  result: BuildResult,
  annotation: string | undefined,
): readonly string[] {
  if (annotation === undefined || result.target.entryPoints.has(annotation)) return result.outs;
  return graph.outputs(result.target).named.get(annotation) ?? [];
}

/** The outputs that `label|annotation` means as a program: an entry point is that one path. */
export function runnableOuts(
  { graph }: Context,
  result: BuildResult,
  annotation: string | undefined,
): readonly string[] {
  if (annotation === undefined) return result.outs;
  const { entryPoints, label } = result.target;
  const { named } = graph.outputs(result.target);
  const entryPoint = entryPoints.get(annotation);
  const outs = entryPoint === undefined ? named.get(annotation) : [entryPoint];
  if (outs) return outs;
  throw new Failure("build", `\`${label}\` has no entry point or named output \`${annotation}\``, {
    hint: didYouMean(annotation, [...entryPoints.keys(), ...named.keys()]),
  });
}

export function sourceEntries(context: Context, target: Target, input: FileInput, path: string): LocatedEntry[] {
  const entries = context.digester.source(input.realPath, path);
  if (!entries) throw context.graph.missingSource(target, input.name);
  return entries;
}

export function runtimeDepsOf(context: Context, target: Target): BuildResult[] {
  const found = new Set<BuildResult>();
  for (const edge of context.graph.edges(target)) {
    const inherits = edge.role === "src" ? target.runtimeDepsFromSrcs : isDep(edge) && target.runtimeDepsFromDeps;
    if (edge.role !== "runtime" && !inherits) continue;
    for (const result of edge.targets.map(context.result)) {
      if (edge.role === "runtime") found.add(result);
      for (const indirect of result.runtimeDeps) found.add(indirect);
    }
  }
  return [...found];
}

/** The dependencies whose outputs are staged for a build, depth first. */
export async function stagedDependencies(context: Context, target: Target): Promise<BuildResult[]> {
  const { graph } = context;
  const seen = new Set<Target>();
  const pending = [target];
  for (let current = pending.pop(); current; current = pending.pop()) {
    if (seen.has(current)) continue;
    seen.add(current);
    const followsAll = current === target || (target.needsTransitiveDeps && !current.outputIsComplete);
    const edges = graph.edges(current);
    const next: Target[] = [];
    for (const edge of edges) {
      if (followsAll ? !isDep(edge) : edge.role !== "exported") continue;
      const { declared, targets } = edge;
      if (followsAll && isTool(current, declared.label)) continue;
      const mayProvide = current !== target && declared.provides.size > 0 && target.requires.length > 0;
      // A provided target may in turn provide something that only `target` requires.
      const provided = mayProvide
        ? (await Promise.all(targets.map((each) => graph.provided(each, target)))).flat()
        : targets;
      if (provided !== targets) await context.require(provided, target);
      for (const each of provided) if (!seen.has(each)) next.push(each);
    }
    for (const each of next.reverse()) pending.push(each);
  }
  seen.delete(target);
  return [...seen].map(context.result);
}

function isTool({ tools }: Target, label: Label): boolean {
  return tools.all.some((tool) => tool.kind === "label" && tool.label === label);
}

export class InputCollector {
  readonly #context: Context;
  readonly #target: Target;
  readonly #inputs = new Set<FileSet>();
  readonly #tools = new Set<FileSet>();
  readonly #programs = new Set<HostProgram>();
  /** The host programs that the target itself names as tools. */
  readonly ownPrograms = new Set<HostProgram>();
  #namesPlzpex = false;
  #sources: LocatedEntry[] | undefined;

  constructor(context: Context, target: Target) {
    this.#context = context;
    this.#target = target;
  }

  get inputs(): FileSet[] {
    return [...this.#inputs];
  }

  get tools(): FileSet[] {
    return [...this.#tools];
  }

  get programs(): HostProgram[] {
    return [...this.#programs];
  }

  /** `programs`, and plzpex if the commands use it. */
  programsFor(...commands: (string | undefined)[]): HostProgram[] {
    const identity = ownIdentity(this.#target, commands.join("\n"), this.#namesPlzpex);
    return identity === undefined ? this.programs : [this.#context.host.own(identity), ...this.#programs];
  }

  stageFiles(files: FileSet): void {
    this.#inputs.add(files);
    this.#sources = undefined;
  }

  /** The files stay in plz-out, as a tool's do. */
  useInPlace(files: FileSet): void {
    this.#tools.add(files);
  }

  stageResult(result: BuildResult, outs = result.outs): void {
    const { staged, entries, target, runtimeDeps } = result;
    this.stageFiles(
      outs === result.outs ? staged : new FileSet(entriesOf(entries, outs)).under(stagedDirectory(target)),
    );
    for (const dependency of runtimeDeps) this.stageFiles(dependency.staged);
  }

  /** The action may run `result`, so it depends on the host programs that built that. */
  needPrograms(result: BuildResult): void {
    for (const { programs } of [result, ...result.runtimeDeps]) {
      for (const program of programs) this.#programs.add(program);
    }
  }

  /** Stages sources or data, and gives their paths. */
  stage(groups: Groups<Input>, role: "src" | "data"): Groups<string> {
    return mapGroups(groups, (input) => {
      if (input.kind === "file") return [this.#stageSource(input)];
      if (input.kind !== "label") return [this.#useHost(input).path];
      return resultsOf(this.#context, this.#target, role, input.label).flatMap((result) => {
        const outs = annotatedOuts(this.#context, result, input.annotation);
        this.stageResult(result, outs);
        if (role === "data") this.needPrograms(result);
        return outs.map((out) => stagedPath(result.target, out));
      });
    });
  }

  /** Takes tools, and gives their absolute paths. */
  useTools(groups: Groups<Input>, role: "tool" | "test-tool", alsoStage = role === "test-tool"): Groups<string> {
    return mapGroups(groups, (input) => {
      if (input.kind === "file") return [this.#stageSource(input)];
      if (input.kind === "program" && OWN_NAMES.includes(input.name)) {
        this.#namesPlzpex = true;
        return [OWN_PATH];
      }
      if (input.kind !== "label") {
        const program = this.#useHost(input);
        this.ownPrograms.add(program);
        return [program.path];
      }
      return resultsOf(this.#context, this.#target, role, input.label).flatMap((result) => {
        for (const each of [result, ...result.runtimeDeps]) this.#tools.add(each.inPlace);
        if (alsoStage) this.stageResult(result);
        this.needPrograms(result);
        const outs = this.#withSpan(input.label, () => runnableOuts(this.#context, result, input.annotation));
        return outs.map((out) => `${REPO_ROOT}/${outputPath(result.target, out)}`);
      });
    });
  }

  /** Consecutive sources share one set, so that they need only one digest between them. */
  #stageSource(input: FileInput): string {
    if (!this.#sources) {
      this.#sources = [];
      this.#inputs.add(new FileSet(this.#sources));
    }
    for (const entry of sourceEntries(this.#context, this.#target, input, input.path)) this.#sources.push(entry);
    return input.path;
  }

  #useHost(input: Extract<Input, { kind: "system" | "program" }>): HostProgram {
    const name = input.kind === "system" ? input.path : input.name;
    const program = this.#withSpan(name, () => this.#context.host.find(name));
    this.#programs.add(program);
    return program;
  }

  #withSpan<T>(mention: Label | string, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof Failure ? error.at(spanOf(this.#target, mention)) : error;
    }
  }
}

/** Calls `pathsOf` once for each input. */
function mapGroups({ all, named }: Groups<Input>, pathsOf: (input: Input) => string[]): Groups<string> {
  const known = new Map<Input, string[]>();
  const pathsOfAll = (inputs: readonly Input[]): string[] => {
    const paths: string[] = [];
    for (const input of inputs) {
      const own = known.get(input) ?? pathsOf(input);
      known.set(input, own);
      for (const path of own) paths.push(path);
    }
    return paths;
  };
  const groups = { all: pathsOfAll(all), named: new Map<string, string[]>() };
  // Usually there is one group, which can share the list of all.
  for (const [key, inputs] of named) groups.named.set(key, sameItems(inputs, all) ? groups.all : pathsOfAll(inputs));
  return groups;
}
