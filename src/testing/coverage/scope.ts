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

/** The repository's own sources in the targets and all that they depend on, but for those of tests. Sorted. */
export async function filesInScope(graph: Graph, config: Config, targets: readonly Target[]): Promise<string[]> {
  const paths = new Set<string>();
  // A target that cannot be loaded is none that was tested.
  for (const { srcs, test, testOnly } of await graph.closure(targets, () => {})) {
    for (const input of test || testOnly ? [] : srcs.all) {
      const isOwn = input.kind === "file" && input.realPath === `${graph.root}/${input.path}`;
      if (isOwn) for (const path of filesBelow(graph, input.path)) paths.add(path);
    }
  }
  const [wanted, unwanted] = [config.list("Cover.FileExtension"), config.list("Cover.ExcludeExtension")];
  const isExcluded = pathMatcher(config.list("Cover.ExcludeGlob"));
  return [...paths]
    .filter((path) => wanted.some((ending) => path.endsWith(ending)))
    .filter((path) => !unwanted.some((ending) => path.endsWith(ending)) && !isExcluded(path))
    .sort(compareText);
}
