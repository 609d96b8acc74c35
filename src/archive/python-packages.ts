import { parentOf } from "../fs/paths.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";

const IMPORTABLE = /^(.*?)(?:\.pyc?|(?:\.[^./]+)?\.so)$/;

function addWithParents(folders: Set<string>, folder: string, roots?: ReadonlySet<string>): void {
  for (let each = folder; each !== "" && each !== "." && !folders.has(each); each = parentOf(each)) {
    if (roots?.has(each)) return;
    folders.add(each);
  }
}

/** Fails if one name would have to be both a file and a folder. */
export function checkFolders(files: ReadonlyMap<string, unknown>): void {
  const folders = new Set<string>();
  for (const name of files.keys()) addWithParents(folders, parentOf(name));
  for (const folder of folders) {
    if (files.has(folder)) {
      throw new Failure("build", `\`${folder}\` would be both a file and a directory in the pex`, {
        hint: "rename one of them, or depend on only one",
      });
    }
  }
}

/** A folder of first-party code, and the path by which it is imported: `lib/format/src/format` may be `format`. */
interface PackageFolder {
  readonly path: string;
  readonly importedAs: string;
}

/**
 * The folders that need an `__init__.py`: `packages`, and those between a Python file and its import root. One whose
 * name another root has too gets none, so that it gives way to a real package or shares a namespace.
 */
export function foldersWithoutInit(
  files: Iterable<string>,
  packages: Iterable<string>,
  importRoots: ReadonlySet<string> = new Set(),
): PackageFolder[] {
  const folders = new Set<string>();
  const modules = new Set<string>();
  for (const name of files) {
    const module = name.endsWith(".py") ? name.slice(0, -3) : IMPORTABLE.exec(name)?.[1];
    if (module === undefined || name.includes("__pycache__/")) continue;
    modules.add(module);
    addWithParents(folders, parentOf(name), importRoots);
  }
  const holdsARoot = (folder: string): boolean => [...importRoots].some((root) => root.startsWith(`${folder}/`));
  for (const folder of packages) if (!holdsARoot(folder)) addWithParents(folders, folder, importRoots);

  const taken = importRoots.size > 0 ? repeatedNames([...folders, ...modules], importRoots) : new Set();
  return [...folders]
    .filter((folder) => !modules.has(`${folder}/__init__`) && !modules.has(folder))
    .sort(compareText)
    .map((path) => ({ path, importedAs: importedPath(path, importRoots) }))
    .filter(({ importedAs }) => !taken.has(importedAs));
}

export function importedPath(path: string, importRoots: ReadonlySet<string>): string {
  let root = parentOf(path);
  while (root !== "" && !importRoots.has(root)) root = parentOf(root);
  return root === "" ? path : path.slice(root.length + 1);
}

function repeatedNames(paths: readonly string[], importRoots: ReadonlySet<string>): Set<string> {
  const [seen, repeated] = [new Set<string>(), new Set<string>()];
  for (const path of paths) {
    const name = importedPath(path, importRoots);
    (seen.has(name) ? repeated : seen).add(name);
  }
  return repeated;
}
