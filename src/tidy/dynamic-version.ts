// The version of a project that leaves it to its build back end.
import { spawnSync } from "node:child_process";
import { parseVersion } from "../python/version.ts";
import type { Project } from "./projects.ts";
import type { SourceTree } from "./source-tree.ts";

const valid = (text: string | undefined): string | undefined => (text && parseVersion(text) ? text : undefined);

/** From the file that hatch, setuptools, PDM or flit would read. */
export function versionInSources(tree: SourceTree, project: Project): string | undefined {
  const { description, roots, name = "" } = project;
  const attribute = description.text("tool.setuptools.dynamic.version.attr");
  const module =
    attribute?.replace(/\.\w+$/, "") ?? description.text("tool.flit.module.name") ?? name.replaceAll("-", "_");
  const stems = roots.map((root) => `${root}/${module.replaceAll(".", "/")}`.replace(/^\//, ""));
  const named = ["tool.hatch.version.path", "tool.pdm.version.path", "tool.setuptools.dynamic.version.file"];
  const paths = [
    ...named.flatMap((key) => description.texts(key)).map((path) => project.pathTo(path)),
    ...stems.flatMap((stem) => [".py", "/__init__.py", "/_version.py", "/version.py"].map((ending) => stem + ending)),
  ];
  return paths.map((path) => tree.files.has(path) && valid(tree.view(path, "version"))).find(Boolean) || undefined;
}

export function versionOfLastTag(root: string): string {
  const { stdout } = spawnSync("git", ["describe", "--tags", "--abbrev=0"], { cwd: root, encoding: "utf8" });
  return valid(/\d+(\.\d+)+\w*$/.exec(stdout?.trim() ?? "")?.[0]) ?? "0.0.0";
}

/** The module that setuptools-scm or hatch-vcs would write. */
export function generatedVersionFile(project: Project): string | undefined {
  const keys = [
    "tool.setuptools_scm.version_file",
    "tool.setuptools_scm.write_to",
    "tool.hatch.build.hooks.vcs.version-file",
  ];
  const [path] = keys.flatMap((key) => project.description.texts(key)).filter((each) => each.endsWith(".py"));
  return path && project.pathTo(path);
}

export function versionModule(version: string): string {
  const numbers = /^[\d.]*\d/.exec(version)?.[0].split(".").map(Number) ?? [];
  return `__version__ = version = '${version}'\n__version_tuple__ = version_tuple = (${numbers.join(", ")},)\n`;
}
