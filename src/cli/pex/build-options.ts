// Turns the flags of `plz pex` into the options of the builder and the resolver.

import { delimiter, resolve } from "node:path";
import { readFileIfPresent } from "../../fs/read-write.ts";
import { readLock } from "../../packages/lock/formats/detect.ts";
import { readPathMappings } from "../../packages/lock/formats/pex-lock.ts";
import { collectRequirements } from "../../packages/resolve/requirement-set.ts";
import type { ResolveOptions } from "../../packages/resolve/resolver.ts";
import { readDependencyGroup, readScriptMetadata } from "../../packages/resolve/toml-requirements.ts";
import type { ChosenSettings } from "../../pex/format.ts";
import { checkSettings } from "../../pex/interpreter-constraints.ts";
import type { BuildOptions } from "../../pex/standalone/build.ts";
import { readShebang, type Shebang } from "../../pex/standalone/interpreter-search.ts";
import { collectSources, EXECUTABLE } from "../../pex/standalone/sources.ts";
import { Failure } from "../../support/failure.ts";
import type { Environment } from "../../support/platform.ts";
import { shellSplit } from "../../support/shell-words.ts";
import { oneOf } from "./argparse.ts";
import type { PexFlags } from "./flags.ts";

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

function settingsOf(flags: PexFlags, constraints: readonly string[], shebang?: Shebang): ChosenSettings {
  return {
    ...entryOf(flags),
    // The pex tool always unpacks, and programs made with it count on a real `__file__`.
    zip_safe: flags["zip-safe"],
    interpreter_constraints: constraints,
    inherit_path: inheritPathOf(flags),
    inject_args: flags["inject-args"].flatMap(shellSplit),
    inject_env: Object.fromEntries([...(shebang?.variables ?? []), ...flags["inject-env"]].map(variable)),
    strip_pex_env: !flags["no-strip-pex-env"],
    venv_bin_path: flags.venv ? oneOf("venv", flags.venv, ["prepend", "append"]) : undefined,
    pex_root: flags["runtime-pex-root"],
    pex_paths: flags["pex-path"]?.split(delimiter).filter(Boolean),
  };
}

/** The flags' constraints are alternatives, and a script's own range must hold beside each. */
function constraintsOf(flags: PexFlags, requiresPython: string | undefined): string[] {
  const given = flags["interpreter-constraint"];
  if (!requiresPython) return given;
  if (given.length === 0) return [requiresPython];
  return given.map((constraint) => constraint + (/\d/.test(constraint) ? "," : "") + requiresPython);
}

function clientFlagsOf(flags: PexFlags): string[] {
  // The pex tool lets a place have a name, for `--source`.
  const unnamed = (place: string): string => place.replace(/^[\w-]+=/, "");
  const [first, ...others] = flags.index.map(unnamed);
  const replacesDefault = flags["no-index"] && first !== undefined;
  const given = (name: "keyring-provider" | "uploaded-prior-to"): string[] =>
    flags[name] === undefined ? [] : [`--${name}=${flags[name]}`];
  return [
    ...(first === undefined ? [] : [`--${replacesDefault ? "" : "extra-"}index-url=${first}`]),
    ...others.map((url) => `--extra-index-url=${url}`),
    ...(flags["no-index"] && !replacesDefault ? ["--no-index"] : []),
    ...flags["find-links"].map((place) => `--find-links=${unnamed(place)}`),
    ...(flags["no-build"] ? [":all:"] : flags["only-binary"]).map((name) => `--only-binary=${name}`),
    ...(flags["no-wheel"] ? [":all:"] : flags["only-build"]).map((name) => `--no-binary=${name}`),
    ...(["pre", "prefer-binary", "use-pep517", "no-build-isolation"] as const).flatMap((name) =>
      flags[name] ? `--${name}` : [],
    ),
    ...given("keyring-provider"),
    ...given("uploaded-prior-to"),
  ];
}

const envWith = (variables: Environment): Environment => ({
  ...process.env,
  ...Object.fromEntries(Object.entries(variables).filter(([, value]) => value !== undefined)),
});

export function networkEnv({ proxy, cert, "client-cert": clientCert }: PexFlags): Environment {
  const proxies = { PIP_PROXY: proxy, http_proxy: proxy, https_proxy: proxy };
  return envWith({ ...proxies, PIP_CERT: cert, SSL_CERT_FILE: cert, PIP_CLIENT_CERT: clientCert });
}

function resolveOptionsOf(flags: PexFlags, declared: readonly string[]): ResolveOptions {
  const { requirement, constraint, project: projects } = flags;
  const path = flags.lock ?? flags.pylock;
  const lock =
    path === undefined
      ? undefined
      : readLock(path, readFileIfPresent, readPathMappings(flags["path-mapping"], resolve));
  const excluded = [...flags.exclude, ...(lock?.resolvedWith?.excluded ?? [])];
  const overrides = [...flags.override, ...(lock?.resolvedWith?.overrides ?? [])];
  const lines = [...declared, ...flags.group.flatMap(readDependencyGroup)];
  const sources = { requirements: requirement, constraints: constraint, lines, projects, excluded, overrides };
  return {
    requirements: collectRequirements({ ...sources, clientFlags: clientFlagsOf(flags) }, process.env),
    transitive: !flags["no-transitive"] && lock?.resolvedWith?.transitive !== false,
    ignoreErrors: flags["ignore-errors"],
    useCache: !flags["disable-cache"],
    includedPexes: flags["requirements-pex"],
    lock: lock && { lock, extras: flags["pylock-extra"], groups: flags["pylock-group"] },
    pex: flags["pex-repository"],
    preResolved: flags["pre-resolved-dist"],
  };
}

export function optionsOf(flags: PexFlags, requirements: readonly string[]): [BuildOptions, ResolveOptions] {
  const { "output-file": output, "sources-directory": directories, "python-shebang": line, exe } = flags;
  const { "interpreter-selection-strategy": strategy = "oldest", "pex-root": root } = flags;
  const layout = oneOf("layout", flags.layout ?? "zipapp", ["zipapp", "packed", "loose"]);
  const files = collectSources(
    { directories, packages: flags.package, modules: flags.module, executable: exe },
    output,
  );
  const script = exe === undefined || flags["no-pep723"] ? undefined : readScriptMetadata(exe);
  const constraints = constraintsOf(flags, script?.requiresPython);
  const shebang = line === undefined ? undefined : readShebang(line);
  const settings = settingsOf(flags, constraints, shebang);
  checkSettings(settings);
  const options = {
    files,
    settings,
    constraints,
    output,
    launch: {
      interpreters: shebang ? [shebang.interpreter] : [],
      interpreterArgs: [...(shebang?.args ?? []), ...flags["inject-python-args"].flatMap(shellSplit)],
    },
    pythons: flags.python,
    venvs: flags["venv-repository"],
    platforms: flags.platform,
    completePlatforms: flags["complete-platform"],
    pythonPath: flags["python-path"],
    strategy: oneOf("interpreter-selection-strategy", strategy, ["oldest", "newest"]),
    asFolder: layout !== "zipapp" && output !== undefined,
    sciePython: flags["scie-python"],
    scieOnly: flags["scie-only"],
    entryPointToValidate: flags["validate-entry-point"] ? flags["entry-point"] : undefined,
    env: envWith({ PEX_ROOT: root && resolve(root) }),
  };
  return [options, resolveOptionsOf(flags, [...requirements, ...(script?.dependencies ?? [])])];
}
