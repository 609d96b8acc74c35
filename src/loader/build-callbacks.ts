import { checkLicences } from "../graph/checks.ts";
import { unique } from "../graph/groups.ts";
import { retryUntilLoaded } from "../graph/restart.ts";
import type { Target } from "../graph/target.ts";
import { currentNode, within } from "../incremental/node.ts";
import { call, Thread, type Value } from "../lang/index.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import { Evaluation } from "./evaluation.ts";
import type { Loader } from "./loader.ts";
import { ReadSet } from "./read-set.ts";

type Step = "pre" | "post";

/** Returns whether the callback changed only the target's licences, and would do the same in another run. */
function invoke(loader: Loader, target: Target, step: Step, args: Value[]): boolean {
  const { packages, project, modules } = loader;
  const pkg = packages.of(target);
  if (!loader.callbacks.has(target)) packages.reevaluate(pkg);
  const callbacks = loader.callbacks.get(target);
  const callback = callbacks?.[`${step}Build`];
  if (!callbacks || !callback) return false;
  const evaluation = new Evaluation(loader, pkg, pkg.repo, pkg, callbacks.declared);
  evaluation.inherit(callbacks.evaluation);
  // A user's function could keep state in a dict of its file, and the read set would not show that.
  const isBuiltin = callback.span !== undefined && modules.isBuiltin(callback.span.file);
  if (isBuiltin) evaluation.placeOfMessages = target.span;
  const readSet = new ReadSet();
  try {
    const thread = new Thread(evaluation, callbacks.scope);
    project.tracker.track(readSet, () => {
      pkg.readSet.node?.read();
      return call(callback, thread, [target.label.name, ...args]);
    });
  } finally {
    for (const name of evaluation.declared) callbacks.declared.add(name);
  }
  const { declared, touched } = evaluation;
  // A command that does not build this target would not see what the callback did to others.
  if (declared.size > 0 || touched.some((touch) => touch.target !== target)) pkg.readSet.node?.expire();
  const onlyLicences = declared.size === 0 && touched.every((touch) => touch.target === target && touch.onlyLicences);
  return isBuiltin && onlyLicences && readSet.isCacheable;
}

/** Call it when building a target changes its package, which must then be evaluated afresh before the next such build. */
export function tieToBuild({ packages }: Loader, target: Target): void {
  const build = currentNode();
  within(packages.of(target).readSet.node, () => build?.read());
}

async function run(loader: Loader, target: Target, step: Step, args: Value[]): Promise<boolean> {
  tieToBuild(loader, target);
  if (loader.calledBack[step].has(target)) return false;
  loader.calledBack[step].add(target);
  const outcome = await retryUntilLoaded(() => outcomeOf(() => invoke(loader, target, step, args)), target);
  if (!(outcome instanceof Failure)) return outcome;
  const message = `in the ${step}-build function of \`${target.label}\``;
  throw new Failure("build", outcome.message, outcome.details).withNote({ message, span: target.span });
}

export async function runPreBuild(loader: Loader, target: Target): Promise<void> {
  if (target.hasPreBuild) await run(loader, target, "pre", []);
  checkLicences(loader.project, target);
}

/** Each third-party wheel has a callback that adds its licences. Caching them avoids evaluating the package. */
export async function runPostBuild(loader: Loader, target: Target, stdout: string): Promise<void> {
  if (!target.hasPostBuild) return;
  const { cache, project } = loader;
  const pkg = loader.packages.of(target);
  const known = cache?.getLicences(pkg, target, stdout);
  if (known) target.licences = unique([...target.licences, ...known]);
  else if (await run(loader, target, "post", [stdout.trim().split("\n")])) cache?.putLicences(pkg, target, stdout);
  checkLicences(project, target);
}
