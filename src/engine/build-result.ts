import type { HostProgram } from "../action/action.ts";
import { contentOf, FileSet, type LocatedEntry } from "../action/entry.ts";
import { isWithin } from "../fs/paths.ts";
import { outputDirectory, stagedDirectory, type Target } from "../graph/target.ts";
import { sameItems } from "../support/collections.ts";

/** The entries that are, or lie below, one of `outs`. */
export function entriesOf(entries: readonly LocatedEntry[], outs: readonly string[]): LocatedEntry[] {
  const wanted = new Set(outs);
  const directories = entries.filter((entry) => entry.kind === "directory" && wanted.has(entry.path));
  return entries.filter(({ path }) => wanted.has(path) || directories.some((root) => isWithin(path, root.path)));
}

/** A built target, as its dependents see it. */
export class BuildResult {
  readonly target: Target;
  /** The paths are relative to `outputDirectory(target)`, and include those found in `output_dirs`. */
  readonly outs: readonly string[];
  /** Everything that `outs` hold, by the same kind of path. */
  readonly entries: readonly LocatedEntry[];
  /** The host programs that built it. It may need them to run, as a pex needs its Python. */
  readonly programs: readonly HostProgram[];
  /** The transitive run-time dependencies. The scheduler sets them last, because `post_build` may add some. */
  runtimeDeps: readonly BuildResult[] = [];
  #staged: FileSet | undefined;
  #inPlace: FileSet | undefined;

  constructor(
    target: Target,
    outs: readonly string[],
    entries: readonly LocatedEntry[],
    programs: readonly HostProgram[] = [],
  ) {
    this.target = target;
    this.outs = outs;
    this.entries = entries;
    this.programs = programs;
  }

  /** Whether a dependent would see no difference. */
  equals({ outs, entries, programs, runtimeDeps }: BuildResult): boolean {
    const isSame = (entry: LocatedEntry, at: number): boolean => {
      const other = entries[at];
      return entry.realPath === other?.realPath && contentOf(entry) === contentOf(other);
    };
    const sameFiles =
      sameItems(this.outs, outs) && this.entries.length === entries.length && this.entries.every(isSame);
    return sameFiles && sameItems(this.programs, programs) && sameItems(this.runtimeDeps, runtimeDeps);
  }

  /** The outputs at the paths where a dependent's action sees them. */
  get staged(): FileSet {
    this.#staged ??= new FileSet(this.entries, this.target.label.text).under(stagedDirectory(this.target));
    return this.#staged;
  }

  /** The outputs at their paths in plz-out, relative to the root. */
  get inPlace(): FileSet {
    this.#inPlace ??= new FileSet(this.entries, this.target.label.text).under(outputDirectory(this.target));
    return this.#inPlace;
  }
}
