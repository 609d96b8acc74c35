// What `plz tidy` and `plz init` share.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { realFileSystem } from "../fs/file-system.ts";
import { outputPath, type Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { planTidy, type TidyPlan } from "../tidy/plan.ts";
import type { Session } from "./session.ts";

async function wheelsOf({ engine, root, reporter }: Session, target: Target): Promise<string[]> {
  try {
    const paths = (await engine.buildOne(target)).outs.map((out) => join(root, outputPath(target, out)));
    const files = paths.flatMap((path) =>
      realFileSystem.kind(path) === "directory" ? readdirSync(path).map((name) => join(path, name)) : path,
    );
    return files.filter((path) => path.endsWith(".whl"));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    reporter.log("warning", `cannot tell which modules \`${target.label}\` has: ${error.message}`);
    return [];
  }
}

/** Prints the warnings, and changes nothing. */
export async function planInSession(session: Session, folders: readonly string[]): Promise<TidyPlan> {
  const { graph, config, reporter } = session;
  const plan = await planTidy({ graph, config, folders, wheelsOf: (target) => wheelsOf(session, target) });
  for (const warning of plan.warnings) reporter.warn(warning);
  return plan;
}
