import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";

const IMPORTABLE = /^(.*?)(?:\.pyc?|(?:\.[^./]+)?\.so)$/;

const parentOf = (path: string): string => path.slice(0, Math.max(path.lastIndexOf("/"), 0));

function addWithParents(folders: Set<string>, folder: string): void {
  for (let each = folder; each !== "" && each !== "." && !folders.has(each); each = parentOf(each)) folders.add(each);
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

/** The folders that need an `__init__.py`: those above Python files, and `packages`, unless a module has that name. */
export function foldersWithoutInit(files: Iterable<string>, packages: Iterable<string>): string[] {
  const folders = new Set<string>();
  const modules = new Set<string>();
  for (const name of files) {
    const module = name.endsWith(".py") ? name.slice(0, -3) : IMPORTABLE.exec(name)?.[1];
    if (module === undefined || name.includes("__pycache__/")) continue;
    modules.add(module);
    addWithParents(folders, parentOf(name));
  }
  for (const folder of packages) addWithParents(folders, folder);
  return [...folders].filter((folder) => !modules.has(`${folder}/__init__`) && !modules.has(folder)).sort(compareText);
}
