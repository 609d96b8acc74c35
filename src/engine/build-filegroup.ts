// Builds the targets that only put known files in place: filegroups and text files. They have no action to cache.

import { basename } from "node:path";
import { fillPlaceholders } from "../action/action.ts";
import type { LocatedEntry } from "../action/entry.ts";
import { type Input, outputDirectory, spanOf, type Target } from "../graph/target.ts";
import { currentNode } from "../incremental/node.ts";
import { sameItems } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";
import { verifyHashes } from "./build-command.ts";
import { BuildResult, entriesOf } from "./build-result.ts";
import type { Context } from "./context.ts";
import type { Task } from "./engine.ts";
import { textEntry, workDirOf } from "./plan/build-action.ts";
import { annotatedOuts, resultsOf, sourceEntries } from "./plan/inputs.ts";
import { substitute } from "./plan/substitute.ts";
import { isOthersOutput } from "./same-package.ts";
import { replaceRecord } from "./state/job-outputs.ts";
import type { OutputLocation } from "./state/output-tree.ts";
import { placedPaths } from "./state/state.ts";

function memberEntries(context: Context, target: Target, input: Input): readonly LocatedEntry[] {
  if (input.kind === "file") return sourceEntries(context, target, input, input.name);
  if (input.kind === "label") {
    return resultsOf(context, target, "src", input.label).flatMap((result) =>
      entriesOf(result.entries, annotatedOuts(context, result, input.annotation)),
    );
  }
  const name = input.kind === "system" ? input.path : input.name;
  const entries = context.digester.source(context.host.expandHome(name), basename(name));
  if (!entries)
    throw new Failure("build", `cannot find \`${name}\` on this machine`, {
      span: spanOf(target, name),
      hint: "create it, or correct its path in the rule",
    });
  return entries;
}

function wantedEntries(context: Context, target: Target): LocatedEntry[] {
  if (target.kind === "text") {
    const content = substitute(context, target, target.content, "build", false);
    const text = fillPlaceholders(content, { root: context.graph.root, dir: "", key: "" });
    return target.outs.all.map((out) => textEntry(context, out, text, target.binary));
  }
  const claimed = new Map<string, LocatedEntry>();
  for (const input of target.srcs.all) {
    for (const entry of memberEntries(context, target, input)) {
      if (claimed.has(entry.path)) continue;
      claimed.set(entry.path, target.binary && entry.kind === "file" ? { ...entry, executable: true } : entry);
    }
  }
  return [...claimed.values()];
}

/** Puts the entries in place, and says what was wrong before, if anything. */
function place(context: Context, target: Target, wanted: readonly LocatedEntry[], location: OutputLocation) {
  const { outputTree, state } = context;
  const found = outputTree.check(wanted, location);
  const fault = typeof found === "string" ? found : undefined;
  const entries = typeof found === "string" ? outputTree.put(wanted, location, "copy") : found;
  const [workDir, placed] = [workDirOf(target), entries.map(({ path }) => path)];
  const previous = state.job(workDir);
  const before = previous ? placedPaths(previous) : [];
  const same = sameItems(placed, before) && (placed.length === 0 || previous?.outDir === location.outDir);
  // Left in place, a file that is no longer a member could still be imported by a tool that runs from plz-out.
  if (!same) replaceRecord(context, workDir, location, { key: "", entries: [], outDir: location.outDir, placed });
  return { entries, fault };
}

/** Members that a remote executor still holds are copied only if something needs the copies. */
function placeLazily(context: Context, target: Target, wanted: readonly LocatedEntry[], location: OutputLocation) {
  const { outputTree, lazyOutputs } = context;
  const entries = outputTree.claim(wanted, location);
  currentNode()?.expire();
  lazyOutputs.add(entries, async () => {
    await lazyOutputs.materialize([{ entries: wanted }]);
    place(context, target, wanted, location);
  });
  return { entries, fault: undefined };
}

export async function buildFilegroup(context: Context, target: Target): Promise<BuildResult> {
  const { graph, lazyOutputs, emit } = context;
  const wanted = wantedEntries(context, target);
  const outs = graph.outputs(target).all;
  if (target.hashes.length > 0) await verifyHashes(context, new BuildResult(target, outs, wanted));
  const isForeign = (path: string): boolean => isOthersOutput(context, target, path);
  const location = { outDir: outputDirectory(target), binary: target.binary, isForeign };
  const { entries, fault } = (lazyOutputs.holdsAny(wanted) ? placeLazily : place)(context, target, wanted, location);
  const task: Task = { label: target.label, step: "build", description: "Copying..." };
  const reason = fault?.replace(/was changed$/, "is out of date") ?? "";
  emit({
    type: "finished",
    task,
    outcome: fault === undefined ? "fresh" : "copied",
    reason,
    output: "",
    milliseconds: 0,
  });
  const members = graph.edges(target).flatMap(({ role, targets }) => (role === "src" ? targets : []));
  const programs = new Set(members.flatMap((member) => context.result(member).programs));
  return new BuildResult(target, outs, entries, [...programs]);
}
