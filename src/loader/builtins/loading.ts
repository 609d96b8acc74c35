import { resolve } from "node:path";
import { glob } from "../../fs/glob.ts";
import { isWithin } from "../../fs/paths.ts";
import { BLANK_TARGET } from "../../graph/blank-target.ts";
import { inputGroups } from "../../graph/groups.ts";
import { Label, parseLabel, pathFault } from "../../graph/label.ts";
import { joinParts, outputPath, type Target } from "../../graph/target.ts";
import { type Callable, type Dict, fault, native, type Value } from "../../lang/index.ts";
import { Failure, outcomeOf } from "../../support/failure.ts";
import { parsePlatform } from "../../support/platform.ts";
import { BUILTIN_PLUGINS } from "../builtin-rules.ts";
import type { BuildThread } from "../evaluation.ts";
import { subincludeLabel } from "../subincludes.ts";
import { ArgumentReader } from "./rule-arguments.ts";
import { tagged } from "./rules.ts";

/** The label that `config_setting` puts on a setting that holds. */
const SETTING_HOLDS = "config:on";
const DEFAULT_CONDITIONS = ["default", "//conditions:default"];

function subinclude([labels]: [Value[]], thread: BuildThread): void {
  const { context, caller } = thread;
  const { modules } = context.loader;
  for (const text of ([] as Value[]).concat(...labels)) {
    if (typeof text !== "string") throw fault("`subinclude` takes labels, or lists of them");
    const outcome = outcomeOf(() => modules.include(subincludeLabel(text, context), context, caller));
    if (outcome instanceof Failure) throw outcome.at(thread.callStack().literal(text));
  }
}

function load([text]: [string], { context, caller }: BuildThread): void {
  const { modules, repos } = context.loader;
  const { label } = subincludeLabel(text, context);
  const module = modules.file(joinParts(repos.get(label.subrepo).root, label.pkg, label.name), label);
  caller.include(module.scope);
  context.inherit(module.evaluation);
}

function configure([settings]: [Dict], thread: BuildThread): void {
  const { context } = thread;
  context.package("package");
  if (context.declared.size > 0)
    throw fault("`package` must come before every target", "move it to the top of the file");
  for (const [key, value] of settings) {
    const outcome = outcomeOf(() => context.config.configure(key.toUpperCase(), value));
    if (outcome instanceof Failure) throw outcome.at(thread.callStack().argument(key));
  }
}

function globFiles(args: [Value, Value, boolean, boolean, boolean], thread: BuildThread): string[] {
  const [patterns, excluded, hidden, symlinks, allowEmpty] = args;
  const pkg = thread.context.package("glob");
  const { project } = thread.context.loader;
  const [fs, buildFileNames] = [project.fs, project.buildFileNamesOf(pkg.repo)];
  const read = new ArgumentReader(thread, pkg);
  const [include, exclude] = [read.texts("include", patterns), read.texts("exclude", excluded)];
  const request = { include, exclude, hidden, symlinks };
  const area = { fs, directory: pkg.directory, isRoot: pkg.pkg === "", buildFileNames };
  const found = glob(area, request);
  if (found.length > 0 || allowEmpty) return found;
  // Please 17 refuses an empty glob and Please 16 accepts it, and repositories of both must load.
  const wouldMatch = (change: object): boolean => glob(area, { ...request, ...change }).length > 0;
  const remedy = wouldMatch({ hidden: true })
    ? "hidden"
    : wouldMatch({ symlinks: true })
      ? "include_symlinks"
      : undefined;
  const hint = remedy
    ? `pass \`${remedy} = True\` to match what is there`
    : "correct the pattern, or pass `allow_empty = True`";
  const warning = fault(`no file matches \`${include.join("` or `")}\``, hint);
  thread.context.loader.project.log("warning", warning.at(thread.callStack().literal(include[0] ?? "")));
  return found;
}

function select([conditions]: [Dict], { context }: BuildThread): Value {
  const keys = conditions.sortedKeys().reverse();
  const holds = (key: string): boolean =>
    !DEFAULT_CONDITIONS.includes(key) &&
    context.loader.packages.target(parseLabel(key, context.where)).labels.includes(SETTING_HOLDS);
  const chosen = keys.find(holds) ?? keys.find((key) => DEFAULT_CONDITIONS.includes(key));
  if (chosen === undefined) throw fault("none of the conditions of `select` holds", 'add a `"default"` entry');
  return conditions.get(chosen) ?? null;
}

