// What a built target has around it when it is tested or run.
import { ACTION_DIR, type Action, fillEnv } from "../../action/action.ts";
import { FileSet } from "../../action/entry.ts";
import { emptyDirectory } from "../../fs/write.ts";
import { outputPath } from "../../graph/target.ts";
import type { Product } from "../build-result.ts";
import type { Context } from "../context.ts";
import type { Runtime, RuntimeCommand } from "../engine.ts";
import { stage } from "../exec/stage.ts";
import { reachOf, sandboxVariables } from "./build-action.ts";
import {
  baseVariables,
  DIRECTORY_VARIABLES,
  listVariables,
  shellArguments,
  type Variables,
  withRuleEnv,
} from "./environment.ts";
import { Gatherer } from "./inputs.ts";
import { substitute } from "./substitute.ts";

export async function runtimeOf(context: Context, product: Product, purpose: "test" | "run"): Promise<Runtime> {
  const { target, outs } = product;
  const { root } = context.graph;
  const gatherer = new Gatherer(context, target);
  gatherer.stageFiles(new FileSet(product.entries));
  gatherer.needPrograms(product);
  const data = gatherer.stage(target.data, "data");
  const tools = purpose === "test" && target.test ? gatherer.useTools(target.test.tools, "test-tool") : undefined;
  const debugVariables = target.debug && {
    ...listVariables(gatherer.stage(target.debug.data, "data"), "DEBUG_DATA"),
    ...listVariables(gatherer.useTools(target.debug.tools, "test-tool"), "DEBUG_TOOLS", "DEBUG_TOOL"),
  };
  for (const dependency of product.runtimeDeps) gatherer.stageFiles(dependency.staged);
  const { inputs, programs } = gatherer;
  if (purpose === "run") await context.deferred.bring(inputs);
  const base = baseVariables(context, target, programs);
  const outputVariables = (paths: readonly string[]): Variables =>
    listVariables({ all: paths, named: new Map() }, "OUTS", "OUT");

  const unstaged = { ...base.keyed, ...listVariables(data, "DATA") };
  const staged: Variables = {
    ...unstaged,
    ...DIRECTORY_VARIABLES,
    ...debugVariables,
    ...(tools && listVariables(tools, "TOOLS", "TOOL")),
    ...(purpose === "run" ? outputVariables(outs) : { TEST_DIR: ACTION_DIR }),
    ...(purpose === "test" && outs.length > 0 ? { TEST: `${ACTION_DIR}/${outs[0]}` } : {}),
  };

  const action = ({ command, env, unkeyedEnv, outputs, timeoutSeconds, sandbox = false }: RuntimeCommand): Action => ({
    arguments: shellArguments(command, target.exitOnError),
    env: withRuleEnv(target, { ...staged, ...sandboxVariables(context, sandbox), ...env }, base.unkeyed),
    inputs,
    tools: gatherer.tools,
    programs,
    outputs: [],
    optionalOutputs: outputs ?? [],
    executableOutputs: false,
    sandbox,
    salt: context.config.text("Build.Nonce"),
    unkeyedEnv: { ...base.unkeyed, ...unkeyedEnv },
    timeoutSeconds: timeoutSeconds ?? 0,
    reach: reachOf(target),
  });

  return {
    built: product,
    action,
    substitute: (command) => substitute(context, target, command, purpose),
    confine: (argv, shared) =>
      (purpose === "test" ? target.test : target)?.sandbox ? context.sandbox.wrap(argv, shared) : [...argv],
    async stage(dir) {
      await context.deferred.bring([...inputs, ...gatherer.tools]);
      emptyDirectory(dir);
      stage(inputs, dir);
    },
    environment(dir) {
      context.host.installLauncher();
      const atRoot = { ...unstaged, ...outputVariables(outs.map((out) => outputPath(target, out))) };
      const variables = withRuleEnv(target, dir === undefined ? atRoot : { ...staged }, base.unkeyed);
      return fillEnv({ ...base.unkeyed, ...variables }, { dir: dir ?? root, root, key: "" });
    },
  };
}
