// All that some targets need in order to load and to build, for `plz gc` and `plz export`.
import type { Config } from "../config/config.ts";
import type { Graph, Package } from "../graph/graph.ts";
import { type Label, looksLikeLabel, parseAnnotatedLabel } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import { getOrAdd } from "../support/collections.ts";
import { Failure, ignoreFailure, outcomeOf } from "../support/failure.ts";
import { isInHost, PackageCalls } from "./calls.ts";

/** The targets of this repository that settings name, such as plugins and interpreters. */
export async function targetsInSettings(graph: Graph, config: Config): Promise<Target[]> {
  const values = config.allSettings().flatMap(({ section, values }) => (/^(gc|alias)$/i.test(section) ? [] : values));
  const found: Target[] = [];
  for (const value of values.filter(looksLikeLabel)) {
    const parsed = outcomeOf(() => parseAnnotatedLabel(value));
    if (parsed instanceof Failure || parsed.label.isWildcard || !isInHost(parsed.label)) continue;
    // A setting that nothing uses may name a target that is long gone.
    const target = await graph.target(parsed.label).catch(ignoreFailure);
    if (target) found.push(target);
  }
  return found;
}

export class Needs {
  readonly targets = new Set<Target>();
  readonly packages = new Set<Package>();
  readonly #graph: Graph;
  readonly #wholePackages: boolean;
  readonly #calls = new Map<Package, PackageCalls>();
  readonly #pending: Target[] = [];

  constructor(graph: Graph, { wholePackages = false } = {}) {
    this.#graph = graph;
    this.#wholePackages = wholePackages;
  }

  callsOf(pkg: Package): PackageCalls {
    return getOrAdd(this.#calls, pkg, () => new PackageCalls(pkg));
  }

  async add(targets: readonly Target[], packages: readonly Package[] = []): Promise<void> {
    this.#note(targets);
    for (const pkg of packages) await this.#addPackage(pkg);
    for (let target = this.#pending.pop(); target; target = this.#pending.pop()) await this.#visit(target);
  }

  #note(targets: Iterable<Target>): void {
    for (const target of targets) {
      if (!this.targets.has(target)) this.#pending.push(target);
      this.targets.add(target);
    }
  }

  async #noteLabels(labels: readonly Label[], wantedBy?: Target): Promise<void> {
    for (const label of labels) this.#note([await this.#graph.target(label, wantedBy)]);
  }

  async #visit(target: Target): Promise<void> {
    const graph = this.#graph;
    for (const { declared, targets } of await graph.dependencies(target)) this.#note([declared, ...targets]);
    await this.#noteLabels([...target.provides.values()].flat(), target);
    await this.#addPackage(graph.packageOf(target));
    if (!isInHost(target.label)) return;
    // A target that is built for another platform comes from the same call as the host's.
    const own = await graph.package({ subrepo: "", pkg: target.label.pkg });
    await this.#addPackage(own);
    this.#note(this.callsOf(own).declaredWith(target.label.name));
  }

  async #addPackage(pkg: Package): Promise<void> {
    if (this.packages.has(pkg)) return;
    this.packages.add(pkg);
    await this.#noteLabels(pkg.subincludes);
    if (pkg.subrepo === "") this.#note(this.#wholePackages ? pkg.targets.values() : this.callsOf(pkg).fixed);
    const subrepo = this.#graph.subrepo(pkg.subrepo);
    if (!subrepo) return;
    await this.#addPackage(await this.#graph.package(subrepo.declaredIn));
    if (typeof subrepo.source !== "string") this.#note([subrepo.source]);
  }

  /** Absolute: the files and folders that the targets name, and the files that loading their packages has read. */
  paths(): Set<string> {
    const paths = new Set<string>();
    const addFile = (path: string): unknown => this.#graph.fs.kind(path) === "file" && paths.add(path);
    for (const { srcs, data, tools, test, debug } of this.targets) {
      const inputs = [srcs, data, tools, test?.tools, debug?.data, debug?.tools].flatMap((group) => group?.all ?? []);
      for (const input of inputs) if (input.kind === "file") paths.add(input.realPath);
    }
    for (const { readPaths, subrepo } of this.packages) {
      for (const path of readPaths) addFile(path);
      const source = this.#graph.subrepo(subrepo)?.source;
      if (typeof source === "string") addFile(`${source}/.plzconfig`);
    }
    return paths;
  }
}