/** Whether the subrepo's own outputs would land among its sources, where its globs would find them. */
function sharesOutputFolder(maker: Target, subrepo: string): boolean {
  const [only, another] = maker.outs.all;
  const root = outputPath(maker, only !== undefined && another === undefined ? only : maker.label.name);
  return isWithin(`plz-out/gen/${subrepo}`, root) || isWithin(root, `plz-out/gen/${subrepo}`);
}

/** A helper that copies the sources to plz-out/subrepos, where downloaded ones lie. */
function sourceCopy({ label, span, testOnly, platform }: Target, subrepo: string): Target {
  return {
    ...BLANK_TARGET,
    label: Label.of(label, tagged(subrepo.replaceAll("/", "_"), "subrepo")),
    kind: "filegroup",
    span,
    srcs: inputGroups([[undefined, [{ kind: "label", label, annotation: undefined }]]]),
    labels: ["manual"],
    testOnly,
    isSubrepo: true,
    platform,
  };
}

type SubrepoArguments = [string, string, string | null, string | null, boolean, string | null, boolean, string];

function subrepo(
  [name, dep, path, config, , arch, plugin, packageRoot]: SubrepoArguments,
  { context }: BuildThread,
): string {
  const pkg = context.package("subrepo");
  const { repos, packages } = context.loader;
  const fullName = plugin ? name : joinParts(pkg.pkg, name);
  const problem = name === "" ? "a subrepo's name cannot be empty" : pathFault(fullName, "subrepo's name");
  if (problem) throw fault(`\`${name}\` cannot name a subrepo: ${problem}`, "choose another name");
  // Each platform's copy of this package makes the same call, but the subrepo's files are fetched once.
  if (pkg.repo.name !== pkg.repo.nativeName) return `///${fullName}`;
  const maker = dep === "" ? undefined : packages.target(Label.of(pkg, parseLabel(dep, pkg).name));
  repos.declare(fullName, {
    declaredIn: pkg,
    source: maker ?? resolve(pkg.repo.root, path ?? name),
    copy: maker && sharesOutputFolder(maker, fullName) ? context.declare(sourceCopy(maker, name)) : undefined,
    packageRoot,
    configFile: config || undefined,
    platform: arch ? parsePlatform(arch) : undefined,
  });
  return `///${fullName}`;
}

/** The built-ins that read other files, packages and repositories. */
export const LOADING_FUNCTIONS: readonly Callable[] = [
  native(
    "subinclude(*labels)",
    subinclude,
    "Evaluates the outputs of targets, building them first if need be, and takes on all that they define.",
  ),
  native(
    "load(file:str, *names)",
    load,
    "Takes on all that a file defines. The file is named as in Bazel: `//package:file.bzl`.",
  ),
  native(
    "package(**settings)",
    configure,
    'Changes `CONFIG` for this package, as in `package(default_visibility = ["PUBLIC"], python = {"test_runner": "pytest"})`.',
  ),
  native(
    "glob(include:list|str&includes, exclude:list|str&excludes=[], hidden:bool=CONFIG.BAZEL_COMPATIBILITY, include_symlinks:bool=False, allow_empty:bool=False)",
    globFiles,
    `The files and directories of this package that match, leaving out subpackages.

Args:
  include: Patterns, which may use \`*\`, \`**\`, \`?\`, \`[a-z]\` and \`[^a]\`.
  exclude: Patterns or directories to leave out. One with no \`/\` applies at every depth.
  hidden: Also match names that start with a dot.
  include_symlinks: Also match symbolic links, which are never followed.
  allow_empty: Give no warning when nothing matches.`,
  ),
  native(
    "select(conditions:dict)",
    select,
    "The value whose key is a `config_setting` that holds, or else the value of `default`.",
  ),
  native(
    'subrepo(name:str, dep:str="", path:str=None, config:str=None, bazel_compat:bool=False, arch:str=None, plugin:bool=False, package_root:str="")',
    subrepo,
    `Declares another repository, whose targets are then \`///package/name//dir:target\`.

Args:
  name: The subrepo's name within this package.
  dep: The target of this package whose output is the subrepo's root.
  path: The subrepo's root, if it has no \`dep\`.
  config: One more config file, relative to the subrepo's root.
  bazel_compat: Has no effect: \`load\` and Bazel's argument names always work.
  arch: The platform to build it for, as in \`linux_arm64\`.
  plugin: Leave the package out of its name.
  package_root: The folder below which commands see its files. If it has such a folder, labels start there instead.`,
  ),
  native("_is_builtin_plugin(name:str)", ([name]: [string]) => BUILTIN_PLUGINS.has(name)),
];
