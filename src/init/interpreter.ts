// Finds the Python that a project asks for, in `.python-version` or `requires-python`.
import { delimiter, join } from "node:path";
import { realFileSystem } from "../fs/file-system.ts";
import { findProgram, type Interpreter, probeInterpreter } from "../python/interpreter.ts";
import { runProgram } from "../python/subprocess.ts";
import { parseSpecifiers, satisfies } from "../python/version.ts";
import { Failure, ignoreFailure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import type { Projects } from "../tidy/projects.ts";
import type { SourceTree } from "../tidy/source-tree.ts";

export interface PythonChoice {
  readonly python: Interpreter;
  /** `python3`, or `python3.12` if `python3` is the wrong version. */
  readonly name: string;
  /** False if only its path finds it, as with the Pythons that uv installs. */
  readonly isOnPath: boolean;
}

const MINORS = Array.from({ length: 9 }, (_, i) => 16 - i);

async function* installedElsewhere(root: string, range: string, env: Environment): AsyncGenerator<string> {
  const uv = findProgram("uv", env.PATH);
  const found =
    uv && (await runProgram([uv, "python", "find", "--system", "--no-python-downloads", range], { env, cwd: root }));
  if (found && found.status === 0) yield found.stdout.trim();
  const versions = join(env.PYENV_ROOT ?? join(env.HOME ?? "/", ".pyenv"), "versions");
  for (const { name } of realFileSystem.list(versions) ?? []) yield join(versions, name, "bin", "python3");
}

async function search(root: string, range: string, env: Environment): Promise<PythonChoice | undefined> {
  const suits = (python: Interpreter | undefined): python is Interpreter =>
    python !== undefined && satisfies(python.version.join("."), parseSpecifiers(range) ?? []);
  for (const name of ["python3", ...MINORS.map((minor) => `python3.${minor}`)]) {
    const python = await probeInterpreter(name, env).catch(ignoreFailure);
    if (suits(python)) return { python, name, isOnPath: true };
  }
  for await (const path of installedElsewhere(root, range, env)) {
    const python = await probeInterpreter(path, env).catch(ignoreFailure);
    if (suits(python)) return { python, name: `python3.${python.version[1]}`, isOnPath: false };
  }
  return undefined;
}

/** `buildPath` is searched before the user's own, as it is in a build. */
export async function choosePython(
  tree: SourceTree,
  projects: Projects,
  buildPath: readonly string[],
  userEnv: Environment,
): Promise<PythonChoice> {
  const env = { ...userEnv, PATH: [...buildPath, userEnv.PATH].join(delimiter) };
  const ranges = projects.all().map(({ description }) => description.text("project.requires-python"));
  const required = ranges[0] ?? ranges.find(Boolean) ?? ">=3.8";
  const pinned = /^[^#\n]*?(3\.\d+)/m.exec(tree.read(".python-version")?.text ?? "")?.[1];
  const choice =
    (pinned && (await search(tree.root, `==${pinned}.*`, env))) || (await search(tree.root, required, env));
  if (choice) return choice;
  throw new Failure("build", `this project needs Python ${required}, and there is none on this machine`, {
    hint: `install one, as with \`uv python install${pinned ? ` ${pinned}` : ""}\`, then run \`plz init\` again`,
  });
}
