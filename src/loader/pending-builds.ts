import type { BuildForLoading } from "../graph/graph.ts";
import type { Resolver } from "../graph/resolver.ts";
import { type PendingBuild, Restart } from "../graph/restart.ts";
import type { Target } from "../graph/target.ts";
import { Memo } from "../incremental/memo.ts";
import { currentNode } from "../incremental/node.ts";
import { Failure } from "../support/failure.ts";

type Outcome = { readonly outputs: readonly string[] } | { readonly error: unknown };

interface Build extends PendingBuild {
  readonly ending: { outcome?: Outcome };
}

/** The builds that loading waits for. */
export class Builds {
  readonly #build: BuildForLoading;
  readonly #resolver: Resolver;
  readonly #started = new Memo<Target, Build>();

  constructor(build: BuildForLoading, resolver: Resolver) {
    this.#build = build;
    this.#resolver = resolver;
  }

  /** Throws a `Restart` until the target is built. */
  outputsOf(target: Target): readonly string[] {
    const build = this.#started.get(target, () => this.#start(target));
    const { outcome } = build.ending;
    if (!outcome) throw new Restart([build]);
    if ("outputs" in outcome) return outcome.outputs;
    if (!(outcome.error instanceof Failure)) throw outcome.error;
    throw outcome.error.withNote({ message: `\`${target.label}\` must be built before loading can go on` });
  }

  #start(target: Target): Build {
    // The closure is resolved while the waiting files are on the load stack, so that a cycle through them is reported
    // as an error and cannot deadlock the build.
    const closure = new Set(this.#resolver.closure([target]));
    const ending: Build["ending"] = {};
    const done = Promise.resolve()
      .then(() => this.#build(target))
      .then(
        (outputs) => {
          ending.outcome = { outputs };
        },
        (error: unknown) => {
          ending.outcome = { error };
          currentNode()?.expire();
        },
      );
    return { done, closure, ending };
  }
}
