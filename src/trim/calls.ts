// Groups a package's targets by the call that declared them, since a BUILD file can lose only whole calls.
import type { Package } from "../graph/graph.ts";
import { splitPlatform } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import { addTo } from "../support/collections.ts";
import { BuildFile } from "../tidy/build-file.ts";
import type { FileChange } from "../tidy/file-change.ts";

export const isInHost = ({ subrepo }: Pick<Package, "subrepo">): boolean => splitPlatform(subrepo).repo === "";

export class PackageCalls {
  /** Each top-level call with a plain `name` that is not marked `# keep`, with its targets. */
  readonly removable = new Map<string, Target[]>();
  /** Targets from loops, assignments and calls that are marked `# keep`. */
  readonly fixed: Target[] = [];
  readonly #file: BuildFile;
  readonly #callOf = new Map<string, string>();

  constructor(pkg: Package) {
    this.#file = new BuildFile(pkg.buildFile);
    const rules = [...this.#file.rules].filter(([, { isKept }]) => !isKept);
    for (const target of pkg.targets.values()) {
      const { start } = target.span;
      const [name] = rules.find(([, rule]) => rule.start <= start && start < rule.end) ?? [];
      if (name === undefined) this.fixed.push(target);
      else {
        addTo(this.removable, name, target);
        this.#callOf.set(target.label.name, name);
      }
    }
  }

  /** The targets that stay if the one of this name does. */
  declaredWith(name: string): readonly Target[] {
    return this.removable.get(this.#callOf.get(name) ?? "") ?? [];
  }

  /** The BUILD file without the calls whose targets are all unwanted. Call it once. */
  without(isUnwanted: (target: Target) => boolean): FileChange {
    for (const [name, targets] of this.removable)
      if (targets.every(isUnwanted)) this.#file.remove(name, { withComments: true });
    const { path, text } = this.#file.source;
    return { path, before: text, after: this.#file.render() };
  }
}
