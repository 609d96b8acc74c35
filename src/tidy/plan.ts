import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../config/config.ts";
import type { Engine } from "../engine/engine.ts";
import { isWithin } from "../fs/paths.ts";
import type { Graph } from "../graph/graph.ts";
import { outputPath, type Target } from "../graph/target.ts";
import { OUTPUT_SUFFIX } from "../python/output-names.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { assignFiles } from "./assign-files.ts";
import { PYTHON_SUBINCLUDE } from "./build-file.ts";
import { declareBuildSteps } from "./build-steps.ts";
import { declareChecks } from "./checks.ts";
import type { FileChange } from "./file-change.ts";
import { DepsInferrer, inspectWheels } from "./infer-deps.ts";
import { leftOutWarnings } from "./left-out.ts";
import { followMovedRoots } from "./moved-roots.ts";
import { completeProjects, declareProjects } from "./project-targets.ts";
import { declareProtos } from "./protos.ts";
import type { DepsByTarget, PythonTargetInfo } from "./python-targets.ts";
import { setupOf, type TidyRecord } from "./record.ts";
import { RepositoryScan } from "./repository-scan.ts";
import { writeDeps } from "./write-deps.ts";

interface TidyContext {
  readonly graph: Graph;
  readonly config: Config;
  readonly engine: Engine;
  readonly reporter: { log(level: "warning", message: string): void };
}

export interface TidyPlan {
  readonly changes: readonly FileChange[];
  readonly newTargets: readonly PythonTargetInfo[];
  /** Those of `lint` and `typecheck` that have a target. */
  readonly commands: readonly string[];
  readonly warnings: readonly Failure[];
  /** Describes the repository as it is once the changes are made. */
  record(): TidyRecord;
}

/** Stays the same when the line moves. */
export const warningKey = (warning: Failure): string => `${placeOf(warning)[0]}: ${warning.message}`;

async function wheelsOf({ graph, engine, reporter }: TidyContext, target: Target): Promise<string[]> {
  try {
    const paths = (await engine.buildOne(target)).outs.map((out) => join(graph.root, outputPath(target, out)));
    const files = paths.flatMap((path) =>
      graph.fs.kind(path) === "directory" ? readdirSync(path).map((name) => join(path, name)) : path,
    );
    return files.filter((path) => path.endsWith(OUTPUT_SUFFIX.wheel));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    reporter.log("warning", `cannot tell which modules \`${target.label}\` has: ${error.message}`);
    return [];
  }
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

/** Works out, but does not write, the BUILD files in or below `folders` and those of their new dependencies. */
export async function planTidy(context: TidyContext, folders: readonly string[]): Promise<TidyPlan> {
  const { graph, config } = context;
  const repo = await RepositoryScan.take(graph, config);
  followMovedRoots(repo);
  declareProjects(repo);
  declareBuildSteps(repo);
  const protos = declareProtos(repo);
  assignFiles(repo);
  completeProjects(repo);
  await inspectWheels(repo, (target) => wheelsOf(context, target));
  const inferrer = new DepsInferrer(repo);
  const depsByTarget = writeDeps(repo, inferrer);
  declareChecks(repo, depsByTarget);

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
    if (after === before) return [];
    const isEmpty = after.trim() === "" || after.trim() === header;
    return [{ path, before: graph.fs.kind(join(graph.root, path)) && before, after: isEmpty ? undefined : after }];
  });
  const warnings = [...inferrer.warnings, ...protos, ...leftOutWarnings(repo)].filter((each) =>
    isChosen(placeOf(each)[0]),
  );
  warnings.sort((a, b) => compareText(placeOf(a)[0], placeOf(b)[0]) || placeOf(a)[1] - placeOf(b)[1]);
  const newTargets = repo.targets.all().filter(({ label }) => repo.targets.isNew(label) && packages.has(label.pkg));
  const record = (): TidyRecord => ({
    setup: setupOf(config),
    folders: repo.tree.seen(changes),
    warnings: warnings.map(warningKey),
  });
  const commands = ["lint", "typecheck"].filter((name) => repo.targets.otherRules(`python_${name}`).length > 0);
  return { changes, newTargets, commands, warnings, record };
}
