// Works out which files a plain run of `pytest` collects.

import { basename, posix } from "node:path";
import { globMatcher } from "../fs/glob.ts";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { joinParts } from "../graph/target.ts";
import { memoize } from "../support/collections.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import type { PytestSettings } from "./pytest-settings.ts";
import { isPython, type SourceTree } from "./source-tree.ts";

const DEFAULTS = {
  python_files: ["test_*.py", "*_test.py"],
  python_classes: ["Test"],
  python_functions: ["test"],
  norecursedirs: ["*.egg", ".*", "_darcs", "build", "CVS", "dist", "node_modules", "venv", "{arch}"],
};

/** Like Python's `fnmatch`, in which a star also matches slashes. */
function fnmatch(text: string, pattern: string): boolean {
  const hideSlashes = (each: string): string => each.replaceAll("/", "\0");
  return matcherOf(hideSlashes(pattern))(hideSlashes(text));
}

/** pytest takes a malformed pattern for plain text. */
const matcherOf = memoize((pattern: string) => {
  const matches = outcomeOf(() => globMatcher(pattern));
  return matches instanceof Failure ? (path: string) => path === pattern : matches;
});

/** A pattern with a slash is for the end of the path, and any other is for the name. */
const matchesPath = (path: string, pattern: string): boolean =>
  pattern.includes("/") ? fnmatch(`/${path}`, `*/${pattern}`) : fnmatch(basename(path), pattern);

export class PytestCollection {
  readonly settings: PytestSettings | undefined;
  /** The files and folders from which pytest starts to search. */
  readonly starts: readonly string[];
  /** The conftests that pytest loads before it reads its options, whichever tests it goes on to run. */
  readonly initialConftests: readonly string[];

  /** `importRoots` are where `--pyargs` finds packages. */
  constructor(tree: SourceTree, settings: PytestSettings | undefined, importRoots: readonly string[]) {
    this.settings = settings;
    const exists = (path: string): boolean => tree.files.has(path) || tree.isFolder(path);
    const placesOf = (word: string): string[] => {
      const stems = settings?.hasOption("--pyargs")
        ? importRoots.map((root) => joinParts(root, ...word.split(".")))
        : [];
      const module = stems.flatMap((stem) => [stem, `${stem}.py`]).find(exists);
      const path = module ?? this.#pathTo(word);
      if (!/[*?[]/.test(path)) return [path].filter(exists);
      return [...tree.folders(), ...tree.files].filter(matcherOf(path));
    };
    const choices = [settings?.arguments, settings?.words("testpaths")].map((words) => words?.flatMap(placesOf) ?? []);
    this.starts = choices.find(({ length }) => length > 0) ?? [settings?.folder ?? ""];
    const isInitial = (folder: string): boolean =>
      this.starts.includes(folder) || (basename(folder).startsWith("test") && this.starts.includes(parentOf(folder)));
    const folders = settings ? [...tree.folders()].filter(isInitial) : [];
    this.initialConftests = folders.map((each) => joinParts(each, "conftest.py")).filter(exists);
  }

  #pathTo(relative: string): string {
    return posix.join(this.settings?.folder ?? "", relative, ".").replace(/^\.$|\/$/, "");
  }

  #patterns(key: keyof typeof DEFAULTS): string[] {
    return this.settings?.words(key) ?? DEFAULTS[key];
  }

  #valuesOf(option: string): string[] {
    return this.settings?.valuesOf(option) ?? [];
  }

  #isIgnored(path: string, isFolder: boolean): boolean {
    return (
      this.#valuesOf("--ignore").some((each) => this.#pathTo(each) === path) ||
      this.#valuesOf("--ignore-glob").some((pattern) => fnmatch(path, this.#pathTo(pattern))) ||
      (isFolder && this.#patterns("norecursedirs").some((pattern) => matchesPath(path, pattern)))
    );
  }

  /** Whether pytest's search comes to the file. */
  reaches(path: string): boolean {
    const isOpenFrom = (start: string): boolean =>
      ancestry(path).every((each) => each === start || !isWithin(each, start) || !this.#isIgnored(each, each !== path));
    return this.starts.some((start) => isWithin(path, start) && isOpenFrom(start));
  }

  /** Whether pytest would look for test functions in the file, once it came to it. */
  isTestModule(path: string): boolean {
    const isNamed =
      this.starts.includes(path) || this.#patterns("python_files").some((each) => matchesPath(path, each));
    return isPython(path) && isNamed;
  }

  isTestName(name: string, kind: "python_classes" | "python_functions"): boolean {
    return this.#patterns(kind).some((each) => name.startsWith(each) || (/[*?[]/.test(each) && fnmatch(name, each)));
  }

  collectsDoctestsOf(path: string): boolean {
    if (this.#valuesOf("-p").includes("no:doctest") || this.settings?.hasOption("-pno:doctest")) return false;
    const globs = this.#valuesOf("--doctest-glob");
    const isWanted = isPython(path)
      ? this.settings?.hasOption("--doctest-modules") && !/^(setup|__main__)\.py$/.test(basename(path))
      : (/\.(txt|rst)$/.test(path) && this.starts.includes(path)) ||
        (globs.length > 0 ? globs : ["test*.txt"]).some((pattern) => matchesPath(path, pattern));
    return isWanted === true && this.reaches(path);
  }
}
