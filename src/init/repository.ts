// What `plz init` writes before the BUILD files for the code.
import { basename, dirname, join } from "node:path";
import type { Config } from "../config/config.ts";
import { CONFIG_FILE_NAME } from "../config/load.ts";
import { realFileSystem } from "../fs/file-system.ts";
import { looksLikeLabel } from "../graph/label.ts";
import { Failure } from "../support/failure.ts";
import { nameInRequirement, Projects, type TestOptionNames } from "../tidy/projects.ts";
import { quoted, RuleText } from "../tidy/rule-text.ts";
import { SourceTree } from "../tidy/source-tree.ts";
import { type ForeignBuildFiles, findForeignBuildFiles } from "./foreign-build-files.ts";
import { choosePython, type PythonChoice } from "./interpreter.ts";
import { findOrMakeLock, importedByTests, type LockOptions } from "./lock-file.ts";
import { adviceOnOtherTools, folderForRequirements } from "./other-tools.ts";
import type { Scaffold } from "./scaffold.ts";
import { whySessionIsShared } from "./shared-session.ts";
import { checkedOptions, describeLeftOut, optionsOfOwnSetUp } from "./test-options.ts";

const LOCAL_CONFIG = `${CONFIG_FILE_NAME}.local`;
const PLAIN_CONFIG = "; This file marks the root of the repository. `plz help configuration` describes the settings.\n";

const PYTHON_SECTION = '[Plugin "python"]';
const IGNORED = ["/plz-out/", `/${LOCAL_CONFIG}`];

interface Setup extends Pick<LockOptions, "env" | "signal" | "progress" | "announce"> {
  /** The extras and groups that the command line adds for the tests. */
  readonly asked: TestOptionNames;
  readonly scaffold: Scaffold;
  readonly config: Config;
}

/** A repository starts at the top of a workspace, and never inside another repository. */
export function checkRoot(root: string): void {
  if (realFileSystem.kind(root) !== "directory")
    throw new Failure("usage", `there is no folder \`${root}\``, { hint: "create it first" });
  if (realFileSystem.kind(join(root, CONFIG_FILE_NAME))) return;
  for (
    let child = root, dir = dirname(root);
    dir !== child && !realFileSystem.kind(join(child, ".git"));
    child = dir, dir = dirname(dir)
  ) {
    if (realFileSystem.kind(join(dir, CONFIG_FILE_NAME))) {
      throw new Failure("usage", `this folder is inside the repository at \`${dir}\``, {
        hint: "run `plz tidy` to write its BUILD files",
      });
    }
    const isWorkspace = realFileSystem.read(join(dir, "pyproject.toml"))?.includes("[tool.uv.workspace]");
    if (isWorkspace && !realFileSystem.kind(join(root, "uv.lock"))) {
      throw new Failure("usage", `this folder is inside the uv workspace at \`${dir}\``, {
        hint: "run `plz init` there",
      });
    }
  }
}

function configText(
  tree: SourceTree,
  { name }: PythonChoice,
  foreign: ForeignBuildFiles | undefined,
  isShared: boolean,
): string {
  const environments = (realFileSystem.list(tree.root) ?? []).filter(
    ({ name }) =>
      name === "node_modules" || (name[0] !== "." && realFileSystem.kind(join(tree.root, name, "pyvenv.cfg"))),
  );
  const hasOwnBuildFiles =
    !foreign && [...tree.files].some((path) => tree.config.list("Parse.BuildFileName").includes(basename(path)));
  const sections = {
    "[Parse]": [
      foreign && `BuildFileName = ${foreign.name}`,
      ...environments.map(({ name }) => `BlacklistDirs = ${name}`),
    ],
    // BUILD files that someone has written are changed only when they ask.
    "[Tidy]": [!hasOwnBuildFiles && "Auto = true"],
    [PYTHON_SECTION]: [
      name !== "python3" && `DefaultInterpreter = ${name}`,
      "TestRunner = pytest",
      isShared && "SharedSession = true",
    ],
  };
  const texts = Object.entries(sections).map(([heading, lines]) =>
    lines.some(Boolean) ? `\n${[heading, ...lines.filter(Boolean)].join("\n")}\n` : "",
  );
  return PLAIN_CONFIG + texts.join("");
}

function createConfig(
  scaffold: Scaffold,
  tree: SourceTree,
  projects: Projects,
  choice: PythonChoice,
  foreign?: ForeignBuildFiles,
): void {
  const reason = whySessionIsShared(tree, projects);
  scaffold.append(CONFIG_FILE_NAME, configText(tree, choice, foreign, reason !== undefined));
  if (reason) scaffold.report(`Set \`SharedSession = true\` there, since ${reason}`);
  for (const line of adviceOnOtherTools(tree, projects.top)) scaffold.report(line);
}

/** The committed settings serve other machines too, so a Python that is wrong on this one is overridden here alone. */
async function correctInterpreter(
  { scaffold, config }: Setup,
  choice: PythonChoice,
  hasConfig: boolean,
): Promise<void> {
  const setting = [...config.entries("Python"), ...config.entries("Plugin", "python")].findLast(({ key }) =>
    /^defaultinterpreter$/i.test(key),
  );
  const current = setting?.values.at(-1) ?? (hasConfig ? "python3" : choice.name);
  if (looksLikeLabel(current) || (await choice.accepts(current))) return;
  const { isOnPath, name, python } = choice;
  const line = `DefaultInterpreter = ${isOnPath ? name : JSON.stringify(python.executable)}`;
  scaffold.configure(LOCAL_CONFIG, PYTHON_SECTION, [line], "DefaultInterpreter");
  const why = setting ? `, since \`${current}\` is missing or does not suit the project` : "";
  scaffold.report(`Set \`${line}\` in ${LOCAL_CONFIG}${why}`);
}

