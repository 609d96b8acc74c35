// The model that every lock format is read into. It is plain JSON, holds no credentials, and is the same for every platform.
import { addTo } from "../../support/collections.ts";
import type { BuildSettings } from "../source-build.ts";

export const LOCK_FORMAT = 1;
/** The name of a folder that a requirements file lists by its path alone. */
export const UNNAMED_PROJECT = "local-project";

export interface LockedFile {
  readonly fileName: string;
  /** A URL, an absolute path, or a path from where the lock's own `path` starts. */
  readonly place: string;
  /** Each as `sha256:HEX`. Any one of them must match. */
  readonly hashes: readonly string[];
}

export type LockedSource =
  /** Wheels, and at most one source archive. `subdirectory` is where the project lies in that. */
  | {
      readonly kind: "files";
      readonly files: readonly LockedFile[];
      readonly subdirectory?: string;
      readonly fromIndex: boolean;
    }
  /** Only the version is locked, and an index must name the files. */
  | { readonly kind: "index"; readonly hashes: readonly string[] }
  /** As pip writes it: `git+https://host/repo@COMMIT#subdirectory=dir`. */
  | { readonly kind: "checkout"; readonly url: string }
  /** The user's own code, which is never fetched. A virtual project is not installed either, only its dependencies. */
  | { readonly kind: "directory"; readonly path: string; readonly isVirtual?: boolean }
  /** A project's folder outside the repository. No target holds its code, so its back end builds it. */
  | { readonly kind: "outside"; readonly path: string };

export interface LockEdge {
  /** An entry's `id`. */
  readonly to: string;
  readonly extras?: readonly string[];
  readonly marker?: string;
  /** The extra or group that the edge belongs to, as `switchName` writes it. */
  readonly onlyWith?: string;
  /** The lock has no such entry, so it does not cover a target on which this edge applies. `to` is then a name. */
  readonly isUnlocked?: true;
}

export interface LockEntry {
  /** The name, and a number if several entries have it. */
  readonly id: string;
  /** Normalised. */
  readonly name: string;
  readonly version?: string;
  readonly source: LockedSource;
  readonly dependencies: readonly LockEdge[];
  /** For a build from source, if the project has settings for it. */
  readonly build?: BuildSettings;
  /** In a list: where the entry applies. */
  readonly marker?: string;
  /** In a list: the extras that its line asks for. */
  readonly extras?: readonly string[];
  /** In a list: it is only a constraint, so applies only if something needs it. */
  readonly isConstraint?: boolean;
}

/** Something whose extras and groups a user chooses from. The name is empty if it is the lock as a whole. */
export interface LockProject {
  readonly id: string;
  readonly name: string;
  readonly extras: readonly string[];
  readonly groups: readonly string[];
}

export interface Lock {
  readonly format: typeof LOCK_FORMAT;
  readonly path: string;
  /**
   * `graph`: the edges are complete, and lead from the projects to all that is installed.
   * In the others every entry whose marker holds is installed, and edges come from the wheels' metadata.
   * `annotated list`: the edges tell which extras a resolver followed. `list`: a resolver wrote it, and left no edges.
   * `loose list`: a person may have written it, and left a dependency out.
   */
  readonly shape: "graph" | "annotated list" | "list" | "loose list";
  readonly entries: readonly LockEntry[];
  readonly projects: readonly LockProject[];
  readonly requiresPython?: string;
  /** Markers, of which one must hold. */
  readonly environments?: readonly string[];
  /** Sets of switches of which only one may be on. */
  readonly conflicts?: readonly (readonly string[])[];
  /** The groups that an installer takes unless told otherwise. */
  readonly defaultGroups?: readonly string[];
  /** The pex tool's options that make the lock differ from what its wheels' metadata asks for. */
  readonly resolvedWith?: {
    readonly excluded: readonly string[];
    readonly overrides: readonly string[];
    readonly transitive: boolean;
  };
  /** pip's flags, such as `--index-url=…`. */
  readonly flags?: readonly string[];
  /** The files that hold the user names and passwords which were left out. */
  readonly credentialsIn?: readonly string[];
}

/** Which part of a lock is wanted. With no `roots` and no `project`, it is all. */
export interface LockSelection {
  /** Distributions, each with what it needs. One that the lock does not give the target is passed over. */
  readonly roots?: readonly { readonly name: string; readonly extras?: readonly string[] }[];
  /** What this project needs. */
  readonly project?: string;
  /** The extras and groups that are on. The default is all that conflict with nothing. */
  readonly extras?: readonly string[];
  readonly groups?: readonly string[];
}

/** An entry to be installed, and the names through which it was reached, its own last. */
export interface LockedDependency {
  readonly entry: LockEntry;
  readonly chain: readonly string[];
}

/** uv's name for an extra, a group or a whole project, which its markers test as the value of `extra`. */
export function switchName(kind: "extra" | "group" | "project", project: string, name?: string): string {
  return [kind, project.length, project, ...(name === undefined ? [] : [name])].join("-");
}

/** `requests==2.32.3`. */
export const pinOf = ({ name, version }: LockEntry): string => (version ? `${name}==${version}` : name);

export const isThirdParty = ({ source }: LockEntry): boolean => source.kind !== "directory";

/** Gives each of several entries of one name an `id` of its own. */
export function withIds<T extends { readonly name: string }>(entries: readonly T[]): (T & { id: string })[] {
  const counts = new Map<string, number>();
  return entries.map((entry) => {
    const count = (counts.get(entry.name) ?? 0) + 1;
    counts.set(entry.name, count);
    return { ...entry, id: count === 1 ? entry.name : `${entry.name}#${count}` };
  });
}

export function entriesByName<T extends { readonly name: string }>(entries: readonly T[]): Map<string, T[]> {
  const named = new Map<string, T[]>();
  for (const entry of entries) addTo(named, entry.name, entry);
  return named;
}
