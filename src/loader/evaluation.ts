import type { AnnotatedLabel, Label, PackageId } from "../graph/label.ts";
import type { Resolver } from "../graph/resolver.ts";
import { spanOf, type Target } from "../graph/target.ts";
import {
  type Module as Ast,
  type Callable,
  type Context,
  execute,
  fault,
  type Scope,
  Thread,
  type Value,
} from "../lang/index.ts";
import { Failure, type SourceFile, type Span } from "../support/failure.ts";
import { blameCaller } from "./blame-caller.ts";
import type { LoadedPackage } from "./loaded-package.ts";
import type { Project } from "./project.ts";
import type { Repo, Repos } from "./repos.ts";
import type { ConfigDefaults } from "./settings/config-defaults.ts";
import { ConfigValue } from "./settings/config-value.ts";
import { UnresolvedNames } from "./unresolved-names.ts";

export type BuildThread = Thread<Evaluation>;

/** A subincluded file. It is evaluated once, and shared. */
export interface Module {
  readonly scope: Scope;
  readonly evaluation: Evaluation;
}

export interface Callbacks {
  readonly preBuild: Callable | null;
  readonly postBuild: Callable | null;
  /** Where the target was declared. */
  readonly evaluation: Evaluation;
  readonly scope: Scope;
  /** The targets that they have declared so far. */
  readonly declared: Set<string>;
}

/** What an evaluation and its built-ins use of the `Loader`. Methods that load may throw a `Restart`. */
export interface LoaderServices {
  readonly project: Project;
  readonly repos: Repos;
  readonly settings: ConfigDefaults;
  readonly resolver: Resolver;
  readonly callbacks: WeakMap<Target, Callbacks>;
  readonly packages: { target(label: Label): Target; of(target: Target): LoadedPackage };
  readonly modules: {
    file(path: string, home: PackageId, outer?: Scope): Module;
    include(wanted: AnnotatedLabel, into: Evaluation, scope: Scope, preloaded?: boolean): void;
    packageOf(file: SourceFile): PackageId | undefined;
    isBuiltin(file: SourceFile): boolean;
  };
  readonly preloads: {
    scopeOf(repo: Repo): Scope;
    lookUp(name: string, user: Evaluation): Value | undefined;
    usePluginsFor(key: string, user: Evaluation): void;
    builtinNames(): string[];
  };
}

/** One run of a BUILD file, a subincluded file or a build callback: all that the built-ins know about their caller. */
export class Evaluation implements Context {
  /** Where a built-in rule's callback logs its messages: at the user's call of that rule. */
  placeOfMessages: Span | undefined;
  readonly loader: LoaderServices;
  /** What relative labels are relative to. */
  readonly where: PackageId;
  readonly repo: Repo;
  readonly config: ConfigValue;
  readonly declared = new Set<string>();
  /** The targets that it has looked at or changed after their declaration. */
  readonly touched: { readonly target: Target; readonly onlyLicences: boolean }[] = [];
  readonly subincludes = new Set<Label>();
  readonly unresolved: UnresolvedNames;
  readonly #pkg: LoadedPackage | undefined;
  readonly #earlier: ReadonlySet<string>;
  #scope: Scope | undefined;

  /** `earlier` names the targets that the same code declared before it was restarted. */
  constructor(loader: LoaderServices, where: PackageId, repo: Repo, pkg?: LoadedPackage, earlier = new Set<string>()) {
    this.loader = loader;
    this.where = where;
    this.repo = repo;
    this.#pkg = pkg;
    this.#earlier = earlier;
    this.unresolved = new UnresolvedNames(pkg, () => [
      ...(this.#scope?.names() ?? []),
      ...loader.preloads.builtinNames(),
    ]);
    // The top level of a plugin's file sees the settings of the repository that uses the plugin.
    this.config = new ConfigValue(this, pkg ? repo : loader.repos.host);
  }

  package(caller: string): LoadedPackage {
    if (this.#pkg) return this.#pkg;
    throw fault(
      `\`${caller}\` needs a package, and the top level of a subincluded file has none`,
      "call it inside a function, and call that from a BUILD file",
    );
  }

  run(file: SourceFile, tree: Ast, scope: Scope): void {
    this.#scope = scope;
    const thread = new Thread(this, scope);
    for (const statement of tree) {
      this.unresolved.encountered = false;
      try {
        if (!execute(file, [statement], scope, thread)) return;
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        const failure = blameCaller(error, statement, file, (each) => this.loader.modules.isBuiltin(each));
        if (!this.unresolved.skipStatement(statement, failure)) throw failure;
      }
    }
  }

  /** Copies the effects of another file's evaluation, other than the names that it defined. */
  inherit(other: Evaluation): void {
    this.config.inherit(other.config);
    for (const label of other.subincludes) this.subincludes.add(label);
    this.unresolved.missingPlugin ??= other.unresolved.missingPlugin;
  }

  /** Adds the target to the package and returns it. After a restart, returns the one that was added before. */
  declare(target: Target): Target {
    const pkg = this.package("build_rule");
    const { name } = target.label;
    const existing = pkg.targets.get(name);
    if (existing && (this.declared.has(name) || !this.#earlier.has(name))) {
      throw new Failure("parse", `\`${target.label}\` is declared twice`, {
        span: spanOf(target, target.label.owner.name),
        notes: [{ message: "first declared here", span: spanOf(existing, target.label.owner.name) }],
        hint: "give one of them another name",
      });
    }
    this.declared.add(name);
    if (existing) return existing;
    pkg.claimOutputs(target, target.outs.all);
    pkg.targets.set(name, target);
    return target;
  }

  unknownName(name: string, span: Span): Value | undefined {
    const value = this.loader.preloads.lookUp(name, this);
    return value === undefined ? this.unresolved.resolve(name, span) : value;
  }

  usePluginsFor(key: string): void {
    this.loader.preloads.usePluginsFor(key, this);
  }

  warn(warning: Failure): void {
    this.loader.project.log("warning", warning);
  }
}
