import { inputGroups, NO_ENTRIES, NO_GROUPS, type Part, textGroups, unique } from "../../graph/groups.ts";
import { Label, nameFault } from "../../graph/label.ts";
import type { DebugSettings, Input, Target, TestSettings } from "../../graph/target.ts";
import { Callable, Dict, fault, native, type Value } from "../../lang/index.ts";
import type { Span } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import type { BuildThread } from "../evaluation.ts";
import type { LoadedPackage } from "../loaded-package.ts";
import { ArgumentReader, outputName } from "./rule-arguments.ts";
import { describeParameters, RULE_POSITIONS, RULE_SIGNATURE, type RuleParameter } from "./rule-signature.ts";
import { defaultTimeout, secondsOfSize } from "./timeouts.ts";

const ATTEMPTS_WHEN_FLAKY = 3;

export function tagged(name: string, tag: string): string {
  if (tag === "") return name;
  return `${name.startsWith("_") ? "" : "_"}${name}${name.includes("#") ? "_" : "#"}${tag}`;
}

/** One call of `build_rule` or `filegroup`. */
class RuleCall {
  readonly #args: readonly Value[];
  readonly #thread: BuildThread;
  readonly #pkg: LoadedPackage;
  readonly #read: ArgumentReader;

  constructor(args: readonly Value[], thread: BuildThread, pkg: LoadedPackage) {
    this.#args = args;
    this.#thread = thread;
    this.#pkg = pkg;
    this.#read = new ArgumentReader(thread, pkg);
  }

  callback(name: "pre_build" | "post_build"): Callable | null {
    const callback = this.#value(name);
    if (!(callback instanceof Callable)) return null;
    const wanted = name === "pre_build" ? ["name"] : ["name", "lines"];
    if (callback.signature.parameters.length === wanted.length) return callback;
    const hint = `define it as \`(${wanted.join(", ")})\``;
    throw this.#refuse(name, `\`${name}\` must take ${plural(wanted.length, "argument")}`, hint);
  }

