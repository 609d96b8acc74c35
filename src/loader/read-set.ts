/** What the evaluation of a file rested on, besides the config and the rules that come with plzpex. */
export class ReadSet {
  /** Absolute: the files that were read and the directories that were listed. */
  readonly paths: Set<string>;
  /** False once it rests on something that no path shows, such as git, a build or a subrepo. */
  isComplete = true;

  constructor(paths: Iterable<string> = []) {
    this.paths = new Set(paths);
  }
}

/** Credits each look at the world to the evaluation that is running. Whoever remembers a result must `include` its footprint at each use. */
export class ReadTracker {
  private current: ReadSet | undefined;

  /** Runs `work` on behalf of `footprint`, and then credits that to the enclosing evaluation. */
  track<T>(footprint: ReadSet, work: () => T): T {
    const outer = this.current;
    this.current = footprint;
    try {
      return work();
    } finally {
      this.current = outer;
      this.include(footprint);
    }
  }

  include(footprint: ReadSet): void {
    const { current } = this;
    if (!current || current === footprint) return;
    current.isComplete &&= footprint.isComplete;
    for (const path of footprint.paths) current.paths.add(path);
  }

  note(path: string): void {
    this.current?.paths.add(path);
  }

  /** Whatever is being evaluated must be evaluated at every run. */
  spoil(): void {
    if (this.current) this.current.isComplete = false;
  }
}
