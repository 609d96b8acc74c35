// What `plz init` writes before the BUILD files for the code.
import { basename, dirname, join } from "node:path";
import type { Config } from "../config/config.ts";
import { CONFIG_FILE_NAME } from "../config/load.ts";
import { realFileSystem } from "../fs/file-system.ts";
import { Failure } from "../support/failure.ts";
import { Projects } from "../tidy/projects.ts";
import { quoted, RuleText } from "../tidy/rule-text.ts";
import { SourceTree } from "../tidy/source-tree.ts";
import { choosePython, type PythonChoice } from "./interpreter.ts";
import { findOrMakeLock, type LockOptions } from "./lock-file.ts";
import { adviceOnOtherTools, folderForRequirements } from "./other-tools.ts";
import type { Scaffold } from "./scaffold.ts";
import { whySessionIsShared } from "./shared-session.ts";

const LOCAL_CONFIG = `${CONFIG_FILE_NAME}.local`;
const PLAIN_CONFIG = "; This file marks the root of the repository. `plz help configuration` describes the settings.\n";

interface Setup extends Omit<LockOptions, "tree" | "projects" | "python"> {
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

function configText(root: string, { name }: PythonChoice): string {
  const foreign = (realFileSystem.list(root) ?? []).filter(
    ({ name }) => name === "node_modules" || (name[0] !== "." && realFileSystem.kind(join(root, name, "pyvenv.cfg"))),
  );
  const parse =
    foreign.length > 0 ? `\n[Parse]\n${foreign.map(({ name }) => `BlacklistDirs = ${name}\n`).join("")}` : "";
  return `${PLAIN_CONFIG}${parse}\n[Plugin "python"]\n${name === "python3" ? "" : `DefaultInterpreter = ${name}\n`}TestRunner = pytest\n`;
}

function createConfig(scaffold: Scaffold, tree: SourceTree, projects: Projects, choice: PythonChoice): void {
  const reason = whySessionIsShared(tree, projects);
  scaffold.append(CONFIG_FILE_NAME, configText(tree.root, choice) + (reason ? "SharedSession = true\n" : ""));
  if (reason) scaffold.report(`Set \`SharedSession = true\` there, since ${reason}`);
  for (const line of adviceOnOtherTools(tree, projects.top)) scaffold.report(line);
}

function declaresRequirements(tree: SourceTree, config: Config): boolean {
  const buildFiles = [...tree.files].filter((path) => config.list("Parse.BuildFileName").includes(basename(path)));
  return buildFiles.some((path) => /^(python_requirements|pip_library|python_wheel)\(/m.test(tree.readCode(path).text));
}

/** Gives true for a Python project, which then needs BUILD files. */
export async function setUpRepository(setup: Setup): Promise<boolean> {
  const { scaffold, config, env } = setup;
  const { root } = scaffold;
  const tree = new SourceTree(root, config);
  const projects = new Projects(tree);
  const hasConfig = scaffold.read(CONFIG_FILE_NAME) !== undefined;
  const isPython =
    projects.all().some(({ isDeclared }) => isDeclared) ||
    ["requirements.txt", "pylock.toml"].some((name) => tree.files.has(name));
  const choice = isPython ? await choosePython(tree, projects, config.list("Build.Path"), env) : undefined;
  if (!hasConfig && choice) createConfig(scaffold, tree, projects, choice);
  else if (!hasConfig) scaffold.append(CONFIG_FILE_NAME, PLAIN_CONFIG);
  scaffold.ignore(["/plz-out/", `/${LOCAL_CONFIG}`]);
  if (!choice) return false;
  if (!choice.isOnPath && !/^\s*DefaultInterpreter/im.test(scaffold.read(LOCAL_CONFIG) ?? "")) {
    scaffold.append(
      LOCAL_CONFIG,
      `[Plugin "python"]\nDefaultInterpreter = ${JSON.stringify(choice.python.executable)}\n`,
    );
  }
  const isDeclared = declaresRequirements(tree, config);
  const path = `${folderForRequirements(tree, projects.top)}/${config.list("Parse.BuildFileName")[0]}`;
  // A lock that was deleted is made again.
  if (isDeclared && !/"\.\.\/\.\.\/\w+\.lock"/.test(scaffold.read(path) ?? "")) return true;
  const lock = await findOrMakeLock({ ...setup, tree, projects, python: choice.python });
  if (lock?.isNew) scaffold.report(`Created ${lock.path}`);
  if (lock && !isDeclared) {
    const text = RuleText.create("python_requirements", "requirements");
    text.set("src", quoted(`../../${lock.path}`));
    scaffold.append(path, `${text.text}\n`);
  }
  return true;
}
