/** What the evaluation of a file rested on, besides the config and the rules that come with plzpex. */
export class ReadSet {
  /** Absolute: the files that were read and the directories that were listed. */
  readonly paths: Set<string>;
  /** False once it rests on something that no path shows, such as git, a build or a subrepo. */
  isCacheable = true;

  constructor(paths: Iterable<string> = []) {
    this.paths = new Set(paths);
  }
}

/** Credits each look at the world to the evaluation that is running. Whoever remembers a result must `include` its readSet at each use. */
export class ReadTracker {
  #current: ReadSet | undefined;

  /** Runs `work` on behalf of `readSet`, and then credits that to the enclosing evaluation. */
  track<T>(readSet: ReadSet, work: () => T): T {
    const outer = this.#current;
    this.#current = readSet;
    try {
      return work();
    } finally {
      this.#current = outer;
      this.include(readSet);
    }
  }

  include(readSet: ReadSet): void {
    const current = this.#current;
    if (!current || current === readSet) return;
    current.isCacheable &&= readSet.isCacheable;
    for (const path of readSet.paths) current.paths.add(path);
  }

  record(path: string): void {
    this.#current?.paths.add(path);
  }

  /** Whatever is being evaluated must be evaluated at every run. */
  markUncacheable(): void {
    if (this.#current) this.#current.isCacheable = false;
  }
}
