// The variables and the shell that actions get.

import { ACTION_DIR, type HostProgram } from "../../action/action.ts";
import type { Config } from "../../config/config.ts";
import { type Groups, stagedDirectory, type Target } from "../../graph/target.ts";
import { Memo } from "../../incremental/memo.ts";
import { type Context, KEPT_CONFIGS } from "../context.ts";

export type Variables = Record<string, string>;

const OTHER_OS_NAME: Readonly<Variables> = { darwin: "osx" };
const OTHER_ARCH_NAME: Readonly<Variables> = { amd64: "x86_64", arm64: "aarch_64", x86: "x86_32", 386: "x86_32" };

export const DIRECTORY_VARIABLES: Readonly<Variables> = { TMP_DIR: ACTION_DIR, TMPDIR: ACTION_DIR, HOME: ACTION_DIR };

export function shellArguments(command: string, exitOnError: boolean): string[] {
  return ["bash", "--noprofile", "--norc", ...(exitOnError ? ["-e"] : []), "-u", "-o", "pipefail", "-c", command];
}

function passedVariables({ userEnv }: Context, names: readonly string[]): Variables {
  const variables: Variables = {};
  for (const name of names) {
    const value = userEnv[name];
    if (value !== undefined && name !== "PATH") variables[name] = value;
  }
  return variables;
}

type BaseVariables = { readonly keyed: Variables; readonly unkeyed: Variables };
const sharedByConfig = new Memo<Config, BaseVariables & { readonly keysPath: boolean }>(KEPT_CONFIGS);

/** The variables that come from the configuration alone. */
function configVariables(context: Context): BaseVariables & { readonly keysPath: boolean } {
  const { config, host } = context;
  const keyed: Variables = { PLZ_ENV: "1", LANG: config.text("Build.Lang") };
  for (const { key, values } of config.entries("BuildEnv")) {
    keyed[key.toUpperCase().replaceAll("-", "_")] = values.at(-1) ?? "";
  }
  for (const { key, values } of config.entries("Cpp")) {
    if (key.toLowerCase() === "pkgconfigpath") keyed.PKG_CONFIG_PATH = host.expandHome(values.at(-1) ?? "");
  }
  Object.assign(keyed, passedVariables(context, config.list("Build.PassEnv")));
  keyed.BUILD_CONFIG = keyed.CONFIG = config.text("Build.Config");
  const unkeyed = passedVariables(context, config.list("Build.PassUnsafeEnv"));
  for (const name of Object.keys(unkeyed)) if (!config.list("Build.PassEnv").includes(name)) delete keyed[name];
  return { keyed, unkeyed, keysPath: !config.list("Build.PassUnsafeEnv").includes("PATH") };
}

/** What every action of a target starts from. */
export function baseVariables(context: Context, target: Target, programs: readonly HostProgram[]): BaseVariables {
  const { label, platform } = target;
  const { host, userEnv } = context;
  const {
    keyed: common,
    unkeyed: commonUnkeyed,
    keysPath,
  } = sharedByConfig.get(context.config, () => configVariables(context));
  const unkeyed = { ...commonUnkeyed };
  const keyed: Variables = {
    ...common,
    OS: platform.os,
    ARCH: platform.arch,
    XOS: OTHER_OS_NAME[platform.os] ?? platform.os,
    XARCH: OTHER_ARCH_NAME[platform.arch] ?? platform.arch,
    PKG: label.pkg,
    PKG_DIR: stagedDirectory(target) || ".",
    NAME: label.name,
  };
  (keysPath ? keyed : unkeyed).PATH = host.searchPath(programs);
  for (const name of target.passEnv) keyed[name] = userEnv[name] ?? "";
  return { keyed, unkeyed };
}

/** `plural`, `plural_KEY` for each named group, and `singular` if there is exactly one path. */
export function listVariables({ all, named }: Groups<string>, plural: string, singular?: string): Variables {
  const variables = { [plural]: all.join(" ") };
  if (singular !== undefined && all.length === 1) variables[singular] = all.join(" ");
  for (const [key, paths] of named) variables[`${plural}_${key.toUpperCase()}`] = paths.join(" ");
  return variables;
}

/** Replaces `$X` and `${X}`; an unknown name is left as `$X`. */
export function expandVariables(text: string, variables: Readonly<Variables>): string {
  return text.replace(/\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/g, (_, bare?: string, braced?: string) => {
    const name = bare ?? braced ?? "";
    return Object.hasOwn(variables, name) ? (variables[name] ?? "") : `$${name}`;
  });
}

/** Applies the rule's `env` in declared order, so a value may use those before it. */
export function withRuleEnv(target: Target, keyed: Variables, unkeyed: Readonly<Variables>): Variables {
  for (const [name, value] of target.env) keyed[name] = expandVariables(value, { ...unkeyed, ...keyed });
  return keyed;
}
