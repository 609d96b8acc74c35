// A target's output can be the very directory in which a package below it, or a subrepo, has its own outputs.
import { isWithin } from "../../fs/paths.ts";
import { placedPaths, type State } from "./state.ts";

/** Tells whether a job with an output directory below `outDir` has put something at `path`, or below it. */
export function isNestedOutput(state: State, outDir: string, path: string): boolean {
  const workDirs = `${outDir.replace(/^plz-out\/[^/]+/, "plz-out/tmp")}/${path.split("/")[0]}`;
  return state
    .jobsBelow([workDirs])
    .some(([, record]) =>
      placedPaths(record).some((each) => isWithin(`${record.outDir}/${each}`, `${outDir}/${path}`)),
    );
}
