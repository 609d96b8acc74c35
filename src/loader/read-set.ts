import { currentNode, keptNode, type Node, within } from "../incremental/node.ts";
import { Failure } from "../support/failure.ts";

/** What the evaluation of a file read, besides the config and the built-in rules. */
export class ReadSet {
  /** Absolute: the files that were read and the directories that were listed. */
  readonly paths: Set<string>;
  /** False once the evaluation has used something other than a path, such as git, a build or a subrepo. */
  isCacheable = true;
  /** In a process that keeps its graph, this holds all that was read, paths or not. */
  readonly node: Node | undefined;

  constructor(paths: Iterable<string> = [], node = keptNode()) {
    this.paths = new Set(paths);
    this.node = node;
  }
}

/** Records reads in the running evaluation's set. Code that caches a result must `include` its set at each use. */
export class ReadTracker {
  /** The node that the whole loader is dropped with. */
  readonly owner = currentNode();
  #current: ReadSet | undefined;

  /** For what every package may rely on without asking, such as a subrepo's place or a plugin's rules. */
  forAllPackages<T>(work: () => T): T {
    return within(this.owner, work);
  }

  /** Records the reads of `work` in `readSet`, and then adds them to the enclosing evaluation's set. */
  track<T>(readSet: ReadSet, work: () => T): T {
    const outer = this.#current;
    this.#current = readSet;
    try {
      return within(readSet.node, () => {
        this.owner?.read();
        return work();
      });
    } catch (error) {
      // A failure may have a cause that no leaf stands for, such as a lack of memory.
      if (error instanceof Failure) readSet.node?.expire();
      throw error;
    } finally {
      this.#current = outer;
      this.include(readSet);
    }
  }

  include(readSet: ReadSet): void {
    readSet.node?.read();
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
