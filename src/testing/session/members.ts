// Which tests make up a shared session.
import { readFileSync } from "node:fs";
import { sharedVariables } from "../../engine/plan/environment.ts";
import { Label } from "../../graph/label.ts";
import { Failure } from "../../support/failure.ts";
import {
  isTest,
  type PreparedTest,
  prepareTest,
  type TestContext,
  type TestOptions,
  type TestTarget,
  targetToRun,
} from "../action.ts";

const SESSION_LABEL = /^shared_session(?::(.*))?$/s;

/** Empty for the usual session, and nothing for a test that does not ask for one. */
export function sessionName({ labels }: TestTarget, { sharedSession }: TestOptions): string | undefined {
  const match = labels.map((label) => SESSION_LABEL.exec(label)).find(Boolean);
  return match ? (match[1] ?? "") : sharedSession ? "" : undefined;
}

export interface SessionId {
  /** The folder of the project, relative to the root. */
  readonly folder: string;
  /** Tests can share a process only if they start it in the same way. */
  readonly key: string;
}

export async function sessionOf({ engine }: TestContext, test: PreparedTest, name: string): Promise<SessionId> {
  const { settings, runfiles, action } = test;
  const { target, entries } = await engine.buildOne(runfiles.built.target);
  const file = entries.find(({ path }) => path === settings.sessionFolderOutput);
  if (!file) throw new Failure("build", "`test_session` must be one of the rule's `outs`", { span: target.span });
  const folder = readFileSync(file.realPath, "utf8").trim();
  const runner = target.labels.filter((label) => label.includes(":runner:"));
  const start = [action.arguments, sharedVariables(action.env), action.sandbox, runner];
  return { folder, key: JSON.stringify([name, folder, start]) };
}

/** The tests in and below the session's folder, before any of them is built. */
export async function candidatesFor({ graph }: TestContext, { folder }: SessionId): Promise<TestTarget[]> {
  const everything = Label.of({ subrepo: "", pkg: folder }, "...");
  return (await graph.expand([everything], { testsOnly: true, onFailure: () => {} })).filter(isTest);
}

/**
 * Those of the candidates that belong to the session, whether or not the command asked for them: a test's verdict must
 * not depend on which others were named. One that cannot be built is left out, since nobody asked for it.
 */
export async function membersAmong(
  context: TestContext,
  candidates: readonly TestTarget[],
  session: SessionId,
  options: TestOptions,
): Promise<PreparedTest[]> {
  const member = async (target: TestTarget): Promise<PreparedTest[]> => {
    try {
      const [name, standIn] = [sessionName(target, options), await targetToRun(context.graph, target)];
      if (name === undefined || !standIn.test.sessionFolderOutput) return [];
      await context.engine.buildOne(standIn);
      const test = await prepareTest(context, target, options);
      return (await sessionOf(context, test, name)).key === session.key ? [test] : [];
    } catch (error) {
      if (error instanceof Failure) return [];
      throw error;
    }
  };
  return (await Promise.all(candidates.map(member))).flat();
}
