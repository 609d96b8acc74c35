import type { Guess, Package } from "../graph/graph.ts";
import type { Label, PackageId } from "../graph/label.ts";
import { spanOf, type Target } from "../graph/target.ts";
import { Failure, type SourceFile } from "../support/failure.ts";
import type { ReadSet } from "./read-set.ts";
import type { Repo } from "./repos.ts";

/** A package, perhaps only partly evaluated. Its targets survive a restart, because they may be building. */
export class LoadedPackage implements Package {
  readonly subrepo: string;
  readonly pkg: string;
  readonly repo: Repo;
  readonly directory: string;
  readonly buildFile: SourceFile;
  readonly readSet: ReadSet;
  readonly targets = new Map<string, Target>();
  readonly unavailable = new Map<string, Failure>();
  readonly unnamedFailures: Failure[] = [];
  readonly guesses = new Map<string, Guess>();
  subincludes: readonly Label[] = [];
  /** Undefined until an evaluation has run to its end. */
  outcome: "loaded" | Failure | undefined;
  #producers: Map<string, Target> | undefined;

  constructor({ subrepo, pkg }: PackageId, repo: Repo, directory: string, buildFile: SourceFile, readSet: ReadSet) {
    this.subrepo = subrepo;
    this.pkg = pkg;
    this.repo = repo;
    this.directory = directory;
    this.buildFile = buildFile;
    this.readSet = readSet;
  }

  get readPaths(): ReadonlySet<string> {
    return this.readSet.paths;
  }

  claimOutputs(target: Target, outs: readonly string[]): void {
    if (!this.#producers) {
      this.#producers = new Map();
      // A cached package has its targets from the start.
      for (const each of this.targets.values()) this.claimOutputs(each, each.outs.all);
    }
    for (const out of outs) {
      const key = `${target.binary}:${out}`;
      const rival = this.#producers.get(key);
      if (rival && rival !== target) {
        throw new Failure("parse", `\`${target.label}\` and \`${rival.label}\` both have the output \`${out}\``, {
          span: spanOf(target, out),
          notes: [{ message: "the other is declared here", span: spanOf(rival, out) }],
          hint: "rename one of the outputs",
        });
      }
      this.#producers.set(key, target);
    }
  }
}
