import { plural } from "../support/text.ts";
import { applyChange } from "../tidy/file-change.ts";
import type { TidyPlan } from "../tidy/plan.ts";
import type { PythonTargetInfo } from "../tidy/python-targets.ts";
import { writeRecord } from "../tidy/record.ts";
import type { Scaffold } from "./scaffold.ts";

export function nextSteps({ newTargets: targets, commands }: TidyPlan, isAutomatic: boolean): string {
  const programs = targets.filter(
    ({ rule, label }) => rule === "python_binary" && !/^(examples?|docs?)\b/.test(label.pkg),
  );
  const program = programs.find(({ sources }) => sources.length === 0) ?? programs[0];
  const steps = [
    ...(targets.some(({ rule }) => rule === "python_test") ? ["plz test //..."] : []),
    ...(program ? [`plz run ${program.label}`] : []),
    ...commands.map((command) => `plz ${command}`),
    ...(isAutomatic ? [] : ["plz tidy    (after you add a file or an import)"]),
  ];
  return steps.length === 0 ? "" : `\nNext:\n${steps.map((step) => `  ${step}\n`).join("")}`;
}

/** Gives true if the BUILD files are all new. Those that exist are changed only if tidy is automatic. */
export function createBuildFiles(scaffold: Scaffold, plan: TidyPlan, isAutomatic: boolean): boolean {
  const { changes, newTargets } = plan;
  const areNew = changes.every(({ before }) => before === undefined);
  if (!areNew && !isAutomatic) {
    scaffold.report("The BUILD files were left as they are; `plz tidy` would update them");
    return false;
  }
  for (const change of changes) applyChange(scaffold.root, change);
  if (isAutomatic) writeRecord(scaffold.root, plan.record());
  if (!areNew) scaffold.report(`Updated ${plural(changes.length, "BUILD file")}`);
  if (!areNew || changes.length === 0) return false;
  const count = (rule: PythonTargetInfo["rule"]): number => newTargets.filter((target) => target.rule === rule).length;
  const counts = [
    plural(count("python_library"), "library", "libraries"),
    plural(count("python_binary"), "program"),
    plural(count("python_test"), "test"),
  ];
  scaffold.report(`Created ${plural(changes.length, "BUILD file")}: ${counts.join(", ")}`);
  return true;
}
