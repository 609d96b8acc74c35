// What follows the summary of a test run: the files that it updated, and advice on the run as a whole.
import { plural } from "../../support/text.ts";
import type { SuiteResult } from "../../testing/suite.ts";
import type { ReportOptions } from "./test-report.ts";

const SETTING = 'add `SharedSession = true` under `[Plugin "python"]` in .plzconfig';
const VERBS: Readonly<Record<string, string>> = { created: "Created", changed: "Updated", removed: "Removed" };

export function formatAdvice(suite: SuiteResult, { paint, locate }: ReportOptions): string {
  const updates = suite.results.flatMap((result) => result.updates ?? []);
  const lines = updates.map(({ path, change }) => `${VERBS[change]} ${locate(path)}`);
  const hint = (text: string): number => lines.push(`${paint.hint("hint:")} ${text}`);
  if (updates.some(({ change }) => change !== "changed"))
    hint("run `plz tidy`, so that the BUILD files list these files");

  for (const [{ label }, count] of suite.failOnlyAlone) {
    const cases = plural(count, "failed case passes", "failed cases pass");
    lines.push(`${label} fails because it runs alone: ${cases} when the whole suite is collected.`);
  }
  const setUp = suite.repeatedSetUp;
  if (setUp) {
    const cost = `${setUp.seconds.toFixed(1)} s went to set-up that each file repeats`;
    lines.push(`${cost}, most of it for ${setUp.name} in ${plural(setUp.targets, "target")}.`);
  }
  if (setUp || suite.failOnlyAlone.size > 0) hint(`to run the suite in one session, as plain pytest does, ${SETTING}`);
  return lines.map((line) => `${line}\n`).join("");
}
