// The files and variables that a built target needs when it is tested or run.

import { ACTION_DIR, type Action, fillEnv } from "../../action/action.ts";
import { FileSet } from "../../action/entry.ts";
import { emptyDirectory } from "../../fs/read-write.ts";
import { joinParts, outputPath } from "../../graph/target.ts";
import type { BuildResult } from "../build-result.ts";
import type { Context } from "../context.ts";
import type { Runfiles, RunfilesCommand } from "../engine.ts";
import { stage } from "../exec/stage.ts";
import { executionPolicyOf, sandboxVariables } from "./build-action.ts";
import { collectBuildInputs } from "./build-inputs.ts";
import {
  baseVariables,
  DIRECTORY_VARIABLES,
  listVariables,
  shellArguments,
  type Variables,
  withRuleEnv,
} from "./environment.ts";
import { InputCollector } from "./inputs.ts";
import { substitute } from "./substitute.ts";

export async function runfilesOf(context: Context, result: BuildResult, purpose: "test" | "run"): Promise<Runfiles> {
  const { target, outs } = result;
  const { root } = context.graph;
  const collector = new InputCollector(context, target);
  const buildInputs = purpose === "test" ? target.test?.buildInputs : undefined;
  // Beside the build's inputs, the outputs need a folder of their own. Their package keeps those of a session apart.
  const outputsAt = buildInputs ? joinParts(".plz", target.label.pkg) : "";
  collector.stageFiles(new FileSet(result.entries).under(outputsAt));
  collector.needPrograms(result);
  const data = collector.stage(target.data, "data");
  const tools =
    purpose === "test" && target.test ? collector.useTools(target.test.tools, "test-tool", !buildInputs) : undefined;
  const unstagedPaths = buildInputs && (await collectBuildInputs(context, target, buildInputs, collector));
  const debugVariables = target.debug && {
    ...listVariables(collector.stage(target.debug.data, "data"), "DEBUG_DATA"),
    ...listVariables(collector.useTools(target.debug.tools, "test-tool"), "DEBUG_TOOLS", "DEBUG_TOOL"),
  };
  for (const dependency of result.runtimeDeps) collector.stageFiles(dependency.staged);
  const { inputs, programs } = collector;
  if (purpose === "run") await context.lazyOutputs.materialize(inputs);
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
    ...(purpose === "test" && outs.length > 0 ? { TEST: `${ACTION_DIR}/${joinParts(outputsAt, outs[0] ?? "")}` } : {}),
    ...(unstagedPaths && { UNSTAGED_INPUTS: unstagedPaths.join("\n") }),
  };

  const action = ({
    command,
    env,
    unkeyedEnv,
    outputs,
    timeoutSeconds,
    sandbox = false,
    worker,
  }: RunfilesCommand): Action => ({
    arguments: shellArguments(command, target.exitOnError),
    env: withRuleEnv(target, { ...staged, ...sandboxVariables(context, sandbox), ...env }, base.unkeyed),
    inputs,
    tools: collector.tools,
    programs: collector.programsFor(command, worker),
    outputs: [],
    optionalOutputs: outputs ?? [],
    executableOutputs: false,
    sandbox,
    salt: context.config.text("Build.Nonce"),
    unkeyedEnv: { ...base.unkeyed, ...unkeyedEnv },
    timeoutSeconds: timeoutSeconds ?? 0,
    executionPolicy: executionPolicyOf(target),
    worker,
  });

  return {
    built: result,
    action,
    substitute: (command) => substitute(context, target, command, purpose),
    confine: (argv, shared) =>
      (purpose === "test" ? target.test : target)?.sandbox ? context.sandbox.wrap(argv, shared) : [...argv],
    async stage(dir) {
      await context.lazyOutputs.materialize([...inputs, ...collector.tools]);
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
