import type { HostProgram } from "../action/action.ts";
import { FileSet, type LocatedEntry } from "../action/entry.ts";
import { isWithin } from "../fs/paths.ts";
import { outputDirectory, type Target } from "../graph/target.ts";
import type { Built } from "./engine.ts";

/** The entries that are, or lie below, one of `outs`. */
export function entriesOf(entries: readonly LocatedEntry[], outs: readonly string[]): LocatedEntry[] {
  const wanted = new Set(outs);
  const directories = entries.filter((entry) => entry.kind === "directory" && wanted.has(entry.path));
  return entries.filter(({ path }) => wanted.has(path) || directories.some((root) => isWithin(path, root.path)));
}

/** A built target, as its dependents see it. */
export class BuildResult implements Built {
  readonly target: Target;
  readonly outs: readonly string[];
  readonly entries: readonly LocatedEntry[];
  /** All of them, however indirect. */
  readonly runtimeDeps: readonly BuildResult[];
  /** The host programs that built it. It may need them to run, as a pex needs its Python. */
  readonly programs: readonly HostProgram[];
  #staged: FileSet | undefined;
  #inPlace: FileSet | undefined;

  constructor(built: Built, runtimeDeps: readonly BuildResult[], programs: readonly HostProgram[]) {
    this.target = built.target;
    this.outs = built.outs;
    this.entries = built.entries;
    this.runtimeDeps = runtimeDeps;
    this.programs = programs;
  }

  /** At the paths that staging gives. */
  get staged(): FileSet {
    this.#staged ??= new FileSet(this.entries, this.target.label.text).under(this.target.label.pkg);
    return this.#staged;
  }

  /** At its paths from the root. */
  get inPlace(): FileSet {
    this.#inPlace ??= new FileSet(this.entries, this.target.label.text).under(outputDirectory(this.target));
    return this.#inPlace;
  }
}
