// Evaluation is synchronous, yet a file may need a target built before it can go on. It then throws a `Suspension`,
// and the outermost caller waits and starts over. All finished work is remembered, so starting over is cheap.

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

/** Repeats `attempt` until it no longer suspends. `building` is the target whose own build waits for the result. */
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

/** Lets independent steps each run up to their suspension, so that the builds which they wait for run side by side. */
export class Batch {
  readonly #builds = new Set<PendingBuild>();

  /** Gives nothing if the step suspends. */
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

/** The step's result, or the failure that it threw. */
export function outcomeOf<T>(step: () => T): T | Failure {
  try {
    return step();
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}