  target(isFilegroup: boolean): Target {
    const read = this.#read;
    const content = this.#text("_file_content");
    const test = this.#flag("test") ? this.#test() : undefined;
    const binary = this.#flag("binary");
    const requires = this.#texts("requires");
    const exportedDeps = this.#labels("exported_deps");
    const deps = this.#labels("deps");
    const implicit = [binary && "bin", test && "test", test && test.attempts > 1 && "flaky", this.#text("size")];
    return {
      label: this.#label(),
      kind: isFilegroup ? "filegroup" : content === undefined ? "command" : "text",
      span: this.#span(),
      command: read.command("cmd", this.#value("cmd")),
      content: content ?? "",
      srcs: inputGroups([...read.sourceParts("srcs", this.#value("srcs")), ...this.#systemSources()]),
      tools: read.tools("tools", this.#value("tools")),
      data: inputGroups(read.sourceParts("data", this.#value("data"))),
      secrets: textGroups(read.parts("secrets", this.#value("secrets"), absolutePath)),
      outs: isFilegroup ? NO_GROUPS : read.outputs("outs", this.#value("outs")),
      optionalOuts: read.each("optional_outs", this.#value("optional_outs"), outputName),
      outputDirs: read.each("output_dirs", this.#value("output_dirs"), outputName),
      entryPoints: read.textMap("entry_points", this.#value("entry_points")),
      deps: exportedDeps.length === 0 ? deps : deps.filter((label) => !exportedDeps.includes(label)),
      exportedDeps,
      runtimeDeps: this.#labels("runtime_deps"),
      internalDeps: this.#labels("internal_deps"),
      runtimeDepsFromSrcs: isFilegroup || this.#flag("runtime_deps_from_srcs"),
      runtimeDepsFromDeps: this.#flag("runtime_deps_from_deps"),
      requires,
      provides: this.#provides(),
      binary,
      needsTransitiveDeps: this.#flag("needs_transitive_deps"),
      outputIsComplete: this.#flag("output_is_complete"),
      test,
      debug: this.#debug(),
      buildTimeout: this.#timeout("Build", "build_timeout"),
      env: read.textMap("env", this.#value("env")),
      passEnv: this.#texts("pass_env"),
      exitOnError: this.#flag("exit_on_error"),
      sandbox: this.#flag("sandbox"),
      hashes: this.#texts("hashes"),
      licences: this.#texts("licences"),
      labels: unique([...this.#texts("labels"), ...requires, ...implicit.filter((label) => typeof label === "string")]),
      visibility: read.visibility(this.#value("visibility")),
      testOnly: test !== undefined || this.#flag("test_only"),
      stamp: this.#flag("stamp"),
      worker: this.#text("worker"),
      srcListFiles: this.#flag("src_list_files"),
      buildingDescription: this.#text("building_description"),
      progress: this.#flag("progress"),
      local: this.#flag("local"),
      isSubrepo: this.#flag("_subrepo"),
      packageRoot: this.#pkg.repo.packageRoot,
      platform: this.#pkg.repo.platform,
      hasPreBuild: this.#value("pre_build") !== null,
      hasPostBuild: this.#value("post_build") !== null,
    };
  }

  #value(name: RuleParameter): Value {
    return this.#args[RULE_POSITIONS[name]] ?? null;
  }

  #flag(name: RuleParameter): boolean {
    return this.#value(name) === true;
  }

  #text(name: RuleParameter): string | undefined {
    const value = this.#value(name);
    return typeof value === "string" ? value : undefined;
  }

  #texts(name: RuleParameter): readonly string[] {
    return this.#read.texts(name, this.#value(name));
  }

  #labels(name: RuleParameter): readonly Label[] {
    return this.#read.labels(name, this.#value(name));
  }

  #refuse(argument: string, message: string, hint: string) {
    return fault(message, hint).at(this.#thread.callStack().argument(argument));
  }

  #span(): Span {
    const [site] = this.#thread.stack;
    return { file: site?.file ?? this.#pkg.buildFile, start: site?.node.start ?? 0, end: site?.node.end ?? 0 };
  }

  #label(): Label {
    const given = this.#text("name") ?? "";
    const name = tagged(given, this.#text("tag") ?? "");
    const problem = name === "all" ? "`:all` means every target of a package" : nameFault(given && name);
    if (problem) throw this.#refuse("name", `\`${given}\` cannot name a target: ${problem}`, "choose another name");
    return Label.of(this.#pkg, name);
  }

  #systemSources(): Part<Input>[] {
    const paths = this.#read.each("system_srcs", this.#value("system_srcs"), absolutePath);
    return paths.length === 0 ? [] : [[undefined, paths.map((path) => ({ kind: "system", path }))]];
  }

  #provides(): ReadonlyMap<string, readonly Label[]> {
    const provides = this.#value("provides");
    if (!(provides instanceof Dict) || provides.size === 0) return NO_ENTRIES;
    return new Map(provides.sortedEntries().map(([key, labels]) => [key, this.#read.labels("provides", labels)]));
  }

  /** Seconds, or 0 for no limit: from the rule's own timeout, else its size, else the config. */
  #timeout(step: "Build" | "Test", argument: RuleParameter): number {
    const { config } = this.#thread.context.loader.project;
    const secondsOf = (parameter: RuleParameter): number | undefined =>
      this.#read.each(parameter, this.#text(parameter) || null, (name) => secondsOfSize(config, name))[0];
    const [own, sized] = [secondsOf(argument), secondsOf("size")];
    const seconds = this.#value(argument);
    return own ?? (typeof seconds === "number" && seconds > 0 ? seconds : (sized ?? defaultTimeout(config, step)));
  }

  #test(): TestSettings {
    const flaky = this.#value("flaky");
    return {
      command: this.#read.command("test_cmd", this.#value("test_cmd")),
      tools: this.#read.tools("test_tools", this.#value("test_tools")),
      attempts: flaky === true ? ATTEMPTS_WHEN_FLAKY : Math.max(1, Number(flaky)),
      size: this.#text("size"),
      timeout: this.#timeout("Test", "test_timeout"),
      noOutput: this.#flag("no_test_output"),
      noCoverage: this.#flag("no_test_output") || this.#flag("no_test_coverage"),
      outputs: this.#read.each("test_outputs", this.#value("test_outputs"), outputName),
      argsPlaceholder: this.#text("test_cmd_args_placeholder"),
      sandbox: this.#flag("test_sandbox"),
      worker: this.#text("test_worker"),
      buildInputs: this.#buildInputs(),
      projectFiles: this.#read.each("test_session", this.#value("test_session"), String),
      remoteSetup: this.#strings("test_remote_setup", ["cmd", "input"]),
      impact: this.#strings("test_impact", ["suffix", "outline"]),
    };
  }

  /** A dict with a string under each of these keys, and nothing else. */
  #strings<Key extends string>(argument: RuleParameter, keys: readonly Key[]): Record<Key, string> | undefined {
    const given = this.#value(argument);
    if (!(given instanceof Map)) return undefined;
    if (given.size === keys.length && keys.every((key) => typeof given.get(key) === "string"))
      return Object.fromEntries(given) as Record<Key, string>;
    const names = keys.map((key) => `\`${key}\``).join(" and ");
    throw fault(`\`${argument}\` has the wrong keys`, `give it the strings ${names}`);
  }

  #buildInputs(): TestSettings["buildInputs"] {
    const given = this.#value("test_build_inputs");
    if (!(given instanceof Map)) return undefined;
    const unknown = [...given.keys()].find((key) => key !== "omit" && key !== "unstaged");
    if (unknown !== undefined)
      throw fault(`\`test_build_inputs\` has no key \`${unknown}\``, "use `omit` and `unstaged`");
    const endings = (key: string): string[] => [
      ...this.#read.each("test_build_inputs", given.get(key) ?? null, String),
    ];
    return { omit: endings("omit"), unstaged: endings("unstaged") };
  }

  #debug(): DebugSettings | undefined {
    const command = this.#text("debug_cmd")?.trim();
    if (!command || this.#thread.context.config.get("BUILD_CONFIG") !== "dbg") return undefined;
    const data = inputGroups(this.#read.sourceParts("debug_data", this.#value("debug_data")));
    return { command, data, tools: this.#read.tools("debug_tools", this.#value("debug_tools")) };
  }
}

function absolutePath(path: string): string {
  if (/^(\/(?!\/)|~)/.test(path)) return path;
  throw fault(`\`${path}\` is not an absolute path`, "start it with `/` or `~`");
}

function declare(rule: "build_rule" | "filegroup", args: Value[], thread: BuildThread): string {
  const evaluation = thread.context;
  const pkg = evaluation.package(rule);
  const call = new RuleCall(args, thread, pkg);
  const [preBuild, postBuild] = [call.callback("pre_build"), call.callback("post_build")];
  const target = evaluation.declare(call.target(rule === "filegroup"));
  if (preBuild || postBuild) {
    const { callbacks } = evaluation.loader;
    const declared = callbacks.get(target)?.declared ?? new Set();
    callbacks.set(target, { preBuild, postBuild, evaluation, scope: thread.caller, declared });
  }
  return `:${target.label.name}`;
}

const FILEGROUP_PARAMETERS =
  "name tag srcs deps exported_deps data visibility labels binary entry_points requires provides hashes licences output_is_complete test_only";

export const RULES: readonly Callable[] = [
  native(
    `build_rule${RULE_SIGNATURE}`,
    (args, thread: BuildThread) => declare("build_rule", args, thread),
    `Declares a target and gives its label. Every other rule is made of calls of this one.\n\n${describeParameters()}`,
  ),
  native(
    `filegroup${RULE_SIGNATURE}`,
    (args, thread: BuildThread) => declare("filegroup", args, thread),
    `Gives one name to files and to other targets' outputs. It runs no command, so \`cmd\`, \`outs\` and the other arguments of \`build_rule\` that concern one have no effect.\n\n${describeParameters(FILEGROUP_PARAMETERS.split(" "))}`,
  ),
];
