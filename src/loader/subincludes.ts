import { checkVisible } from "../graph/checks.ts";
import { type AnnotatedLabel, Label, type PackageId, parseAnnotatedLabel, splitPlatform } from "../graph/label.ts";
import { outputPath, type Target } from "../graph/target.ts";
import { keptNode } from "../incremental/node.ts";
import { fault, Scope } from "../lang/index.ts";
import { Failure, outcomeOf, type SourceFile } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { BUILTIN_PLUGINS } from "./builtin-rules.ts";
import { type AstCache, builtinAst } from "./cache/ast-cache.ts";
import { Evaluation, type LoaderServices, type Module } from "./evaluation.ts";
import type { LoadStack } from "./load-stack.ts";
import type { Builds } from "./pending-builds.ts";
import { ReadSet } from "./read-set.ts";

interface Services extends LoaderServices {
  readonly loadStack: LoadStack;
  readonly asts: AstCache;
  readonly builds: Builds;
}

/** Rules are the same for every platform, so they always come from the host's build. */
export function subincludeLabel(text: string, { where, repo }: Evaluation): AnnotatedLabel {
  const { label, annotation } = parseAnnotatedLabel(text, { subrepo: repo.nativeName, pkg: where.pkg });
  if (label.isWildcard) throw fault(`\`${text}\` names many targets`, "subinclude each one by its own label");
  return { label: Label.of({ subrepo: splitPlatform(label.subrepo).repo, pkg: label.pkg }, label.name), annotation };
}

export function isExternal({ subrepo }: PackageId): boolean {
  return subrepo !== "" && !BUILTIN_PLUGINS.has(subrepo);
}

/** Finds and evaluates the files that `subinclude` names. Every method that loads may throw a `Restart`. */
export class Modules {
  readonly #loader: Services;
  readonly #byPath = new Map<string, { outcome: Module | Failure; readSet: ReadSet }>();
  readonly #homes = new WeakMap<SourceFile, PackageId>();
  readonly #builtin = new WeakSet<SourceFile>();

  constructor(loader: Services) {
    this.#loader = loader;
  }

  packageOf(file: SourceFile): PackageId | undefined {
    return this.#homes.get(file);
  }

  isBuiltin(file: SourceFile): boolean {
    return this.#builtin.has(file);
  }

  /**
   * `path` is absolute. A built-in file sees the names in `outer`. Any other file sees its repository's preloads.
   * `maker` is the target that has built the file, if one has.
   */
  file(path: string, home: PackageId, outer?: Scope, maker?: Target): Module {
    const { loadStack, project, builds } = this.#loader;
    const key = `${home.subrepo}:${path}`;
    let known = this.#byPath.get(key);
    if (!known) {
      const step = project.displayPath(path);
      if (loadStack.has(step))
        throw loadStack.cycle(step, step, "move what the files share into one that both subinclude");
      const drop = (): void => void (this.#byPath.get(key)?.readSet === readSet && this.#byPath.delete(key));
      const readSet: ReadSet = new ReadSet([], keptNode(drop));
      const { outcome, final } = loadStack.run(step, () =>
        project.tracker.track(readSet, () => {
          // The file changes only once it is built again, which is too late to drop the module.
          if (maker) builds.outputsOf(maker);
          return this.#evaluate(path, home, outer);
        }),
      );
      known = { outcome, readSet };
      if (final) this.#byPath.set(key, known);
    }
    project.tracker.include(known.readSet);
    if (known.outcome instanceof Failure) throw known.outcome;
    return known.outcome;
  }

  #evaluate(path: string, home: PackageId, outer: Scope | undefined): Module {
    const { project, preloads, repos, asts } = this.#loader;
    const file = project.readSource(path);
    if (!file)
      throw fault(
        `there is no file \`${project.displayPath(path)}\` to load`,
        "check the name of the source or output",
      );
    this.#homes.set(file, home);
    if (outer || BUILTIN_PLUGINS.has(home.subrepo)) this.#builtin.add(file);
    const evaluation = new Evaluation(this.#loader, home, repos.get(home.subrepo));
    evaluation.config.usePlugin(evaluation.repo);
    const tree = this.isBuiltin(file) ? builtinAst(file) : asts.of(file);
    asts.finish(file, true);
    const scope = new Scope(outer ?? preloads.scopeOf(evaluation.repo));
    evaluation.run(file, tree, scope);
    scope.freeze();
    return { scope, evaluation };
  }

  /** Adds what a target's files define to `scope` and `into`. A remote file that fails to load is only a warning. */
  include(wanted: AnnotatedLabel, into: Evaluation, scope: Scope, preloaded = false): void {
    const { packages, project } = this.#loader;
    let isRemote = isExternal(wanted.label) && wanted.label.subrepo !== into.repo.nativeName;
    const modules = outcomeOf(() => {
      const target = packages.target(wanted.label);
      if (!preloaded) checkVisible(project, target, Label.of(into.where, "all"));
      isRemote ||= target.labels.includes("remote");
      const { paths, maker } = this.#filesOf(target, wanted.annotation);
      return paths.map((path) => this.file(path, target.label, undefined, maker));
    });
    if (modules instanceof Failure) {
      if (!isRemote) throw modules;
      into.unresolved.missingPlugin ??= modules;
      const message = `\`${wanted.label}\` cannot be loaded, so targets that need it will fail: ${modules.message}`;
      project.log("warning", new Failure("parse", message, { hint: modules.details.hint }));
      return;
    }
    into.subincludes.add(wanted.label);
    for (const module of modules) {
      scope.include(module.scope);
      into.inherit(module.evaluation);
    }
  }

  /** Absolute. A filegroup of plain sources is read where it lies, with no build. */
  #filesOf(target: Target, group: string | undefined): { paths: string[]; maker?: Target } {
    const { project, builds, resolver } = this.#loader;
    const srcs = group === undefined ? target.srcs.all : target.srcs.named.get(group);
    if (target.kind === "filegroup" && target.hashes.length === 0 && srcs?.every((src) => src.kind === "file")) {
      return { paths: srcs.map(({ realPath }) => realPath) };
    }
    project.tracker.markUncacheable();
    const built = builds.outputsOf(target);
    const { named } = resolver.outputs(target);
    const outs = group === undefined ? built : named.get(group);
    if (outs) return { paths: outs.map((out) => `${project.root}/${outputPath(target, out)}`), maker: target };
    throw fault(`\`${target.label}\` has no output group \`${group}\``, didYouMean(group ?? "", named.keys()));
  }
}
