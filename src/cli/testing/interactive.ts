// `plz test --shell` and `--debug`: one test's directory and environment, attached to the user's terminal.

import { join } from "node:path";
import { actionKey, fillEnv, fillPlaceholders } from "../../action/action.ts";
import type { Program } from "../../run/program.ts";
import { Failure } from "../../support/failure.ts";
import { prepareTest, testDirectory } from "../../testing/action.ts";
import { withTidySession } from "../auto-tidy.ts";
import { EXIT } from "../command.ts";
import { runAttached } from "../foreground.ts";
import type { Session } from "../session.ts";
import { chooseTests, inConfig, type TestInvocation, testOptions } from "./flags.ts";

/** Python's runners stop at a failure, and show the checkout's files in place of the pex's copies. */
export function debuggingVariables(root: string): Record<string, string> {
  return { DEBUG_TEST_FAILURE: "true", PLZ_SOURCE_ROOT: root };
}

interface StagedTest extends Program {
  /** Puts a command in the test's sandbox, if it has one. */
  confine(argv: readonly string[]): string[];
}

async function stage(session: Session, invocation: TestInvocation): Promise<StagedTest> {
  const { root } = session;
  const [target, ...others] = await chooseTests(session, invocation);
  if (!target || others.length > 0) {
    const flag = invocation.flags.debug ? "--debug" : "--shell";
    throw new Failure("usage", `\`${flag}\` needs exactly one test target`, { hint: "name one, such as `//app:test`" });
  }
  const { runfiles, action } = await prepareTest(session, target, await testOptions(session, invocation));
  const debugging = invocation.flags.debug ? debuggingVariables(root) : {};
  const places = { dir: join(root, testDirectory(target, 1)), root, key: actionKey(action) };
  await runfiles.stage(places.dir);
  return {
    argv: action.arguments.map((argument) => fillPlaceholders(argument, places)),
    confine: (argv) => runfiles.confine(argv, { network: false, mounts: false }),
    dir: places.dir,
    env: { TERM: process.env.TERM, ...fillEnv({ ...action.unkeyedEnv, ...action.env }, places), ...debugging },
  };
}

export async function runInteractively(invocation: TestInvocation): Promise<number> {
  const { flags, terminal } = invocation;
  if (flags.shell && !["shell", "run"].includes(flags.shell)) {
    throw new Failure("usage", `\`--shell=${flags.shell}\` is not known`, { hint: "write `--shell` or `--shell=run`" });
  }
  const test = await withTidySession(flags.debug ? inConfig(invocation, "dbg") : invocation, (session) =>
    stage(session, invocation),
  );
  if (flags.shell !== undefined && flags.shell !== "run") {
    terminal.err(`In ${test.dir}\nThe test's command is in $CMD: ${test.argv.at(-1)}\n`);
    const shell = {
      ...test,
      argv: test.confine(["bash", "--noprofile", "--norc"]),
      env: { ...test.env, CMD: test.argv.at(-1) },
    };
    const ending = await runAttached(shell);
    return "status" in ending ? ending.status : EXIT.usage;
  }
  const ending = await runAttached({ ...test, argv: test.confine(test.argv) });
  return "status" in ending && ending.status === 0 ? EXIT.ok : EXIT.tests;
}

export const isInteractive = ({ shell, debug }: TestInvocation["flags"]): boolean => shell !== undefined || debug;
