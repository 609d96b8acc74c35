import { plural } from "../support/text.ts";
import { applyChange } from "../tidy/file-change.ts";
import type { TidyPlan } from "../tidy/plan.ts";
import type { PythonTargetInfo } from "../tidy/python-targets.ts";
import type { Scaffold } from "./scaffold.ts";

export function nextSteps(targets: readonly PythonTargetInfo[]): string {
  const programs = targets.filter(
    ({ rule, label }) => rule === "python_binary" && !/^(examples?|docs?)\b/.test(label.pkg),
  );
  const program = programs.find(({ sources }) => sources.length === 0) ?? programs[0];
  const steps = [
    ...(targets.some(({ rule }) => rule === "python_test") ? ["plz test //..."] : []),
    ...(program ? [`plz run ${program.label}`] : []),
    "plz tidy    (after you add a file or an import)",
  ];
  return `\nNext:\n${steps.map((step) => `  ${step}\n`).join("")}`;
}

/** Writes the BUILD files and gives true, unless that would change one which exists. */
export function createBuildFiles(scaffold: Scaffold, { changes, newTargets }: TidyPlan): boolean {
  if (changes.length === 0) return false;
  if (changes.some(({ before }) => before !== undefined)) {
    scaffold.report("The BUILD files were left as they are; `plz tidy` would update them");
    return false;
  }
  for (const change of changes) applyChange(scaffold.root, change);
  const count = (rule: PythonTargetInfo["rule"]): number => newTargets.filter((target) => target.rule === rule).length;
  const counts = [
    plural(count("python_library"), "library", "libraries"),
    plural(count("python_binary"), "program"),
    plural(count("python_test"), "test"),
  ];
  scaffold.report(`Created ${plural(changes.length, "BUILD file")}: ${counts.join(", ")}`);
  return true;
}
