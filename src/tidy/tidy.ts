import { join } from "node:path";
import type { Config } from "../config/config.ts";
import type { Graph } from "../graph/graph.ts";
import type { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { PYTHON_SUBINCLUDE } from "./build-file.ts";
import type { WheelsOf } from "./distributions.ts";
import type { FileChange } from "./file-change.ts";
import { inspectWheels, NeedsFinder } from "./needs.ts";
import { isUnder } from "./paths.ts";
import { placeFiles } from "./placement.ts";
import { completeProjects, declareProjects } from "./project-targets.ts";
import { Survey } from "./survey.ts";
import type { Unit } from "./units.ts";
import { type Wiring, wire } from "./wiring.ts";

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
  readonly newUnits: readonly Unit[];
}

function packagesToWrite({ units }: Survey, wiring: Wiring, isChosen: (path: string) => boolean): Set<string> {
  const packages = new Set([...units.buildFiles.keys()].filter(isChosen));
  for (const pkg of packages) {
    const deps = units.inPackage(pkg).flatMap(({ label }) => [...(wiring.get(label) ?? [])]);
    for (const label of deps) if (units.isNew(label)) packages.add(label.pkg);
  }
  return packages;
}

const placeOf = ({ details: { span } }: Failure): [string, number] => [span?.file.path ?? "", span?.start ?? 0];

/** Works out what the BUILD files should hold. Nothing is written. */
export async function planTidy({ graph, config, wheelsOf, folders }: TidyRequest): Promise<TidyPlan> {
  const survey = await Survey.take(graph, config);
  declareProjects(survey);
  placeFiles(survey);
  completeProjects(survey);
  await inspectWheels(survey, wheelsOf);
  const finder = new NeedsFinder(survey);
  const wiring = wire(survey, finder);

  const isChosen = (path: string): boolean => folders.some((folder) => isUnder(path, folder));
  const packages = packagesToWrite(survey, wiring, isChosen);
  // Stock Please needs the line, so a repository that has the habit keeps it.
  const header = [...survey.units.buildFiles.values()].some(({ source }) => source.text.includes(PYTHON_SUBINCLUDE))
    ? PYTHON_SUBINCLUDE
    : undefined;
  const changes = [...packages].sort(compareText).flatMap((pkg): FileChange[] => {
    const file = survey.units.buildFile(pkg);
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
  const warnings = finder.warnings.filter((each) => isChosen(placeOf(each)[0]));
  warnings.sort((a, b) => compareText(placeOf(a)[0], placeOf(b)[0]) || placeOf(a)[1] - placeOf(b)[1]);
  return {
    changes,
    warnings,
    newUnits: survey.units.all().filter(({ isNew, label }) => isNew && packages.has(label.pkg)),
  };
}
