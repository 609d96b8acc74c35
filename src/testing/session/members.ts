// Which tests make up a shared session.
import { basename } from "node:path";
import { sharedVariables } from "../../engine/workers/shared-variables.ts";
import { ancestry, parentOf } from "../../fs/paths.ts";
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

/** A test may pass in a session and fail alone, or the other way round, so the two have different keys. */
export function asSessionMember(test: PreparedTest): PreparedTest {
  return { ...test, action: { ...test.action, salt: `${test.action.salt} shared session` } };
}

export interface SessionId {
  /** The folder of the project, relative to the root. */
  readonly folder: string;
  /** Tests can share a process only if they start it in the same way. */
  readonly key: string;
}

/** The nearest folder above the test's first source in which it has a file that marks a project. */
function projectFolder({ target, settings, action }: PreparedTest): string {
  const marks = action.inputs.flatMap(({ entries }) =>
    entries.filter(({ path }) => settings.projectFiles.includes(basename(path))),
  );
  const folders = new Set(marks.map(({ path }) => parentOf(path)));
  const [source] = target.srcs.all;
  const start = source?.kind === "file" ? parentOf(source.path) : target.label.pkg;
  return ancestry(start).find((folder) => folders.has(folder)) ?? "";
}

export function sessionOf(test: PreparedTest, name: string): SessionId {
  const { runfiles, action } = test;
  const { target } = runfiles.built;
  const folder = projectFolder(test);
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
      if (name === undefined || standIn.test.projectFiles.length === 0) return [];
      await context.engine.buildOne(standIn);
      const test = await prepareTest(context, target, options);
      return sessionOf(test, name).key === session.key ? [test] : [];
    } catch (error) {
      if (error instanceof Failure) return [];
      throw error;
    }
  };
  return (await Promise.all(candidates.map(member))).flat();
}
