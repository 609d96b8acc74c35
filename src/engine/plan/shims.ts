// Version managers put shims on PATH that choose a program each time they run. The shim never changes, so only
// what it leads to can identify a tool.
import { basename, dirname, join } from "node:path";
import type { FileSystem } from "../../fs/file-system.ts";
import { Failure } from "../../support/failure.ts";

export interface ShimContext {
  readonly root: string;
  readonly fs: FileSystem;
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** `dead` has nothing selected to run, and `system` defers to the rest of PATH. */
export type ShimTarget = { readonly path: string } | "dead" | "system";

function askManager({ fs, root }: ShimContext, manager: string, name: string): ShimTarget {
  try {
    const path = fs.exec([manager, "which", name], root).trim();
    return path.startsWith("/") ? { path } : "dead";
  } catch (error) {
    if (error instanceof Failure) return "dead";
    throw error;
  }
}

function selectedByPyenv({ fs, root, env }: ShimContext, pyenvRoot: string): string[] {
  if (env.PYENV_VERSION) return env.PYENV_VERSION.split(":");
  let text: string | undefined;
  for (let dir = root, above = ""; text === undefined && dir !== above; [above, dir] = [dir, dirname(dir)]) {
    text = fs.read(join(dir, ".python-version"))?.toString();
  }
  text ??= fs.read(join(pyenvRoot, "version"))?.toString() ?? "";
  const versions = text.match(/^[ \t]*[^#\s]\S*/gm)?.map((line) => line.trim());
  return versions ?? ["system"];
}

/** `pyenv which` takes longer than a whole no-op build, so it is asked only about versions that are not folder names. */
function followPyenv(context: ShimContext, shim: string, manager: string): ShimTarget {
  const pyenvRoot = dirname(dirname(shim));
  const name = basename(shim);
  for (const version of selectedByPyenv(context, pyenvRoot)) {
    if (version === "system") return "system";
    const home = join(pyenvRoot, "versions", version);
    if (context.fs.kind(home) !== "directory") return askManager(context, manager, name);
    if (context.fs.kind(join(home, "bin", name)) === "file") return { path: join(home, "bin", name) };
  }
  return "dead";
}

/** Nothing if `path` is not a shim. `realPath` is where its links lead. */
export function followShim(context: ShimContext, path: string, realPath: string): ShimTarget | undefined {
  if (basename(realPath) === "mise" && basename(path) !== "mise") return askManager(context, realPath, basename(path));
  if (basename(dirname(realPath)) !== "shims") return undefined;
  const script = context.fs.read(realPath)?.toString("utf8", 0, 4096) ?? "";
  const [, quoted, bare] = /^\s*exec (?:"([^"]+)"|(\S+)) exec /m.exec(script) ?? [];
  const manager = quoted ?? bare;
  if (!script.startsWith("#!") || manager === undefined) return undefined;
  if (basename(manager) === "pyenv") return followPyenv(context, realPath, manager);
  return askManager(context, manager, basename(realPath));
}
