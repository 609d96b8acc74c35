// Finds the targets that no program needs, and the sources that only they use.
import { relative } from "node:path";
import type { Config } from "../config/config.ts";
import { ancestry, isWithin } from "../fs/paths.ts";
import type { Graph } from "../graph/graph.ts";
import { compareLabels, Label, parseLabel } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import { atSpan } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import type { FileChange } from "../tidy/file-change.ts";
import { PYTEST_SETTINGS, PYTEST_SETUP, WHOLE_PROJECT_LABEL } from "../tidy/python-targets.ts";
import { Needs, targetsInSettings } from "./needs.ts";

const KEEP_LABEL = "gc_keep";
const SIBLING_PREFIX = "gc_sibling:";

export interface GarbageOptions {
  /** Only what one of these covers is garbage. */
  readonly within: readonly Label[];
  readonly keepsAllTests: boolean;
}

export interface Garbage {
  /** Without helpers. */
  readonly labels: readonly Label[];
  /** Relative to the root. */
  readonly sources: readonly string[];
  readonly changes: readonly FileChange[];
}

type Call = readonly Target[];

const isTest = (call: Call): boolean => call.some(({ test }) => test !== undefined);

function isRoot(call: Call, config: Config, { within, keepsAllTests }: GarbageOptions): boolean {
  const origin = config.setting("Gc.Keep")?.origin;
  const kept = config.list("Gc.Keep").map((text) => atSpan(origin, () => parseLabel(text)));
  const keptLabels = [KEEP_LABEL, ...config.list("Gc.KeepLabel")];
  const isCovered = (patterns: readonly Label[]) => call.some(({ label }) => patterns.some((p) => p.covers(label)));
  return (
    (isTest(call) ? keepsAllTests : call.some(({ binary }) => binary)) ||
    !isCovered(within) ||
    isCovered(kept) ||
    call.some(({ labels }) => labels.some((label) => keptLabels.includes(label))) ||
    // These hold a project's settings, which other tools read too.
    call.some(({ label }) => label.name === PYTEST_SETUP || label.name === PYTEST_SETTINGS)
  );
}

/** A test is about its direct dependencies in this repository, other than test support. One that has only data stays. */
async function isTestNeeded(graph: Graph, call: Call, isNeeded: (target: Target) => boolean): Promise<boolean> {
  const edges = (await Promise.all(call.map((target) => graph.dependencies(target)))).flat();
  const subjects = edges
    .flatMap(({ role, declared }) => (role === "tool" || role === "test-tool" ? [] : declared))
    .filter((target) => target.label.subrepo === "" && !target.testOnly && !call.includes(target));
  const data = edges.flatMap(({ role, declared }) => (role === "data" ? declared : []));
  return subjects.some(isNeeded) || subjects.every((target) => data.includes(target));
}

/** A project's distribution is built from its whole folder, and names none of the targets there. */
function packagedCalls(calls: readonly Call[]): Call[] {
  const folders = calls
    .flat()
    .flatMap(({ label, labels }) =>
      labels.includes(WHOLE_PROJECT_LABEL) && labels.includes(KEEP_LABEL) ? label.pkg : [],
    );
  return calls.filter((call) => call.some(({ label }) => folders.some((folder) => isWithin(label.pkg, folder))));
}

const filesOf = ({ srcs }: Target): string[] =>
  srcs.all.flatMap((input) => (input.kind === "file" ? input.realPath : []));

const siblingsOf = (graph: Graph, call: Call): Target[] =>
  call.flatMap(({ label, labels }) =>
    labels
      .filter((text) => text.startsWith(SIBLING_PREFIX))
      .flatMap((text) => graph.loaded(Label.of(label, text.slice(SIBLING_PREFIX.length))) ?? []),
  );

async function neededTargets(graph: Graph, config: Config, options: GarbageOptions): Promise<Needs> {
  const needs = new Needs(graph);
  const all = await graph.expand([parseLabel("//...")], { manual: true, hidden: true });
  const packages = [...new Set(all.map((target) => graph.packageOf(target)))];
  const calls = packages.flatMap((pkg) => [...needs.callsOf(pkg).removable.values()]);
  const roots = [...calls.filter((call) => isRoot(call, config, options)), ...packagedCalls(calls)].flat();
  await needs.add([...roots, ...(await targetsInSettings(graph, config))], packages);
  const isNeeded = (target: Target): boolean => needs.targets.has(target);
  // All tests are judged first, or what one test alone uses would keep the tests of that too.
  const tests: Call[] = [];
  for (const call of calls.filter(isTest)) if (await isTestNeeded(graph, call, isNeeded)) tests.push(call);
  await needs.add(tests.flat());
  await needs.add(calls.filter((call) => siblingsOf(graph, call).some(isNeeded)).flat());
  return needs;
}

/** The groups of files that the targets have as data. An unused target may well name one that no longer exists. */
function dataOf(graph: Graph, targets: readonly Target[]): Target[] {
  const labels = targets.flatMap(({ data }) =>
    data.all.flatMap((input) => (input.kind === "label" ? input.label : [])),
  );
  return labels.flatMap((label) => graph.loaded(label) ?? []).filter(({ kind }) => kind === "filegroup");
}

export async function findGarbage(graph: Graph, config: Config, options: GarbageOptions): Promise<Garbage> {
  const needs = await neededTargets(graph, config, options);
  const isGarbage = (target: Target): boolean => !needs.targets.has(target);
  const packages = [...needs.packages].filter(({ subrepo }) => subrepo === "");
  const targets = packages.flatMap((pkg) => [...pkg.targets.values()].filter(isGarbage));
  const kept = new Set([...needs.paths(), ...dataOf(graph, targets).flatMap(filesOf)]);
  const sources = targets
    .flatMap(filesOf)
    .filter((path) => graph.fs.kind(path) === "file" && !ancestry(path).some((each) => kept.has(each)));
  return {
    labels: targets.flatMap(({ label }) => (label.isHidden && label.owner !== label ? [] : label)).sort(compareLabels),
    sources: [...new Set(sources)].map((path) => relative(graph.root, path)).sort(compareText),
    changes: packages
      .map((pkg) => needs.callsOf(pkg).without(isGarbage))
      .filter(({ before, after }) => before !== after),
  };
}
