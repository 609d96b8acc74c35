// Paths as text, with `/` between their parts. The empty path is the top of a tree, such as the repository's root.

/** Whether `path` is `folder` or lies below it. */
export function isWithin(path: string, folder: string): boolean {
  if (!path.startsWith(folder)) return false;
  return path.length === folder.length || path[folder.length] === "/" || folder === "" || folder.endsWith("/");
}

/** `path` as seen from `folder`. A path that lies elsewhere is given back as it is. */
export function relativeIfBelow(path: string, folder: string): string {
  return path[folder.length] === "/" && path.startsWith(folder) ? path.slice(folder.length + 1) : path;
}

export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")));

export function expandHome(path: string, env: { readonly HOME?: string }): string {
  return isWithin(path, "~") ? (env.HOME ?? "~") + path.slice(1) : path;
}

/** The path itself, then each folder above it, ending with the root. */
export function ancestry(path: string): string[] {
  const paths = [path];
  for (let at = path; at !== ""; at = parentOf(at)) paths.push(parentOf(at));
  return paths;
}
