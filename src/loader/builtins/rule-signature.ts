/** The parameters of `build_rule` and `filegroup`, each with its annotation and its line in the reference. */
const PARAMETERS = {
  name: [":str", "The target's name, unique in the package."],
  cmd: [':str|dict=""', "The shell command, or a dict of them by build config."],
  test_cmd: [
    ':str|dict=""',
    "With `test`, the command that runs the test. If it is empty, the target's output is run.",
  ],
  debug_cmd: [':str=""', "The command that runs the target under a debugger."],
  srcs: [":list|dict=None", "Files, directories and labels, or a dict of named groups of them."],
  data: [":list|dict=None", "What the target needs while it runs or is tested."],
  debug_data: [":list|dict=None", "More data, for the dbg config only."],
  outs: [":list|dict=None", "The files and directories that the command writes, or a dict of named groups of them."],
  deps: [":list=None", "Targets whose outputs are staged for the command."],
  exported_deps: [":list=None", "Deps that are also staged for whatever depends on this target."],
  runtime_deps: [":list=None", "Targets that are staged wherever this binary runs."],
  runtime_deps_from_srcs: [":bool=False", "Take on the run-time dependencies of the sources."],
  runtime_deps_from_deps: [":bool=False", "Take on the run-time dependencies of the deps."],
  secrets: [":list|dict=None", "Absolute paths that the command may read. Their contents are not hashed."],
  tools: [":str|list|dict=None", "Labels, absolute paths or names of programs that the command runs."],
  test_tools: [":str|list|dict=None", "Tools of the test command."],
  debug_tools: [":str|list|dict=None", "Tools of the debug command."],
  labels: [":list&tags&features=None", "Words for `--include`, `--exclude` and `get_labels`."],
  visibility: [
    ":list=CONFIG.DEFAULT_VISIBILITY",
    "Who may depend on it outside its package: labels, wildcards or `PUBLIC`.",
  ],
  hashes: [":list=None", "Digests, one of which the outputs must have."],
  binary: [":bool=False", "The output is a program, and goes to plz-out/bin."],
  test: [":bool=False", "The target is a test."],
  test_only: [":bool&testonly=CONFIG.DEFAULT_TESTONLY", "Only tests and other such targets may depend on it."],
  building_description: [":str=None", "What the display says while it builds."],
  needs_transitive_deps: [":bool=False", "Stage the deps of deps too."],
  output_is_complete: [":bool=False", "Stop other targets' walks over transitive dependencies here."],
  sandbox: [":bool=CONFIG.BUILD_SANDBOX", "Isolate the build command."],
  test_sandbox: [":bool=CONFIG.TEST_SANDBOX", "Isolate the test command."],
  no_test_output: [":bool=False", "Judge the test by its exit status alone."],
  flaky: [":bool|int=0", "How many attempts the test gets in all; True is three."],
  build_timeout: [":int|str=0", "Seconds, or the name of a size."],
  test_timeout: [":int|str=0", "Seconds, or the name of a size."],
  pre_build: [":function=None", "Called with the target's name once its dependencies are built."],
  post_build: [":function=None", "Called with the target's name and the lines that the command printed."],
  requires: [":list=None", "The keys to look up in each dependency's `provides`."],
  provides: [":dict=None", "For each key, the labels that stand in for this target where that key is required."],
  licences: [":list&licenses=CONFIG.DEFAULT_LICENCES", "Checked against `[Licences]` in the config."],
  test_outputs: [":list=None", "Files to keep from the test's directory."],
  system_srcs: [":list=None", "Sources given by absolute path."],
  stamp: [":bool=False", "Give the command facts about version control and transitive labels."],
  tag: [':str=""', "Makes this a helper of `name`, called `_name#tag`."],
  optional_outs: [":list=None", "Globs of outputs that are kept if the command writes them."],
  progress: [":bool=False", "Has no effect: the display does not read what a command prints."],
  size: [":str=None", "Sets the timeouts: small, medium, large or enormous."],
  internal_deps: [":list=None", "Targets that are built first, but not staged."],
  pass_env: [":list=None", "Variables to copy from the caller's environment."],
  local: [":bool=False", "Never run remotely."],
  output_dirs: [":list=None", "Directories whose children become outputs; with `/**`, whose files do."],
  exit_on_error: [":bool=CONFIG.EXIT_ON_ERROR", "Run the shell with `-e`."],
  entry_points: [":dict=None", "Names for programs among the outputs, used as `label|name`."],
  env: [":dict=None", "More variables for the build and test commands."],
  no_test_coverage: [":bool=False", "Collect no coverage from the test."],
  src_list_files: [":bool=False", "List the sources in files under `_plz`, instead of in variables."],
  test_cmd_args_placeholder: [":str=None", "Text in `test_cmd` that the test's arguments replace."],
  worker: [":str=None", "A command that starts a persistent worker, which may then run `cmd`. See rule-protocols.md."],
  test_worker: [":str=None", "The same for `test_cmd`."],
  test_build_inputs: [
    ":dict=None",
    "Gives the test the inputs of the build too. Files with an ending listed under `omit` are left out, and those with one under `unstaged` stay in plz-out, where `$UNSTAGED_INPUTS` names them.",
  ],
  test_session: [
    ":list=None",
    "The test can share a session with others below the nearest folder in which it has one of these files.",
  ],
  test_remote_setup: [
    ":dict=None",
    "A `cmd` that a remote executor runs once for all the tests with the same `input`. See rule-protocols.md.",
  ],
  test_impact: [
    ":dict=None",
    "The test can trace its inputs whose names end in `suffix`, and the command `outline` finds their functions. See rule-protocols.md.",
  ],
  _file_content: [":str=None", ""],
  _subrepo: [":bool=False", ""],
} as const;

export type RuleParameter = keyof typeof PARAMETERS;

const ENTRIES = Object.entries(PARAMETERS);

export const RULE_SIGNATURE = `(*, ${ENTRIES.map(([name, [annotation]]) => name + annotation).join(", ")})`;

export const RULE_POSITIONS = Object.fromEntries(ENTRIES.map(([name], position) => [name, position])) as Record<
  RuleParameter,
  number
>;

/** The `Args:` section of a docstring. */
export function describeParameters(names: readonly string[] = Object.keys(PARAMETERS)): string {
  const described = ENTRIES.filter(([name, [, text]]) => text !== "" && names.includes(name));
  return `Args:\n${described.map(([name, [, text]]) => `  ${name}: ${text}`).join("\n")}`;
}
