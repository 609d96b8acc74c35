/** What the evaluation of a file read, besides the config and the built-in rules. */
export class ReadSet {
  /** Absolute: the files that were read and the directories that were listed. */
  readonly paths: Set<string>;
  /** False once the evaluation has used something other than a path, such as git, a build or a subrepo. */
  isCacheable = true;

  constructor(paths: Iterable<string> = []) {
    this.paths = new Set(paths);
  }
}

/** Records reads in the running evaluation's set. Code that caches a result must `include` its set at each use. */
export class ReadTracker {
  #current: ReadSet | undefined;

  /** Records the reads of `work` in `readSet`, and then adds them to the enclosing evaluation's set. */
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

  markUncacheable(): void {
    if (this.#current) this.#current.isCacheable = false;
  }
}
