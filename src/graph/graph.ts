import type { FileSystem } from "../fs/file-system.ts";
import type { Failure, SourceFile } from "../support/failure.ts";
import type { Label, PackageId } from "./label.ts";
import type { Command, Groups, Target } from "./target.ts";

/** What the call of an unknown rule reveals about its target. */
export interface Guess {
  readonly labels: readonly string[];
  readonly isTest: boolean;
  /** The rule is more likely a typo than a rule of another language. */
  readonly isMisspelt?: boolean;
}

export interface Package extends PackageId {
  /** Absolute. */
  readonly directory: string;
  readonly buildFile: SourceFile;
  /** By name, in declared order. */
  readonly targets: ReadonlyMap<string, Target>;
  /** Targets whose rule is unknown or comes from a plugin that is unavailable, each with the reason. */
  readonly unavailable: ReadonlyMap<string, Failure>;
  readonly guesses: ReadonlyMap<string, Guess>;
  /** The failures of statements that may have declared targets whose names are not known. */
  readonly unnamedFailures: readonly Failure[];
  /** What it subincluded, directly or not; preloads too. */
  readonly subincludes: readonly Label[];
  /** Absolute: the files that its evaluation read, and the folders that it listed. */
  readonly readPaths: ReadonlySet<string>;
}

/** A subrepo that a call of `subrepo` has declared. */
export interface Subrepo {
  readonly declaredIn: PackageId;
  /** The target whose output it is, or else its absolute path. */
  readonly source: Target | string;
}

/** How the graph's algorithms get packages from the loader. Each method may throw a `Restart`. */
export interface PackageSource {
  load(id: PackageId): Package;
  target(label: Label): Target;
  of(target: Target): Package;
  /** The packages that `start/...` covers, sorted. */
  under(start: PackageId): PackageId[];
}

/** Why one target depends on another. An `exported` dependency is a `dep` too. */
export type Role = "src" | "dep" | "exported" | "runtime" | "internal" | "data" | "tool" | "test-tool";

/** One label that a target declares, in one role. */
export interface Edge {
  readonly role: Role;
  readonly declared: Target;
  /** What replaces it after require and provide. Usually this is `[declared]`; if not, that need not be built. */
  readonly targets: readonly Target[];
}

export interface Selection {
  /** `--include` and `--exclude` as typed: commas are AND, a trailing `*` is a prefix; excludes may be build labels. */
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  /** Wildcards also give targets labelled `manual`, as most queries want. */
  readonly manual?: boolean;
  /** Wildcards also give targets whose names start with `_`. */
  readonly hidden?: boolean;
  /** Wildcards give only tests. */
  readonly testsOnly?: boolean;
  /** Wildcards leave out, with one warning, the targets of rules that are unknown or unavailable. */
  readonly skipUnavailable?: boolean;
  /** Takes the failure of a package or of a named target, and expansion goes on. Without it the first one is thrown. */
  readonly onFailure?: (failure: Failure) => void;
}

/**
 * Packages are loaded when first needed, once. Get one from `openGraph` in `loader/open.ts`. Every method throws a
 * `Failure` for bad input, and no method recurses along dependencies.
 */
export interface Graph {
  /** Absolute. */
  readonly root: string;
  readonly fs: FileSystem;
  package(id: PackageId): Promise<Package>;
  /** `wantedBy` gives the error its place if there is no such target. */
  target(label: Label, wantedBy?: Target): Promise<Target>;
  /** The target, if its package is loaded already. */
  loaded(label: Label): Target | undefined;
  packageOf(target: Target): Package;
  /** The BUILD files that `folder/...` covers, as paths from the root. It evaluates none of them. */
  buildFiles(folder: string): string[];
  /** Nothing for the host repository and for the plugins that come with plz. Load one of its packages first. */
  subrepo(name: string): Subrepo | undefined;
  /** In a graph that is kept between commands, this has the packages that earlier ones loaded. */
  loadedPackages(): Package[];
  /** Labels and wildcards to targets, each once: in the order given, sorted within a wildcard. Applies `--arch`. */
  expand(patterns: readonly Label[], selection?: Selection): Promise<readonly Target[]>;
  /** Loads and resolves the direct dependencies. Cached until a build callback changes the target. */
  dependencies(target: Target): Promise<readonly Edge[]>;
  /** `dependencies`, once it has been awaited for this target. */
  edges(target: Target): readonly Edge[];
  /**
   * Awaits `dependencies` for all that `roots` reach through `Edge.targets`, and gives them with each one after its
   * dependencies. Throws on a cycle. With `onFailure`, targets that cannot be resolved, and their dependents, are
   * reported and left out instead.
   */
  closure(roots: readonly Target[], onFailure?: (target: Target, failure: Failure) => void): Promise<Target[]>;
  /** `closure` for what a command asks for. It is remembered for one target, or for the list that `expand` gave. */
  keptClosure(
    roots: readonly Target[],
    onFailure?: (target: Target, failure: Failure) => void,
  ): Promise<readonly Target[]>;
  /**
   * For transitive walks, where the top target's `requires` is tried when an edge's own matched nothing. Gives
   * `[dependency]` if it provides nothing for `requirer`. What it gives may be outside the closure built so far.
   */
  provided(dependency: Target, requirer: Target): Promise<readonly Target[]>;
  /** Call before building: checks visibility, `test_only`, licences, and that no source belongs to another package. */
  check(target: Target): void;
  /** The error for a source that the engine found to be missing, with its place and the likely name. */
  missingSource(target: Target, name: string): Failure;
  /** Declared outputs, or those of a filegroup's sources (await its `closure` first). */
  outputs(target: Target): Groups<string>;
  /** Picks the command for the current build config. */
  command(command: Command): string;
  /** Call once its dependencies are built. The target may change: ask for `dependencies` again, and build new ones. */
  runPreBuild(target: Target): Promise<void>;
  /** `stdout` is the command's, untrimmed. Any target of the package may change, and new ones may appear. */
  runPostBuild(target: Target, stdout: string): Promise<void>;
  /** Declares outputs that were found in `output_dirs`. */
  addOutputs(target: Target, outs: readonly string[]): void;
  /** Saves what later runs can use. Never fails. */
  endCommand(): void;
}

/** Builds a target that loading needs. Gives its outputs, relative to `outputDirectory`, once they are there. */
export type BuildForLoading = (target: Target) => Promise<readonly string[]>;
