// Chooses what a build with a compile step is given. A module that the back end would only copy is replaced with a
// placeholder, so that an edit to it compiles nothing. This is a guess, which `extension.ts` checks.
import { basename, dirname } from "node:path/posix";
import { globMatcher } from "../fs/glob.ts";
import { ancestry, isWithin, parentOf, relativeIfBelow } from "../fs/paths.ts";
import { describeProject } from "../python/project/description.ts";
import { decodeLoosely } from "../support/text.ts";

/** A build that imports a placeholder fails with this text, and one that compiles it in leaves the text in its output. */
export const PLACEHOLDER_MARK = "plzpex-placeholder-for:";

export const placeholderFor = (path: string): string =>
  `raise ImportError(${JSON.stringify(PLACEHOLDER_MARK + path)})\n`;

/** Back ends run these without being told. */
const BUILD_SCRIPTS = ["setup.py", "hatch_build.py", "pdm_build.py"];
/** The settings that can name a module which the build reads. Those of other tools name many that it does not. */
const BUILD_TABLES = [
  ..."setuptools.dynamic setuptools.cmdclass setuptools.ext-modules hatch.version hatch.build hatch.metadata".split(
    " ",
  ),
  ..."pdm.version pdm.build poetry.build maturin scikit-build.metadata".split(" "),
];
/** These list every module that they install, so only the scripts that they name count. */
const OTHER_BUILD_FILE = /(^|\/)(meson\.build|CMakeLists\.txt|Makefile|build\.rs)$/;
const NATIVE_SOURCE = /\.(c|cc|cpp|cxx|h|hpp|pyx|pxd|rs|f90)$/;
const SELDOM_BUILT = /^(tests?|testing|docs?|examples?|benchmarks?|\.github|\.circleci)$/;

export interface Selection {
  readonly kept: readonly string[];
  readonly placeholders: readonly string[];
  /** The project's folders that are left out altogether, so that a new test compiles nothing. */
  readonly omitted: readonly string[];
}

interface Project {
  readonly folder: string;
  /** All paths start at the repository's root. */
  readonly files: ReadonlySet<string>;
  read(path: string): Buffer;
}

const pathIn = ({ folder }: Project, name: string): string => (folder ? `${folder}/${name}` : name);

const textOf = (project: Project, path: string): string =>
  project.files.has(path) ? decodeLoosely(project.read(path)) : "";

function packagesAround({ files }: Project, path: string): string[] {
  return ancestry(parentOf(path)).filter((folder) => files.has(`${folder}/__init__.py`));
}

function moduleName(project: Project, path: string): string {
  const top = packagesAround(project, path).at(-1) ?? path;
  return relativeIfBelow(path, parentOf(top))
    .replace(/(\/__init__)?\.py$/, "")
    .replaceAll("/", ".");
}

/** The modules that a text imports or refers to, as `attr = "pkg.__version__"` does, and the files that it names. */
function namesIn(text: string, isCode: boolean): { modules: Set<string>; files: Set<string> } {
  const imported = text.match(/(?<=^[ \t]*(?:from|import) +)[\w.]+/gm) ?? [];
  const referred = isCode ? [] : (text.match(/(?<=["'\s])[A-Za-z_][\w.]*(?=[.:]\w+["'\n])/g) ?? []);
  return { modules: new Set([...imported, ...referred]), files: new Set(text.match(/[\w./-]+\.py\b/g)) };
}

function modulesThatAreRead(project: Project, modules: readonly string[]): Set<string> {
  const pyproject = pathIn(project, "pyproject.toml");
  const description = describeProject([{ path: pyproject, text: textOf(project, pyproject) }]);
  const backendFolders = description
    .texts("backendPath")
    .map((each) => pathIn(project, each.replace(/^\.\/?|\/$/g, "")));
  const isScript = (path: string): boolean => packagesAround(project, path).length === 0;
  const read = new Set([
    ...BUILD_SCRIPTS.map((name) => pathIn(project, name)),
    ...modules.filter((path) =>
      backendFolders.some((each) => each.length > project.folder.length + 1 && isWithin(path, each)),
    ),
  ]);
  const add = (text: string, isCode: boolean, among = modules): void => {
    const named = namesIn(text, isCode);
    const isNamed = (path: string, name: string): boolean =>
      name.includes("/") || basename(path) !== "__init__.py"
        ? `/${path}`.endsWith(`/${name.replace(/^(\.*\/)+/, "")}`)
        : name === "__init__.py" && packagesAround(project, path).at(-1) === dirname(path);
    for (const path of among) {
      if (named.modules.has(moduleName(project, path)) || [...named.files].some((name) => isNamed(path, name)))
        read.add(path);
    }
  };
  add(JSON.stringify(BUILD_TABLES.map((table) => description.items(`tool.${table}`))), false);
  add(`import ${description.text("backend") ?? ""}`, true);
  add(
    textOf(project, pathIn(project, "setup.cfg"))
      .match(/^.*=\s*attr:.*\n/gm)
      ?.join("") ?? "",
    false,
  );
  const otherBuildFiles = [...project.files].filter((path) => OTHER_BUILD_FILE.test(path));
  add(otherBuildFiles.map((path) => textOf(project, path)).join("\n"), true, modules.filter(isScript));
  // A module of a package is most often read for its version, and not run.
  for (const path of read) if (isScript(path)) add(textOf(project, path), true);
  return read;
}

/** What matches a pattern in `declared`, or lies in a folder that does, is kept whatever the guess is. */
export function selectInputs(project: Project, declared: readonly string[]): Selection {
  const files = [...project.files];
  const modules = files.filter((path) => path.endsWith(".py"));
  const matchers = declared.map(globMatcher);
  const isDeclared = (path: string): boolean =>
    ancestry(relativeIfBelow(path, project.folder)).some((each) => matchers.some((matches) => matches(each)));
  const read = new Set([...modulesThatAreRead(project, modules), ...files.filter(isDeclared)]);
  const tops = new Set(files.map((path) => relativeIfBelow(path, project.folder).split("/")[0] ?? ""));
  const omitted = [...tops]
    .filter((name) => SELDOM_BUILT.test(name))
    .map((name) => pathIn(project, name))
    .filter((folder) => !files.some((path) => isWithin(path, folder) && (read.has(path) || NATIVE_SOURCE.test(path))));
  const isLock = (path: string): boolean => /(^|\/)(uv|poetry|pdm|requirements)\.lock$|(^|\/)\.plzconfig/.test(path);
  const given = files.filter((path) => !isLock(path) && !omitted.some((folder) => isWithin(path, folder)));
  const isReplaced = (path: string): boolean => path.endsWith(".py") && !read.has(path);
  return { kept: given.filter((path) => !isReplaced(path)), placeholders: given.filter(isReplaced), omitted };
}
