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

interface FoundPython {
  readonly python: Interpreter;
  /** `python3`, or `python3.12` if `python3` is the wrong version. */
  readonly name: string;
  /** False if only its path finds it, as with the Pythons that uv installs. */
  readonly isOnPath: boolean;
}

export interface PythonChoice extends FoundPython {
  /** The version in `.python-version`, if no such Python suits the project or is on this machine. */
  readonly unmetPin: string | undefined;
  /** Whether another program would do as well. */
  accepts(program: string): Promise<boolean>;
}

const MINORS = Array.from({ length: 9 }, (_, i) => 16 - i);
const PATCHES = Array.from({ length: 40 }, (_, i) => i);

async function* installedElsewhere(root: string, range: string, env: Environment): AsyncGenerator<string> {
  const uv = findProgram("uv", env.PATH);
  const found =
    uv && (await runProgram([uv, "python", "find", "--system", "--no-python-downloads", range], { env, cwd: root }));
  if (found && found.status === 0) yield found.stdout.trim();
  const versions = join(env.PYENV_ROOT ?? join(env.HOME ?? "/", ".pyenv"), "versions");
  for (const { name } of realFileSystem.list(versions) ?? []) yield join(versions, name, "bin", "python3");
}

const suits = (python: Interpreter | undefined, range: string): python is Interpreter =>
  python !== undefined && satisfies(python.version.join("."), parseSpecifiers(range) ?? []);

async function search(root: string, range: string, env: Environment): Promise<FoundPython | undefined> {
  // Starting one of pyenv's shims takes long, so only the versions that could suit are tried.
  const specifiers = parseSpecifiers(range) ?? [];
  const minors = MINORS.filter((minor) => PATCHES.some((patch) => satisfies(`3.${minor}.${patch}`, specifiers)));
  for (const name of ["python3", ...minors.map((minor) => `python3.${minor}`)]) {
    const python = await probeInterpreter(name, env).catch(ignoreFailure);
    if (suits(python, range)) return { python, name, isOnPath: true };
  }
  if (minors.length === 0) return undefined;
  for await (const path of installedElsewhere(root, range, env)) {
    const python = await probeInterpreter(path, env).catch(ignoreFailure);
    if (suits(python, range)) return { python, name: `python3.${python.version[1]}`, isOnPath: false };
  }
  return undefined;
}

interface Wishes {
  readonly required: string;
  /** As `.python-version` has it: `3.12` or `3.12.4`. */
  readonly pinned: string | undefined;
}

/** From the most exact to the least. */
function rangesFor({ required, pinned }: Wishes): string[] {
  const minor = pinned?.split(".", 2).join(".");
  const pins = pinned ? [...(pinned === minor ? [] : [`==${pinned}`]), `==${minor}.*`] : [];
  return [...pins.map((pin) => `${pin},${required}`), required];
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
  const pinned = /^[^#\n]*?(3\.\d+(\.\d+)?)/m.exec(tree.read(".python-version")?.text ?? "")?.[1];
  for (const range of rangesFor({ required, pinned })) {
    const found = await search(tree.root, range, env);
    if (!found) continue;
    const version = found.python.version.join(".");
    const unmetPin = pinned && !`${version}.`.startsWith(`${pinned}.`) ? pinned : undefined;
    const accepts = async (program: string) => suits(await probeInterpreter(program, env).catch(ignoreFailure), range);
    return { ...found, unmetPin, accepts };
  }
  const wanted = pinned && satisfies(pinned, parseSpecifiers(required) ?? []) ? pinned : `"${required}"`;
  throw new Failure("build", `this project needs Python ${required}, and there is none on this machine`, {
    hint: `install one, as with \`uv python install ${wanted}\`, then run \`plz init\` again`,
  });
}
