// Tells from a project's settings whether its build makes files, and guesses their names.
import type { Project } from "./projects.ts";
import type { SourceTree } from "./source-tree.ts";

const COMPILING_BACKEND = /^(maturin|mesonpy|scikit_build_core|py_build_cmake|sipbuild)\b/;
const BUILD_STEP_SETTINGS = [
  ...["tool.setuptools.ext-modules", "tool.setuptools.cmdclass", "tool.setuptools-rust", "tool.poetry.build.script"],
  ...["tool.pdm.build.custom-hook", "tool.pdm.build.run-setuptools"],
];
const BUILD_STEP_IN_SETUP = /\b(ext_modules|cffi_modules|rust_extensions|cythonize|mypycify|build_py|build_ext)\b/;
/** A `text_file` stands in for the one module that these write. */
const VERSION_HOOKS = ["vcs", "version"];
const QUOTED_NAME = /(?<=["'])\w+(?=(\.py)?["'])/g;
const ASSIGNED_NAME = /(?<=name\s*=\s*["'])\w+(?=["'])/g;
/** The files that may name a module which the build makes, and how they would. */
const NAMES_IN: Readonly<Record<string, RegExp>> = {
  "setup.py": QUOTED_NAME,
  "hatch_build.py": QUOTED_NAME,
  "pdm_build.py": QUOTED_NAME,
  "meson.build": QUOTED_NAME,
  "pyproject.toml": ASSIGNED_NAME,
  "Cargo.toml": ASSIGNED_NAME,
  "CMakeLists.txt": /(?<=add_(module|library)\(\s*)\w+/g,
};

function hasHatchHook({ description }: Project): boolean {
  const hooks = ["tool.hatch.build.hooks", "tool.hatch.build.targets.wheel.hooks"].flatMap((table) =>
    description
      .entries(table)
      .map(([name]) => ({ name, enabled: description.items(`${table}.${name}.enable-by-default`) })),
  );
  return hooks.some(({ name, enabled }) => !VERSION_HOOKS.includes(name) && !enabled.includes(false));
}

/** Whether its wheel may hold more than copies of its files. */
export function hasBuildStep(tree: SourceTree, project: Project): boolean {
  const { description } = project;
  return (
    COMPILING_BACKEND.test(description.text("backend") ?? "") ||
    description.texts("backendPath").length > 0 ||
    BUILD_STEP_SETTINGS.some((key) => description.items(key).some(Boolean)) ||
    description.text("tool.poetry.build") !== undefined ||
    hasHatchHook(project) ||
    tree.files.has(project.pathTo("pdm_build.py")) ||
    BUILD_STEP_IN_SETUP.test(project.textOf("setup.py"))
  );
}

/** The names that a top-level module may have if the build makes it. Only building would tell for certain. */
export function possibleTopModules(tree: SourceTree, project: Project): Set<string> {
  const [root = ""] = project.roots;
  const named = Object.entries(NAMES_IN).flatMap(([file, pattern]) => project.textOf(file).match(pattern) ?? []);
  const described = tree.namesIn(root).flatMap((name) => /^(\w+)\.(pyx|pyi)$/.exec(name)?.[1] ?? []);
  return new Set([project.name?.replaceAll("-", "_") ?? "", ...named, ...described]);
}
