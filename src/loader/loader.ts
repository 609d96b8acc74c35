import { Resolver } from "../graph/resolver.ts";
import type { Target } from "../graph/target.ts";
import { AstCache } from "./cache/ast-cache.ts";
import { PackageCache } from "./cache/package-cache.ts";
import type { Callbacks } from "./evaluation.ts";
import { LoadStack } from "./load-stack.ts";
import { Packages } from "./packages.ts";
import { Builds } from "./pending-builds.ts";
import { Preloads } from "./preloads.ts";
import { type GraphOptions, Project } from "./project.ts";
import { Repos } from "./repos.ts";
import { ConfigDefaults } from "./settings/config-defaults.ts";
import { Modules } from "./subincludes.ts";

/** The synchronous core of a graph. Its parts call each other, because evaluating one file may need any other. */
export class Loader {
  readonly project: Project;
  readonly builds: Builds;
  readonly repos: Repos;
  readonly settings: ConfigDefaults;
  readonly cache: PackageCache | undefined;
  readonly asts: AstCache;
  readonly loadStack = new LoadStack();
  readonly packages: Packages = new Packages(this);
  readonly modules: Modules = new Modules(this);
  readonly preloads: Preloads = new Preloads(this);
  readonly callbacks = new WeakMap<Target, Callbacks>();
  /** A callback changes its target for good, so it runs only once. */
  readonly calledBack = { pre: new WeakSet<Target>(), post: new WeakSet<Target>() };
  readonly resolver = new Resolver(this.packages);

  constructor(options: GraphOptions) {
    this.project = new Project(options);
    this.builds = new Builds(options.build, this.resolver);
    this.repos = new Repos(this.project, this.builds, (id, satisfied) => this.packages.loadUntil(id, satisfied));
    this.settings = new ConfigDefaults(this.project, this.repos);
    this.cache = options.cachePackages ? new PackageCache(this.project, this.repos.host.config) : undefined;
    this.asts = this.cache?.asts ?? new AstCache(undefined);
  }
}
