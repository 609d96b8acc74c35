// Applies each Python project's own coverage settings to its own files.
import type { Config } from "../../config/config.ts";
import { isWithin } from "../../fs/paths.ts";
import { addTo } from "../../support/collections.ts";
import { isTest, type TestContext, type TestTarget } from "../action.ts";
import type { TestResult } from "../results.ts";
import { type CoveredFiles, type FileCoverage, mergeFiles, withRunsOf } from "./lines.ts";
import { type Scope, scopeOf } from "./scope.ts";
import { survey } from "./survey.ts";

/** As a Python test reports them. */
export interface ProjectSettings {
  /** Absent for tests that are in no project. */
  readonly folder?: string;
  readonly file?: string;
  /** What pytest-cov's options change, by coverage.py's names. */
  readonly overrides?: Readonly<Record<string, unknown>>;
  readonly branch?: boolean;
  readonly fail_under?: number;
  readonly precision?: number;
  readonly skip_covered?: boolean;
}

export interface ProjectCoverage {
  readonly settings: ProjectSettings;
  /** The files that count. One that coverage.py could not read has no entry in `files`. */
  readonly paths: readonly string[];
  readonly files: CoveredFiles;
}

interface Project {
  readonly settings: ProjectSettings;
  readonly tests: readonly TestTarget[];
  readonly measured: CoveredFiles;
  /** The files that its tests depend on. */
  readonly used: ReadonlySet<string>;
}

const hasSettings = ({ file, overrides }: ProjectSettings): boolean => file !== undefined || overrides !== undefined;

function projectsOf({ graph }: TestContext, config: Config, results: readonly TestResult[]): Promise<Project[]> {
  const bySettings = new Map<string, TestResult[]>();
  for (const result of results) if (result.coverage?.project) addTo(bySettings, result.coverage.project, result);
  const describe = async ([text, members]: [string, TestResult[]]): Promise<Project> => {
    const tests = members.flatMap(({ label }) => graph.loaded(label) ?? []).filter(isTest);
    const scope = await scopeOf(graph, config, tests);
    const measured = mergeFiles(members.flatMap(({ coverage }) => coverage?.files ?? []));
    return { settings: JSON.parse(text), tests, measured, used: new Set([...scope.sources, ...scope.tests]) };
  };
  return Promise.all([...bySettings].map(describe));
}

/** A file belongs to the nearest project around it, or else to those whose tests depend on it. */
function ownersOf(path: string, projects: readonly Project[]): Project[] {
  const around = projects.filter(({ settings: { folder } }) => folder !== undefined && isWithin(path, folder));
  const depthOf = ({ settings }: Project): number => settings.folder?.length ?? 0;
  const nearest = around.filter((each) => depthOf(each) === Math.max(...around.map(depthOf)));
  if (nearest.length === 0) return projects.filter(({ used }) => used.has(path));
  const configured = nearest.filter(({ settings }) => hasSettings(settings));
  return configured.length > 0 ? configured : nearest;
}

/** `measured` is all that any test reported. Between them, the projects decide on every Python file in scope. */
export async function coverageByProject(
  context: TestContext,
  config: Config,
  results: readonly TestResult[],
  scope: Scope,
  measured: CoveredFiles,
): Promise<ProjectCoverage[]> {
  const projects = await projectsOf(context, config, results);
  if (!projects[0]) return [];
  // It takes the files that belong to no project, and borrows a test only for its coverage.py.
  const remainder: Project = { settings: {}, tests: projects[0].tests, measured: new Map(), used: new Set() };
  const owned = new Map<Project, string[]>();
  for (const path of [...scope.sources.filter((each) => each.endsWith(".py")), ...scope.tests]) {
    const owners = ownersOf(path, projects);
    for (const owner of owners.length > 0 ? owners : [remainder]) addTo(owned, owner, path);
  }
  const ofTests = new Set(scope.tests);

  const complete = async ([project, paths]: [Project, string[]], index: number): Promise<ProjectCoverage> => {
    const { settings, tests } = project;
    const sources = paths.filter((path) => !ofTests.has(path));
    const request = {
      project: settings,
      sources,
      tests: paths.filter((path) => ofTests.has(path)),
      import_roots: scope.importRoots,
      loaded: paths.filter((path) => measured.get(path)?.letters.includes("C")),
      measured: [...project.measured.keys()],
    };
    const needsSurvey = hasSettings(settings) || sources.some((path) => !project.measured.has(path));
    const { chosen, unmeasured } =
      needsSurvey && tests[0]
        ? await survey(context, tests[0], request, index)
        : { chosen: sources, unmeasured: undefined };
    const files = chosen.flatMap((path): [string, FileCoverage][] => {
      const [own, all] = [project.measured.get(path) ?? unmeasured?.get(path), measured.get(path)];
      return own ? [[path, withRunsOf(own, all ?? own)]] : [];
    });
    return { settings, paths: chosen, files: new Map(files) };
  };
  return Promise.all([...owned].map(complete));
}
