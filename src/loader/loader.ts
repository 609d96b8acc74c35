import { Resolver } from "../graph/resolver.ts";
import type { SourceFile } from "../support/failure.ts";
import { decodeSource } from "../support/text.ts";
import { AstCache } from "./cache/ast-cache.ts";
import { PackageCache } from "./cache/package-cache.ts";
import { LoadStack } from "./load-stack.ts";
import { Packages } from "./packages.ts";
import { Builds } from "./pending-builds.ts";
import { Preloads } from "./preloads.ts";
import { type GraphOptions, Project } from "./project.ts";
import { Repos } from "./repos.ts";
import { Settings } from "./settings/config-defaults.ts";
import { Modules } from "./subincludes.ts";

/** The synchronous core of a graph. Its parts call each other, because evaluating one file may need any other. */
export class Loader {
  readonly project: Project;
  readonly builds: Builds;
  readonly repos: Repos;
  readonly memory: PackageCache | undefined;
  readonly trees: AstCache;
  readonly trail = new LoadStack();
  readonly packages = new Packages(this);
  readonly modules = new Modules(this);
  readonly preloads = new Preloads(this);
  readonly settings = new Settings(this);
  readonly resolver = new Resolver(this.packages);

  constructor(options: GraphOptions) {
    this.project = new Project(options);
    this.builds = new Builds(options.build, this.resolver);
    this.repos = new Repos(this);
    this.memory = options.cachePackages ? new PackageCache(this) : undefined;
    this.trees = this.memory?.trees ?? new AstCache(undefined);
  }

  readSource(path: string): SourceFile | undefined {
    const bytes = this.project.fs.read(path);
    return bytes && decodeSource(this.project.shown(path), bytes);
  }
}
