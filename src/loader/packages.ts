import { posix } from "node:path";
import { parentOf } from "../fs/paths.ts";
import { Label, type PackageId, packageText, pathFault } from "../graph/label.ts";
import { Batch } from "../graph/restart.ts";
import { joinParts, type Target } from "../graph/target.ts";
import { Memo } from "../incremental/memo.ts";
import { currentNode } from "../incremental/node.ts";
import { Scope } from "../lang/index.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import { didYouMean, nearest } from "../support/suggest.ts";
import { compareText } from "../support/text.ts";
import { type AstCache, builtinAst } from "./cache/ast-cache.ts";
import type { PackageCache } from "./cache/package-cache.ts";
import { Evaluation, type LoaderServices } from "./evaluation.ts";
import { internalBuildFile } from "./internal-packages.ts";
import type { LoadStack } from "./load-stack.ts";
import { LoadedPackage } from "./loaded-package.ts";
import type { Preloads } from "./preloads.ts";
import { isInConfiguredDir } from "./project.ts";
import { ReadSet } from "./read-set.ts";
import type { Repo } from "./repos.ts";

interface Services extends LoaderServices {
  readonly preloads: Preloads;
  readonly loadStack: LoadStack;
  readonly asts: AstCache;
  readonly cache: PackageCache | undefined;
}

/** Avoids building a string for the host's packages, because they are looked up for every edge. */
const keyOf = (id: PackageId): string => (id.subrepo === "" ? id.pkg : packageText(id));

const hasCallbacks = ({ targets }: LoadedPackage) => [...targets.values()].some((t) => t.hasPreBuild || t.hasPostBuild);

/** Finds and evaluates BUILD files. Every method that loads may throw a `Restart`. */
export class Packages {
  readonly #loader: Services;
  readonly #byName = new Memo<string, LoadedPackage | undefined>();

  constructor(loader: Services) {
    this.#loader = loader;
  }

  known(id: PackageId): LoadedPackage | undefined {
    return this.#byName.peek(keyOf(id));
  }

  of(target: Target): LoadedPackage {
    const pkg = this.known(target.label);
    if (!pkg) throw new Error(`${target.label} belongs to another graph`);
    pkg.readSet.node?.read();
    return pkg;
  }

  allLoaded(): LoadedPackage[] {
    return this.#byName.values().flatMap((pkg) => (pkg?.outcome === "loaded" ? pkg : []));
  }

  load(id: PackageId): LoadedPackage {
    const pkg = this.#open(id);
    if (!pkg) throw this.#noSuchPackage(id);
    this.#evaluate(pkg);
    return pkg;
  }

