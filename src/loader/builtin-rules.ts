// Locates the rules that come with plzpex.
import { join } from "node:path";
import type { FileSystem } from "../fs/file-system.ts";
import { INSTALL_ROOT } from "../support/installation.ts";

export const CORE_RULES_DIR = join(INSTALL_ROOT, "build_defs", "core");

/** By name, with their roots. */
export const BUILTIN_PLUGINS: ReadonlyMap<string, string> = new Map([
  ["python", INSTALL_ROOT],
  ["shell", join(INSTALL_ROOT, "plugins", "shell")],
  ["cc", join(INSTALL_ROOT, "plugins", "cc")],
]);

/** Every file and directory that affects what those rules do. */
export function builtinRulePaths(fs: FileSystem): string[] {
  const roots = [...BUILTIN_PLUGINS.values()];
  const directories = [CORE_RULES_DIR, ...roots.map((root) => `${root}/build_defs`)];
  const files = directories.flatMap((directory) =>
    (fs.list(directory) ?? []).map(({ name }) => `${directory}/${name}`),
  );
  return [...roots.map((root) => `${root}/.plzconfig`), ...directories, ...files];
}
