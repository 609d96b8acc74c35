// Makes the action that builds a target, once its dependencies are built.
import { ACTION_DIR, ACTION_KEY, type Action, type HostProgram } from "../../action/action.ts";
import { FileSet, type LocatedEntry } from "../../action/entry.ts";
import { type Groups, spanOf, type Target, workPath } from "../../graph/target.ts";
import { Failure } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";
import type { Context } from "../context.ts";
import {
  baseVariables,
  DIRECTORY_VARIABLES,
  listVariables,
  shellArguments,
  type Variables,
  withRuleEnv,
} from "./environment.ts";
import { InputCollector, stagedDependencies } from "./inputs.ts";
import { needsThisMachine } from "./own-identity.ts";
import { substitute } from "./substitute.ts";

export const workDirOf = (target: Target): string => `${workPath(target, "tmp")}._build`;

/** Where the command must write `out`: its own name may be taken by the package's folder or by a source. */
export function temporaryName({ label, srcs }: Target, out: string): string {
  const isSource = (): boolean => srcs.all.some((input) => input.kind === "file" && input.name === out);
  return out === label.pkg || (label.pkg === "" && isSource()) ? `${out}.out` : out;
}

export const outputDirName = (outputDir: string): string => outputDir.replace(/\/\*\*$/, "");

/** A file that the engine writes itself. */
export function textEntry(
  { state }: Pick<Context, "state">,
  path: string,
  text: string,
  executable = false,
): LocatedEntry {
  const digest = state.saveText(text);
  return { kind: "file", path, digest, size: Buffer.byteLength(text), executable, realPath: state.textPath(digest) };
}

function sourceLists(context: Context, { all, named }: Groups<string>): FileSet {
  const lists = new Map([["_plz/srcs", all]]);
  if (all.length === 1) lists.set("_plz/src", all);
  for (const [key, paths] of named) lists.set(`_plz/named_srcs/${key}`, paths);
  return new FileSet([...lists].map(([path, lines]) => textEntry(context, path, lines.map((l) => `${l}\n`).join(""))));
}

function secretVariables({ host, digester }: Context, target: Target): Variables {
  const { all } = target.secrets;
  if (all.length === 0) return {};
  const missing = all.find((path) => digester.fs.kind(host.expandHome(path)) === undefined);
  if (missing !== undefined) {
    throw new Failure("build", `the secret \`${missing}\` does not exist`, {
      span: spanOf(target, missing),
      hint: "create it, or correct its path in `secrets`",
    });
  }
  return listVariables(
    mapPaths(target.secrets, (path) => host.expandHome(path)),
    "SECRETS",
  );
}

function mapPaths({ all, named }: Groups<string>, change: (path: string) => string): Groups<string> {
  return { all: all.map(change), named: new Map([...named].map(([key, paths]) => [key, paths.map(change)])) };
}

function outputVariables(target: Target, declared: Groups<string>): Variables {
  const outs = mapPaths(declared, (out) => temporaryName(target, out));
  const variables = listVariables(outs, "OUTS");
  if (outs.all.length === 1) variables.OUT = `${ACTION_DIR}/${outs.all[0]}`;
  return variables;
}

export function executionPolicyOf({ secrets, local }: Target): Action["executionPolicy"] {
  return secrets.all.length > 0 ? "private" : local ? "local" : "anywhere";
}

export function sandboxVariables({ config }: Context, sandbox: boolean): Variables {
  const dirs = sandbox ? config.list("Sandbox.Dir") : [];
  return dirs.length > 0 ? { SANDBOX_DIRS: dirs.join(",") } : {};
}

export async function buildAction(
  context: Context,
  target: Target,
): Promise<{ action: Action; ownPrograms: readonly HostProgram[] }> {
  const { graph, config } = context;
  const collector = new InputCollector(context, target);
  const srcs = collector.stage(target.srcs, "src");
  for (const dependency of await stagedDependencies(context, target)) collector.stageResult(dependency);
  const tools = collector.useTools(target.tools, "tool");
  if (target.srcListFiles) collector.stageFiles(sourceLists(context, srcs));
  const stamp = target.stamp ? await (await import("./version-stamp.ts")).stampOf(context, target) : undefined;
  if (stamp) collector.stageFiles(new FileSet([textEntry(context, stamp.fileName, stamp.json)]));

  const outs = graph.outputs(target);
  const command = substitute(context, target, graph.command(target.command), "build");
  const base = baseVariables(context, target, collector.programs);
  const unkeyedEnv = { ...base.unkeyed, ...secretVariables(context, target) };
  const variables = {
    ...base.keyed,
    ...DIRECTORY_VARIABLES,
    PYTHONHASHSEED: "42",
    RULE_HASH: ACTION_KEY,
    ...(target.srcListFiles ? {} : listVariables(srcs, "SRCS", "SRC")),
    ...listVariables(tools, "TOOLS", "TOOL"),
    ...outputVariables(target, outs),
    ...sandboxVariables(context, target.sandbox),
    ...stamp?.variables,
  };
  const outputs = [...outs.all.map((out) => temporaryName(target, out)), ...target.outputDirs.map(outputDirName)];
  const isBound = needsThisMachine(target, command);
  const action: Action = {
    arguments: shellArguments(command, target.exitOnError),
    env: withRuleEnv(target, variables, unkeyedEnv),
    inputs: collector.inputs,
    tools: collector.tools,
    programs: collector.programsFor(command, target.worker),
    outputs: outputs.sort(compareText),
    optionalOutputs: target.optionalOuts,
    executableOutputs: target.binary,
    sandbox: target.sandbox && !isBound,
    // Only a result that passed its `hashes` is kept, so with them in the key no reused result needs checking again.
    salt: [config.text("Build.Nonce"), ...target.hashes].join(" "),
    unkeyedEnv,
    timeoutSeconds: target.buildTimeout,
    executionPolicy: executionPolicyOf(isBound ? { ...target, local: true } : target),
    worker: target.worker && substitute(context, target, target.worker, "build"),
  };
  return { action, ownPrograms: [...collector.ownPrograms] };
}