  /**
   * Evaluates a package, if it exists, until `satisfied` is true, because the rest of it may be waiting for the file
   * that asks. Returns the failure that stopped it earlier, if any.
   */
  loadUntil(id: PackageId, satisfied: () => boolean): Failure | undefined {
    const pkg = this.#open(id);
    if (!pkg || (pkg.outcome === undefined && (satisfied() || this.#isEvaluating(pkg)))) return undefined;
    const batch = new Batch();
    const outcome = batch.attempt(() => outcomeOf(() => this.#evaluate(pkg)));
    if (pkg.outcome === undefined && satisfied()) return undefined;
    batch.finish();
    return outcome instanceof Failure ? outcome : undefined;
  }

  target(label: Label): Target {
    const pkg = this.#open(label);
    if (!pkg) throw this.#noSuchPackage(label);
    const failure = pkg.outcome === "loaded" ? undefined : this.loadUntil(label, () => pkg.targets.has(label.name));
    const target = pkg.targets.get(label.name);
    if (target && !failure) return target;
    throw (
      failure ??
      pkg.unavailable.get(label.name) ??
      pkg.unavailable.get(label.owner.name) ??
      this.#noSuchTarget(pkg, label)
    );
  }

  under(start: PackageId): PackageId[] {
    const { project, repos } = this.#loader;
    const { root } = repos.get(start.subrepo);
    if (!project.fs.list(joinParts(root, start.pkg))) throw this.#noSuchPackage(start);
    const blacklist = project.config.list("Parse.BlacklistDirs").filter(Boolean);
    const skipped = (path: string, name: string): boolean =>
      name.startsWith(".") ||
      name === "plz-out" ||
      pathFault(name) !== undefined ||
      blacklist.some((entry) => entry === name || isInConfiguredDir(path, entry)) ||
      (project.isExperimental(path) && !project.isExperimental(start.pkg));
    const directories = [start.pkg];
    for (const directory of directories) {
      for (const name of project.subdirectories(joinParts(root, directory))) {
        if (!skipped(joinParts(directory, name), name)) directories.push(joinParts(directory, name));
      }
    }
    return directories
      .filter((pkg) => project.buildFileIn(joinParts(root, pkg), repos.get(start.subrepo)))
      .sort(compareText)
      .map((pkg) => ({ subrepo: start.subrepo, pkg }));
  }

  /** Evaluates a cached package, because its build callbacks must run. Its targets stay the same objects. */
  reevaluate(pkg: LoadedPackage): void {
    this.#loader.preloads.prepare(pkg.repo);
    this.#run(pkg);
  }

  #isEvaluating(pkg: LoadedPackage): boolean {
    return this.#loader.loadStack.has(packageText(pkg));
  }

  #open(id: PackageId): LoadedPackage | undefined {
    const { repos, cache, project } = this.#loader;
    let pkg = this.known(id);
    if (!pkg) {
      const repo = repos.get(id.subrepo);
      // Finding the repository may have loaded packages, this one among them.
      pkg = this.#byName.get(keyOf(id), () => cache?.get(id, repo) ?? this.#read(id, repo));
    }
    if (pkg) project.tracker.include(pkg.readSet);
    return pkg;
  }

  #read(id: PackageId, repo: Repo): LoadedPackage | undefined {
    const directory = joinParts(repo.root, id.pkg);
    const internal = internalBuildFile(id.pkg);
    const name = internal ? undefined : this.#loader.project.buildFileIn(directory, repo);
    const file = name === undefined ? internal : this.#loader.project.readSource(`${directory}/${name}`);
    const readSet = new ReadSet(internal ? [] : [directory, `${directory}/${name}`], currentNode());
    readSet.isCacheable = !internal && repo.origin !== "external" && repo.name === repo.nativeName;
    return file && new LoadedPackage(id, repo, directory, file, readSet);
  }

  #evaluate(pkg: LoadedPackage): void {
    const { preloads, loadStack, project, cache, asts } = this.#loader;
    if (pkg.outcome === undefined) preloads.prepare(pkg.repo);
    if (pkg.outcome === undefined) {
      const { outcome, final } = loadStack.run(packageText(pkg), () =>
        project.tracker.track(pkg.readSet, () => this.#run(pkg)),
      );
      if (!final) throw outcome;
      pkg.outcome = outcome;
      if (outcome === "loaded") asts.finish(pkg.buildFile, !cache?.put(pkg) || hasCallbacks(pkg));
    }
    if (pkg.outcome instanceof Failure) throw pkg.outcome;
  }

  #run(pkg: LoadedPackage): "loaded" {
    const { preloads, asts } = this.#loader;
    pkg.unnamedFailures.length = 0;
    const evaluation = new Evaluation(this.#loader, pkg, pkg.repo, pkg, new Set(pkg.targets.keys()));
    const tree = pkg.repo.origin === "builtin" ? builtinAst(pkg.buildFile) : asts.of(pkg.buildFile);
    evaluation.run(pkg.buildFile, tree, new Scope(preloads.applyTo(evaluation)));
    pkg.subincludes = [...evaluation.subincludes];
    return "loaded";
  }

  #noSuchTarget(pkg: LoadedPackage, label: Label): Failure {
    if (this.#isEvaluating(pkg)) {
      const hint = `declare \`${label.name}\` above the call that needs it, or move it to another package`;
      return this.#loader.loadStack.cycle(packageText(pkg), label.text, hint);
    }
    const names = [...pkg.targets.keys(), ...pkg.unavailable.keys()];
    const listed = names.filter((name) => !name.startsWith("_"));
    const some = listed.slice(0, 8).join(", ") + (listed.length > 8 ? ", ..." : "");
    return new Failure("parse", `there is no target \`${label}\``, {
      notes: pkg.unnamedFailures
        .slice(0, 1)
        .flatMap(({ message, details: { span, notes = [] } }) => [
          { message: `a statement that may declare it failed: ${message}`, span },
          ...notes,
        ]),
      hint:
        didYouMean(label.name, names, `${packageText(pkg)}:`) ??
        `declare it in ${pkg.buildFile.path}${listed.length > 0 ? `, or use one of ${some}` : ""}`,
    });
  }

  /** The path with each part that does not exist replaced by the nearest one that does. */
  #correctSpelling(root: string, path: string): string | undefined {
    let found = "";
    for (const part of path.split("/")) {
      const entries = this.#loader.project.fs.list(joinParts(root, found)) ?? [];
      const names = entries.filter(({ kind }) => kind !== "file").map(({ name }) => name);
      const match = names.includes(part) ? part : nearest(part, names);
      if (match === undefined) return undefined;
      found = joinParts(found, match);
    }
    return found;
  }

  #noSuchPackage(id: PackageId): Failure {
    const { project, repos } = this.#loader;
    const { root } = repos.get(id.subrepo);
    const directory = joinParts(root, id.pkg);
    if (project.fs.kind(directory) === "file") {
      const hint = `write a file without the \`//\`, or run \`plz query whatinputs ${id.pkg}\` to find its targets`;
      return new Failure("parse", `there is no package \`${packageText(id)}\`: it is a file`, { hint });
    }
    const exists = project.fs.list(directory) !== undefined;
    const likely = exists ? undefined : this.#correctSpelling(root, id.pkg);
    const parent = parentOf(id.pkg);
    let hint = `create ${project.displayPath(`${directory}/${project.buildFileNames[0]}`)}`;
    if (likely) hint = `did you mean \`${packageText({ subrepo: id.subrepo, pkg: likely })}\`?`;
    else if (exists && id.pkg !== "") hint += `, or name all packages below it with \`${Label.of(id, "...")}\``;
    else if (id.pkg !== "" && project.buildFileIn(joinParts(root, parent), repos.get(id.subrepo))) {
      hint = `a target in the package above is written \`${packageText({ subrepo: id.subrepo, pkg: parent })}:${posix.basename(id.pkg)}\``;
    }
    const cause = exists ? "its directory has no BUILD file" : "there is no such directory";
    return new Failure("parse", `there is no package \`${packageText(id)}\`: ${cause}`, { hint });
  }
}
