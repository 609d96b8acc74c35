// Evaluation is synchronous, but a file may need a target to be built first. It then throws a `Restart`, and the
// outermost caller waits for the build and starts again. That is cheap, because finished work is cached.

import { Failure } from "../support/failure.ts";
import type { Target } from "./target.ts";

export interface PendingBuild {
  /** Never rejects. */
  readonly done: Promise<void>;
  /** The target being built, and all that it depends on. */
  readonly closure: ReadonlySet<Target>;
}

export class Restart {
  readonly builds: readonly PendingBuild[];

  constructor(builds: readonly PendingBuild[]) {
    this.builds = builds;
  }
}

/** Repeats `attempt` until it throws no `Restart`. `building` is the target whose own build waits for the result. */
export async function retryUntilLoaded<T>(attempt: () => T, building?: Target): Promise<T> {
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof Restart)) throw error;
      if (building && error.builds.some(({ closure }) => closure.has(building))) {
        throw new Failure("build", `\`${building.label}\` needs a package that cannot be loaded until it is built`, {
          span: building.span,
          hint: "move what it needs above the `subinclude` that waits for it, or into another package",
        });
      }
      await Promise.all(error.builds.map(({ done }) => done));
    }
  }
}

/** Collects the restarts of independent steps, so that the builds which they wait for run in parallel. */
export class Batch {
  readonly #builds = new Set<PendingBuild>();

  /** Returns undefined if the step must wait for a build. */
  attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof Restart)) throw error;
      for (const build of error.builds) this.#builds.add(build);
      return undefined;
    }
  }

  finish(): void {
    if (this.#builds.size > 0) throw new Restart([...this.#builds]);
  }
}
