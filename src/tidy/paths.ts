// Paths here are relative to the repository's root, which itself is the empty string.

export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")));
export const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
export const isUnder = (path: string, folder: string): boolean => folder === "" || `${path}/`.startsWith(`${folder}/`);
export const below = (path: string, folder: string): string => (folder === "" ? path : path.slice(folder.length + 1));
export const isPython = (path: string): boolean => path.endsWith(".py");

/** The path itself, then each folder above it, ending with the root. */
export function ancestry(path: string): string[] {
  const paths = [path];
  for (let at = path; at !== ""; at = parentOf(at)) paths.push(parentOf(at));
  return paths;
}
