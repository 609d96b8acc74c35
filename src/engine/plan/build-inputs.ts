// `test_build_inputs`: a test that runs on what its target was built from, and so needs no large output of its own.
import { REPO_ROOT } from "../../action/action.ts";
import { FileSet, type LocatedEntry } from "../../action/entry.ts";
import { outputDirectory, stagedDirectory, type Target, type TestSettings } from "../../graph/target.ts";
import type { BuildResult } from "../build-result.ts";
import type { Context } from "../context.ts";
import { type InputCollector, stagedDependencies } from "./inputs.ts";

type Endings = NonNullable<TestSettings["buildInputs"]>;

interface Division {
  readonly endings: string;
  readonly staged: FileSet | undefined;
  readonly unstaged: FileSet | undefined;
}

/** Most dependencies belong to many tests, which then share the digests of these sets. */
const divisions = new WeakMap<BuildResult, Division>();

function divide(result: BuildResult, { omit, unstaged }: Endings, endings: string): Division {
  const { entries, target } = result;
  const endsIn = (list: readonly string[]) => (entry: LocatedEntry) => list.some((end) => entry.path.endsWith(end));
  const left = entries.filter((entry) => entry.kind === "file" && endsIn(unstaged)(entry));
  const rest = entries.filter((entry) => !left.includes(entry) && !endsIn(omit)(entry));
  // Folders that held only such files are of no use.
  const staged = left.length > 0 && rest.every(({ kind }) => kind === "directory") ? [] : rest;
  const setOf = (chosen: LocatedEntry[], dir: string): FileSet | undefined =>
    chosen.length > 0 ? new FileSet(chosen, target.label.text).under(dir) : undefined;
  return {
    endings,
    staged:
      staged.length === entries.length && staged.length > 0 ? result.staged : setOf(staged, stagedDirectory(target)),
    unstaged: setOf(left, outputDirectory(target)),
  };
}

/** Gives the absolute paths of the files that stay in plz-out. */
export async function collectBuildInputs(
  context: Context,
  target: Target,
  given: Endings,
  collector: InputCollector,
): Promise<string[]> {
  const endings = JSON.stringify(given);
  const paths: string[] = [];
  collector.stage(target.srcs, "src");
  for (const result of await stagedDependencies(context, target)) {
    const known = divisions.get(result);
    const division = known?.endings === endings ? known : divide(result, given, endings);
    divisions.set(result, division);
    if (division.staged) collector.stageFiles(division.staged);
    for (const dependency of result.runtimeDeps) collector.stageFiles(dependency.staged);
    if (!division.unstaged) continue;
    collector.useInPlace(division.unstaged);
    for (const { path } of division.unstaged.entries) paths.push(`${REPO_ROOT}/${path}`);
  }
  return paths;
}
