// How the pex starts, as the flags describe it.
import { delimiter, resolve } from "node:path";
import type { ChosenSettings } from "../../pex/format.ts";
import type { Launch } from "../../pex/launch.ts";
import { candidatesFor, readShebang, type Shebang } from "../../pex/standalone/interpreter-search.ts";
import { EXECUTABLE } from "../../pex/standalone/sources.ts";
import type { PythonTarget } from "../../python/target.ts";
import { Failure } from "../../support/failure.ts";
import { shellSplit } from "../../support/shell-words.ts";
import { oneOf } from "./argparse.ts";
import type { PexFlags } from "./flags.ts";

const shebangOf = ({ "python-shebang": line }: PexFlags): Shebang | undefined =>
  line === undefined ? undefined : readShebang(line);

function variable(assignment: string): [string, string] {
  const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (name) return [name, value];
  throw new Failure("usage", `\`--inject-env\` cannot be \`${assignment}\``, { hint: "write it as `NAME=VALUE`" });
}

function entryOf(flags: PexFlags): ChosenSettings {
  const { "entry-point": entryPoint, script, exe } = flags;
  if ([entryPoint, script, exe].filter((given) => given !== undefined).length > 1) {
    throw new Failure("usage", "a program starts in one place", { hint: "give only one of `-m`, `-c` and `--exe`" });
  }
  if (entryPoint !== undefined && !/^[^\s:/.][^\s:/]*(:[^\s:/]+)?$/.test(entryPoint)) {
    throw new Failure("usage", `\`${entryPoint}\` is not an entry point`, {
      hint: "write it as `package.module` or `package.module:function`; `--exe` takes a file, and `--project` a project",
    });
  }
  return { entry_point: entryPoint, script, main: exe === undefined ? undefined : EXECUTABLE };
}

function inheritPathOf({ "inherit-path": given, "venv-system-site-packages": seesHost }: PexFlags): string {
  if (given === undefined) return seesHost ? "fallback" : "false";
  return oneOf("inherit-path", given || "prefer", ["false", "fallback", "prefer"]);
}

export function settingsOf(flags: PexFlags, constraints: readonly string[]): ChosenSettings {
  return {
    ...entryOf(flags),
    // The pex tool always unpacks, and programs made with it count on a real `__file__`.
    zip_safe: flags["zip-safe"],
    interpreter_constraints: constraints,
    inherit_path: inheritPathOf(flags),
    inject_args: flags["inject-args"].flatMap(shellSplit),
    inject_env: Object.fromEntries([...(shebangOf(flags)?.variables ?? []), ...flags["inject-env"]].map(variable)),
    strip_pex_env: !flags["no-strip-pex-env"],
    venv_bin_path: flags.venv ? oneOf("venv", flags.venv, ["prepend", "append"]) : undefined,
    pex_root: flags["runtime-pex-root"],
    pex_paths: flags["pex-path"]?.split(delimiter).filter(Boolean),
  };
}

export function launchOf(flags: PexFlags, targets: readonly PythonTarget[], constraints: readonly string[]): Launch {
  const shebang = shebangOf(flags);
  return {
    interpreters: [...(shebang ? [shebang.interpreter] : []), ...candidatesFor(targets, constraints)],
    interpreterArgs: [...(shebang?.args ?? []), ...flags["inject-python-args"].flatMap(shellSplit)],
  };
}

/** The environment for the resolver, and for a pex that is run at once. */
export function environmentOf(flags: PexFlags): { resolving: NodeJS.ProcessEnv; running: NodeJS.ProcessEnv } {
  const withVariables = (variables: Record<string, string | undefined>): NodeJS.ProcessEnv => ({
    ...process.env,
    ...Object.fromEntries(Object.entries(variables).filter(([, value]) => value !== undefined)),
  });
  const { proxy, cert, "client-cert": clientCert, "pex-root": root } = flags;
  return {
    resolving: withVariables({
      PIP_PROXY: proxy,
      http_proxy: proxy,
      https_proxy: proxy,
      PIP_CERT: cert,
      SSL_CERT_FILE: cert,
      PIP_CLIENT_CERT: clientCert,
    }),
    running: withVariables({ PEX_ROOT: root && resolve(root) }),
  };
}