function addTestOptions({ scaffold, config }: Setup, { extras, groups }: TestOptionNames, why = ""): void {
  const isNew = (key: "TestExtras" | "TestGroups") => (name: string) => !config.list(`Tidy.${key}`).includes(name);
  const lines = new Set([
    ...extras.filter(isNew("TestExtras")).map((name) => `TestExtras = ${name}`),
    ...groups.filter(isNew("TestGroups")).map((name) => `TestGroups = ${name}`),
  ]);
  if (lines.size === 0) return;
  scaffold.configure(CONFIG_FILE_NAME, "[Tidy]", [...lines]);
  scaffold.report(`Set ${[...lines].map((line) => `\`${line}\``).join(", ")} in ${CONFIG_FILE_NAME}${why}`);
}

function declaresRequirements(tree: SourceTree, names: readonly string[]): boolean {
  const buildFiles = [...tree.files].filter((path) => names.includes(basename(path)));
  return buildFiles.some((path) => /^(python_requirements|pip_library|python_wheel)\(/m.test(tree.readCode(path).text));
}

/** Other tools' files matter in a new repository, and in one whose settings an earlier `plz init` wrote before it stopped. */
function foreignBuildFilesOf({ scaffold, config }: Setup, tree: SourceTree): ForeignBuildFiles | undefined {
  const text = scaffold.read(CONFIG_FILE_NAME);
  const isUnfinished =
    text?.startsWith(PLAIN_CONFIG) &&
    ![...tree.files].some((path) => basename(path) === "BUILD" && /^python_project\(/m.test(tree.readCode(path).text));
  return (text === undefined || isUnfinished) && !config.setting("Parse.BuildFileName")
    ? findForeignBuildFiles(tree)
    : undefined;
}

async function setUpPython(setup: Setup, tree: SourceTree, plain: Projects): Promise<void> {
  const { scaffold, config, env } = setup;
  const hasConfig = scaffold.read(CONFIG_FILE_NAME) !== undefined;
  const asked = checkedOptions(plain, setup.asked);
  const projects = new Projects(tree, asked);
  const choice = await choosePython(tree, projects, config.list("Build.Path"), env);
  const report = (message: string): void => scaffold.report(message);
  if (choice.unmetPin && !hasConfig)
    report(
      `Using Python ${choice.python.version.join(".")}, since ${choice.unmetPin} of .python-version is missing or does not suit the project`,
    );
  const foreign = foreignBuildFilesOf(setup, tree);
  const names = foreign ? [foreign.name] : config.list("Parse.BuildFileName");
  const isDeclared = declaresRequirements(tree, names);
  const path = `${folderForRequirements(tree, projects.top)}/${names[0]}`;
  const guesses = hasConfig ? { extras: [], groups: [] } : optionsOfOwnSetUp(tree, projects);
  const guessed = new Projects(tree, {
    extras: [...asked.extras, ...guesses.extras],
    groups: [...asked.groups, ...guesses.groups],
  });
  const hasNewNeeds = asked.extras.length + asked.groups.length > 0;
  // A lock that was deleted is made again.
  const declared = /"\.\.\/\.\.\/(\w+\.lock)"/.exec(scaffold.read(path) ?? "")?.[1];
  const needsLock = !isDeclared || declared !== undefined;
  const lock = needsLock
    ? await findOrMakeLock({ ...setup, tree, projects, guessed, hasNewNeeds, declared, report, python: choice.python })
    : undefined;
  if (lock?.isNew) report(`${tree.files.has(lock.path) ? "Updated" : "Created"} ${lock.path}`);

  if (!hasConfig) createConfig(scaffold, tree, projects, choice, foreign);
  else if (foreign) scaffold.configure(CONFIG_FILE_NAME, "[Parse]", [`BuildFileName = ${foreign.name}`]);
  if (foreign) report(`plz's BUILD files are named ${foreign.name}, since ${foreign.reason}`);
  if (lock?.hasGuesses) addTestOptions(setup, guesses, ", since the project's own set-up installs that for its tests");
  addTestOptions(setup, asked);
  scaffold.ignore(IGNORED);
  await correctInterpreter(setup, choice, hasConfig);
  if (lock && !isDeclared) {
    const text = RuleText.create("python_requirements", "requirements");
    text.set("src", quoted(`../../${lock.path}`));
    scaffold.append(path, `${text.text}\n`);
  }
  const imported = new Set(lock?.hasGuesses ? importedByTests(tree, guessed).map(nameInRequirement) : []);
  const leftOut = (!hasConfig || hasNewNeeds) && describeLeftOut(lock?.hasGuesses ? guessed : projects, imported);
  if (leftOut) report(leftOut);
}

/** Gives true for a Python project, which then needs BUILD files. */
export async function setUpRepository(setup: Setup): Promise<boolean> {
  const { scaffold, config } = setup;
  const tree = new SourceTree(scaffold.root, config);
  const projects = new Projects(tree);
  const isPython =
    projects.all().some(({ isDeclared }) => isDeclared) ||
    ["requirements.txt", "pylock.toml"].some((name) => tree.files.has(name));
  if (isPython) await setUpPython(setup, tree, projects);
  else {
    checkedOptions(projects, setup.asked);
    if (scaffold.read(CONFIG_FILE_NAME) === undefined) scaffold.append(CONFIG_FILE_NAME, PLAIN_CONFIG);
    scaffold.ignore(IGNORED);
  }
  return isPython;
}
