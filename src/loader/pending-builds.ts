import type { BuildForLoading } from "../graph/graph.ts";
import type { Resolver } from "../graph/resolver.ts";
import { type PendingBuild, Restart } from "../graph/restart.ts";
import type { Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";

type Outcome = { readonly outputs: readonly string[] } | { readonly error: unknown };

/** The builds that loading waits for. */
export class Builds {
  readonly #build: BuildForLoading;
  readonly #resolver: Resolver;
  readonly #pending = new Map<Target, PendingBuild>();
  readonly #finished = new Map<Target, Outcome>();

  constructor(build: BuildForLoading, resolver: Resolver) {
    this.#build = build;
    this.#resolver = resolver;
  }

  /** Throws a `Restart` until the target is built. */
  outputsOf(target: Target): readonly string[] {
    const outcome = this.#finished.get(target);
    if (!outcome) throw new Restart([this.#pending.get(target) ?? this.#start(target)]);
    if ("outputs" in outcome) return outcome.outputs;
    if (!(outcome.error instanceof Failure)) throw outcome.error;
    throw outcome.error.withNote({ message: `\`${target.label}\` must be built before loading can go on` });
  }

  #start(target: Target): PendingBuild {
    // The closure is resolved while the waiting files are on the load stack, so that a cycle through them is reported
    // as an error and cannot deadlock the build.
    const closure = new Set(this.#resolver.closure([target]));
    const done = Promise.resolve()
      .then(() => this.#build(target))
      .then(
        (outputs) => void this.#finished.set(target, { outputs }),
        (error: unknown) => void this.#finished.set(target, { error }),
      );
    this.#pending.set(target, { done, closure });
    return { done, closure };
  }
}
