// Follows each import to the repository's files, or finds that it leaves the repository.

import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import { joinParts } from "../graph/target.ts";
import { addTo, getOrAdd } from "../support/collections.ts";
import type { Distributions } from "./distributions.ts";
import { nameInRequirement, type Projects } from "./projects.ts";
import type { PythonTargets } from "./python-targets.ts";
import { type FileScan, type Import, quotedImportsIn, scanPython } from "./scan-python.ts";
import type { SourceTree } from "./source-tree.ts";
import { isPython } from "./source-tree.ts";
import { isStandard } from "./standard-library.ts";

export interface Resolution {
  readonly import: Import;
  /** The repository's modules that it loads. */
  readonly files: readonly string[];
  /** A folder that must be on the search path for that, and which no target puts there. */
  readonly extraRoot?: string;
  /** `outside` may be third-party. `broken` names a missing module in a first-party package. */
  readonly outcome: "found" | "outside" | "broken";
}

interface Match {
  readonly files: string[];
  readonly isWhole: boolean;
}

export class ImportResolver {
  readonly #tree: SourceTree;
  readonly #projects: Projects;
  readonly #targets: PythonTargets;
  readonly #distributions: Distributions;
  readonly #resolutions = new Map<string, Resolution[]>();
  readonly #rootsByTopName = new Map<string, string[]>();
  #importers: Map<string, string[]> | undefined;

  constructor(tree: SourceTree, projects: Projects, targets: PythonTargets, distributions: Distributions) {
    this.#tree = tree;
    this.#projects = projects;
    this.#targets = targets;
    this.#distributions = distributions;
    const roots = [
      ...projects.all().flatMap((project) => project.roots),
      ...targets.all().map(({ importRoot }) => importRoot),
    ];
    for (const root of new Set(roots)) this.addRoot(root, tree.namesIn(root));
  }

