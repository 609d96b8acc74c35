import { execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** The real program behind `python3`, which may be a shim. */
export const PYTHON = execFileSync("python3", ["-Sc", "import sys; print(sys.executable)"], {
  encoding: "utf8",
}).trim();

/** One CPython for each minor version from 3.8 that pyenv has, oldest first; without pyenv, the default one. */
export function allPythons() {
  const versions = join(process.env.PYENV_ROOT ?? join(homedir(), ".pyenv"), "versions");
  const byMinor = new Map();
  for (const name of existsSync(versions) ? readdirSync(versions) : []) {
    const minor = Number(/^3\.(\d+)\.\d+$/.exec(name)?.[1]);
    if (minor >= 8) byMinor.set(minor, join(versions, name, "bin", "python3"));
  }
  if (byMinor.size === 0) {
    byMinor.set(Number(execFileSync(PYTHON, ["-Sc", "import sys; print(sys.version_info[1])"])), PYTHON);
  }
  return [...byMinor].sort(([a], [b]) => a - b).map(([minor, path]) => ({ version: `3.${minor}`, path }));
}
