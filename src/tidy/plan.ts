import { join } from "node:path";
import type { Config } from "../config/config.ts";
import { isWithin } from "../fs/paths.ts";
import type { Graph } from "../graph/graph.ts";
import type { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { assignFiles } from "./assign-files.ts";
import { PYTHON_SUBINCLUDE } from "./build-file.ts";
import type { WheelsOf } from "./distributions.ts";
import type { FileChange } from "./file-change.ts";
import { DepsInferrer, inspectWheels } from "./infer-deps.ts";
import { completeProjects, declareProjects } from "./project-targets.ts";
import type { DepsByTarget, PythonTargetInfo } from "./python-targets.ts";
import { RepositoryScan } from "./repository-scan.ts";
import { writeDeps } from "./write-deps.ts";

export interface TidyRequest {
  readonly graph: Graph;
  readonly config: Config;
  readonly wheelsOf: WheelsOf;
  /** Only the BUILD files in or below these change, with those that must declare what they depend on. */
  readonly folders: readonly string[];
}

export interface TidyPlan {
  readonly changes: readonly FileChange[];
  readonly warnings: readonly Failure[];
  readonly newTargets: readonly PythonTargetInfo[];
}

function packagesToWrite(
  { targets }: RepositoryScan,
  depsByTarget: DepsByTarget,
  isChosen: (path: string) => boolean,
): Set<string> {
  const packages = new Set([...targets.buildFiles.keys()].filter(isChosen));
  for (const pkg of packages) {
    const deps = targets.inPackage(pkg).flatMap(({ label }) => [...(depsByTarget.get(label) ?? [])]);
    for (const label of deps) if (targets.isNew(label)) packages.add(label.pkg);
  }
  return packages;
}

const placeOf = ({ details: { span } }: Failure): [string, number] => [span?.file.path ?? "", span?.start ?? 0];

/** Works out what the BUILD files should hold. Nothing is written. */
export async function planTidy({ graph, config, wheelsOf, folders }: TidyRequest): Promise<TidyPlan> {
  const repo = await RepositoryScan.take(graph, config);
  declareProjects(repo);
  assignFiles(repo);
  completeProjects(repo);
  await inspectWheels(repo, wheelsOf);
  const inferrer = new DepsInferrer(repo);
  const depsByTarget = writeDeps(repo, inferrer);

  const isChosen = (path: string): boolean => folders.some((folder) => isWithin(path, folder));
  const packages = packagesToWrite(repo, depsByTarget, isChosen);
  // Stock Please needs the line, so a repository that has the habit keeps it.
  const header = [...repo.targets.buildFiles.values()].some(({ source }) => source.text.includes(PYTHON_SUBINCLUDE))
    ? PYTHON_SUBINCLUDE
    : undefined;
  const changes = [...packages].sort(compareText).flatMap((pkg): FileChange[] => {
    const file = repo.targets.buildFile(pkg);
    const { path, text: before } = file.source;
    const after = file.render(header);
    return after === before
      ? []
      : [
          {
            path,
            before: graph.fs.kind(join(graph.root, path)) && before,
            after: after.trim() === "" || after.trim() === header ? undefined : after,
          },
        ];
  });
  const warnings = inferrer.warnings.filter((each) => isChosen(placeOf(each)[0]));
  warnings.sort((a, b) => compareText(placeOf(a)[0], placeOf(b)[0]) || placeOf(a)[1] - placeOf(b)[1]);
  return {
    changes,
    warnings,
    newTargets: repo.targets.all().filter(({ isNew, label }) => isNew && packages.has(label.pkg)),
  };
}
