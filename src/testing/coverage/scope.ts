// Which files coverage reports on.
import type { Config } from "../../config/config.ts";
import { globMatcher } from "../../fs/glob.ts";
import type { Graph } from "../../graph/graph.ts";
import type { Target } from "../../graph/target.ts";
import { compareText } from "../../support/text.ts";

/** A pattern with no slash matches a file's name at any depth, and one that matches a folder matches all in it. */
export function pathMatcher(patterns: readonly string[]): (path: string) => boolean {
  const matchers = patterns
    .map((pattern) => pattern.replace(/^\.\/|\/$/g, ""))
    .flatMap((pattern) => [pattern, `${pattern}/**`, ...(pattern.includes("/") ? [] : [`**/${pattern}`])])
    .map(globMatcher);
  return (path) => matchers.some((matches) => matches(path));
}

function filesBelow(graph: Graph, path: string): string[] {
  const entries = graph.fs.kind(`${graph.root}/${path}`) === "directory" && graph.fs.list(`${graph.root}/${path}`);
  return entries ? entries.flatMap(({ name }) => filesBelow(graph, `${path}/${name}`)) : [path];
}

const IMPORT_ROOT_LABEL = "py:import-root:";

export interface Scope {
  /** The repository's own files, but for those of tests. Sorted. */
  readonly sources: readonly string[];
  /** The Python files of tests and of `test_only` targets, which count only if a project's settings choose them. */
  readonly tests: readonly string[];
  readonly importRoots: readonly string[];
}

/** Looks at the targets and all that they depend on. */
export async function scopeOf(graph: Graph, config: Config, targets: readonly Target[]): Promise<Scope> {
  const [sources, tests, importRoots] = [new Set<string>(), new Set<string>(), new Set<string>()];
  // A target that cannot be loaded is none that was tested.
  for (const { srcs, test, testOnly, labels } of await graph.closure(targets, () => {})) {
    for (const input of srcs.all) {
      const isOwn = input.kind === "file" && input.realPath === `${graph.root}/${input.path}`;
      if (isOwn) for (const path of filesBelow(graph, input.path)) (test || testOnly ? tests : sources).add(path);
    }
    for (const label of labels) {
      if (label.startsWith(IMPORT_ROOT_LABEL)) importRoots.add(label.slice(IMPORT_ROOT_LABEL.length));
    }
  }
  const [wanted, unwanted] = [config.list("Cover.FileExtension"), config.list("Cover.ExcludeExtension")];
  const isExcluded = pathMatcher(config.list("Cover.ExcludeGlob"));
  const counts = (path: string): boolean =>
    wanted.some((ending) => path.endsWith(ending)) &&
    !isExcluded(path) &&
    graph.fs.kind(`${graph.root}/${path}`) === "file";
  return {
    sources: [...sources]
      .filter((path) => counts(path) && !unwanted.some((ending) => path.endsWith(ending)))
      .sort(compareText),
    tests: [...tests].filter((path) => path.endsWith(".py") && !sources.has(path) && counts(path)),
    importRoots: [...importRoots],
  };
}
