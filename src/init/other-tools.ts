// Keeps what plz adds to a checkout out of the way of the project's other tools.

import { backendOf } from "../python/project/backend.ts";
import type { Project } from "../tidy/projects.ts";
import type { SourceTree } from "../tidy/source-tree.ts";

const usesSetuptools = (tree: SourceTree, { description }: Project): boolean =>
  backendOf(description) === "setuptools" && (description.has("backend") || tree.files.has("setup.py"));

const textOf = (tree: SourceTree, names: readonly string[]): string =>
  names.map((name) => tree.readCode(name).text).join("\n");

/** Left to find the packages by itself, setuptools refuses a second folder at the top, unless it knows the name. */
export function folderForRequirements(tree: SourceTree, top: Project): string {
  const settings = textOf(tree, ["pyproject.toml", "setup.cfg", "setup.py"]);
  const isLeftToSetuptools =
    usesSetuptools(tree, top) &&
    !tree.isFolder("src") &&
    !/\b(packages|py[-_]modules|package[-_]dir)["']?\s*[=.:\]]/.test(settings);
  return isLeftToSetuptools && !tree.isFolder("third_party") && !tree.files.has("requirements")
    ? "requirements/python"
    : "third_party/python";
}

/** A line for each of the project's tools that heeds neither .gitignore nor the markers in plz-out. */
export function adviceOnOtherTools(tree: SourceTree, top: Project): string[] {
  const settings = textOf(tree, ["pyproject.toml", "setup.cfg", "tox.ini", "mypy.ini", ".mypy.ini", ".flake8"]);
  const find = "tool.setuptools.packages.find";
  const { description } = top;
  const findsEverything =
    description.has(find) &&
    !description.has(`${find}.include`) &&
    !description.items(`${find}.namespaces`).includes(false) &&
    description.texts(`${find}.where`).every((folder) => folder === ".");
  const lines = [
    /^\[(tool\.)?mypy\]/m.test(settings) &&
      !/^(files|packages|exclude_gitignore)\s*=/m.test(settings) &&
      "`mypy .` would read the copies in plz-out: give mypy `exclude_gitignore = true`",
    /^\[flake8\]/m.test(settings) && "`flake8` would read the copies in plz-out: give it `extend-exclude = plz-out`",
    findsEverything && `setuptools would package plz-out: add \`exclude = ["plz-out*"]\` under \`[${find}]\``,
  ];
  return settings.includes("plz-out") ? [] : lines.filter((line) => line !== false);
}