  /** Makes known that these top-level files or modules are imported from `root`. */
  addRoot(root: string, names: readonly string[]): void {
    for (const name of names) addTo(this.#rootsByTopName, name.replace(/\.py$/, ""), root);
  }

  scanOf(path: string): FileScan {
    const text = this.#targets.virtualFiles.get(path);
    return text === undefined ? this.#tree.view(path, "scan") : scanPython({ path, text });
  }

  resolutionsOf(path: string): readonly Resolution[] {
    return getOrAdd(this.#resolutions, path, () => this.scanOf(path).imports.map((each) => this.resolve(path, each)));
  }

  /** For the code in a module's strings, or in a text file. It may be a mere sample, so it moves no import root. */
  quotedResolutionsOf(path: string): Resolution[] {
    const imports = isPython(path) ? this.scanOf(path).quotedImports : quotedImportsIn(this.#tree.readCode(path).text);
    return imports.map((each) => ({ ...this.resolve(path, each), extraRoot: undefined }));
  }

  rootOf(path: string): string {
    const roots = this.#targets.ownersOf(path).map(({ importRoot }) => (isWithin(path, importRoot) ? importRoot : ""));
    return roots[0] ?? this.#targets.protoRoots.get(path) ?? this.#projects.importRootOf(path);
  }

  /** The `__init__.py` files that Python runs before this one, innermost first. */
  packagesAround(path: string): string[] {
    const root = this.rootOf(path);
    const folders = ancestry(parentOf(path)).filter(({ length }) => length > root.length);
    return folders.map((folder) => `${folder}/__init__.py`).filter((each) => each !== path && this.#exists(each));
  }

  /** The folder of the outermost package that holds a file, or else the file's own. */
  topPackageOf(path: string): string {
    return parentOf(this.packagesAround(path).at(-1) ?? path);
  }

  #exists(path: string): boolean {
    const targets = this.#targets;
    const isMade = targets.generated.has(path) || targets.virtualFiles.has(path);
    // A folder that is excluded from the tree may still have targets.
    return this.#tree.files.has(path) || isMade || targets.ownersOf(path).length > 0;
  }

  #fileAt(stem: string): string | undefined {
    return [joinParts(stem, "__init__.py"), `${stem}.py`].find((path) => this.#exists(path));
  }

  /** A folder alone is no match, or one named `redis` would hide that distribution. */
  #match(root: string, { module, names, need, level }: Import): Match | undefined {
    const members = names.flatMap((name) => this.#fileAt(joinParts(root, ...module, name)) ?? []);
    // The last parts of a string are often not modules, but one part alone could be a file's name, as in "main.py".
    const fewest = need === "mentioned" ? Math.min(2, module.length) : level > 0 ? 0 : 1;
    for (let count = module.length; count >= fewest; count--) {
      const file = this.#fileAt(joinParts(root, ...module.slice(0, count)));
      if (!file) continue;
      const isWhole =
        count === module.length ||
        members.length > 0 ||
        !file.endsWith("__init__.py") ||
        this.#tree.isFolder(joinParts(root, ...module));
      return { files: [file, ...members], isWhole };
    }
    return members.length > 0 ? { files: members, isWhole: true } : undefined;
  }

  /** The roots that have a module: this project's own first, and then those of the projects that it requires. */
  #sharedRoots(path: string, top: string): string[] {
    const own = this.#projects.of(path);
    const required = own.requirements().map(nameInRequirement);
    const rank = (root: string): number => {
      const project = this.#projects.of(root);
      return project === own ? 2 : Number(required.includes(project.name ?? ""));
    };
    return (this.#rootsByTopName.get(top) ?? []).toSorted((a, b) => rank(b) - rank(a));
  }

  resolve(path: string, wanted: Import): Resolution {
    const result = (outcome: Resolution["outcome"], files: string[] = [], extraRoot?: string): Resolution => ({
      import: wanted,
      outcome,
      files,
      extraRoot,
    });
    if (wanted.level > 0) {
      const base = ancestry(path)[wanted.level];
      const match = base === undefined ? undefined : this.#match(base, wanted);
      return result(match?.isWhole ? "found" : "broken", match?.files);
    }
    const [top = ""] = wanted.module;
    const own = [this.rootOf(path), ""];
    let partial: Match | undefined;
    const search = (roots: readonly string[]): Resolution | undefined => {
      for (const root of roots) {
        const match = this.#match(root, wanted);
        const isOnPath = own.includes(root) || match?.files.some((file) => this.rootOf(file) === root);
        if (!match || (!isOnPath && wanted.need === "mentioned")) continue;
        if (match.isWhole || wanted.need === "mentioned")
          return result("found", match.files, isOnPath ? undefined : root);
        if (isOnPath) partial ??= match;
      }
      return undefined;
    };
    const near = search([...this.#projects.pytestPathFor(path), ...own]);
    if (near || (!partial && isStandard(top))) return near ?? result("found");
    if (this.#distributions.providing(wanted.module).length > 0) return result("outside", partial?.files);
    // A script's folder is on its path, and so is a test's under pytest. Any folder above may be meant as a root too.
    const [folder = "", ...above] = ancestry(parentOf(path));
    const guesses = above.concat(folder).flatMap((each) => [each, joinParts(each, "src")]);
    const far = search([
      ...(this.#tree.isPackage(folder) ? [] : [folder]),
      ...this.#sharedRoots(path, top),
      ...guesses,
    ]);
    return far ?? result(partial ? "broken" : "outside", partial?.files);
  }

  /** Whether the name is a folder of Python with no `__init__.py`, which imports as an empty package. */
  isBareFolder(path: string, module: readonly string[]): boolean {
    const roots = [this.rootOf(path), "", ...(this.#rootsByTopName.get(module[0] ?? "") ?? [])];
    return roots.some((root) => this.#tree.holdsPython(joinParts(root, ...module)));
  }

  /** For each file of the repository, those that import it. */
  importers(): ReadonlyMap<string, readonly string[]> {
    if (this.#importers) return this.#importers;
    const importers = new Map<string, string[]>();
    this.#importers = importers;
    for (const path of [...this.#tree.files].filter(isPython)) {
      const loaded = this.resolutionsOf(path).flatMap(({ files, import: { need } }) =>
        need === "mentioned" ? [] : files,
      );
      for (const file of new Set(loaded)) if (file !== path) addTo(importers, file, path);
    }
    return importers;
  }
}
