// Sets up a target's build directory without running its command.
import { actionKey, fillEnv, fillPlaceholders } from "../action/action.ts";
import { emptyDirectory } from "../fs/read-write.ts";
import type { Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import type { Context } from "./context.ts";
import type { PreparedShell } from "./engine.ts";
import { makeOutputParents, stage } from "./exec/stage.ts";
import { buildAction, workDirOf } from "./plan/build-action.ts";
import { withHelpers } from "./same-package.ts";

export async function prepareTarget(context: Context, target: Target): Promise<PreparedShell> {
  const { graph, host, sandbox } = context;
  if (target.kind !== "command") {
    const helper = withHelpers(graph, target).find(({ kind }) => kind === "command");
    throw new Failure("usage", `\`${target.label}\` only puts files in place, so it has no command`, {
      hint: helper && `name its helper \`${helper.label}\` instead`,
    });
  }
  const { action } = await buildAction(context, target);
  const placeholders = { root: graph.root, dir: `${graph.root}/${workDirOf(target)}`, key: actionKey(action) };
  await context.lazyOutputs.materialize([...action.inputs, ...action.tools]);
  emptyDirectory(placeholders.dir);
  stage(action.inputs, placeholders.dir);
  makeOutputParents(action, placeholders.dir);
  host.installLauncher();
  const [shell = "", ...args] = action.arguments.map((argument) => fillPlaceholders(argument, placeholders));
  const start = (...words: string[]): string[] => {
    const argv = [host.locate(shell), ...words];
    return action.sandbox ? sandbox.wrap(argv) : argv;
  };
  return {
    dir: placeholders.dir,
    env: fillEnv({ ...action.unkeyedEnv, ...action.env }, placeholders),
    command: args.at(-1) ?? "",
    argv: start(...args),
    interactiveArgv: start("--noprofile", "--norc", "-o", "pipefail"),
  };
}
