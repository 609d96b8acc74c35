import { accessSync, constants, statSync } from "node:fs";
import { release } from "node:os";
import { delimiter, join, resolve } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { sha256 } from "../fs/digest.ts";
import { readFileIfPresent, readStart, writeFileAtomically } from "../fs/read-write.ts";
import { settledStamp } from "../fs/stamp.ts";
import { getOrAdd } from "../support/collections.ts";
import { forOneCommand } from "../support/command-scope.ts";
import { Failure, unlessSystemError } from "../support/failure.ts";
import { helperScript, installedIdentity } from "../support/installation.ts";
import type { Environment } from "../support/platform.ts";
import { parseJson } from "../support/text.ts";
import { userCacheDir } from "../support/user-cache.ts";
import type { PythonTarget } from "./target-environment.ts";

/** A Python on this machine. */
export interface Interpreter extends PythonTarget {
  /** Absolute, and never a shim. */
  readonly executable: string;
  /** The first four bytes of its `.pyc` files, in hex. */
  readonly magic: string;
  /** As in `__pycache__/mod.cpython-311.pyc`. */
  readonly cacheTag: string;
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The absolute path of a program given by path or, with no `/`, by its name on `searchPath`. */
export function findProgram(program: string, searchPath: string | undefined, cwd = "."): string | undefined {
  const dirs = program.includes("/") ? [""] : (searchPath ?? "").split(delimiter).filter(Boolean);
  return dirs.map((dir) => resolve(cwd, dir, program)).find(isProgram);
}

async function runProbe(path: string, env: Environment): Promise<Interpreter> {
  const { runProgram } = await import("./subprocess.ts");
  const { status, stdout, stderr } = await runProgram([path, "-I", "-S", "-B", helperScript("probe")], { env });
  const interpreter = status === 0 ? parseProbe(stdout.trimEnd().split("\n").at(-1)) : undefined;
  if (interpreter && interpreter.version[1] >= 8) return interpreter;
  const fault = interpreter ? `is Python ${interpreter.version.join(".")}` : "did not start as Python 3";
  throw new Failure("build", `\`${path}\` ${fault}, and Python 3.8 or later is needed`, {
    output: stderr,
    hint: "choose another with `interpreter`, or with `DefaultInterpreter` in .plzconfig",
  });
}

function parseProbe(text: string | undefined): Interpreter | undefined {
  const interpreter = parseJson(text ?? "") as Interpreter | undefined;
  return interpreter?.magic && interpreter.markers && interpreter.version ? interpreter : undefined;
}

async function cachedProbe(path: string, identity: string, env: Environment): Promise<Interpreter> {
  // A shim stands for another Python whenever its settings change, with no change to its own file.
  if (readStart(path, 2).toString() === "#!") return runProbe(path, env);
  const key = sha256(JSON.stringify([identity, release(), installedIdentity().digest]));
  const record = join(userCacheDir(env), "interpreters-v1", `${key}.json`);
  const cached = parseProbe(unlessSystemError(() => readFileIfPresent(record))?.toString());
  if (cached && isProgram(cached.executable)) return cached;
  const interpreter = await runProbe(path, env);
  unlessSystemError(() => writeFileAtomically(record, JSON.stringify(interpreter)));
  return interpreter;
}

const probed = forOneCommand(new Map<string, Promise<Interpreter>>());

/**
 * Describes `program`, a path or a name on `env.PATH`. `env` is the user's environment. The result is cached on
 * disk by the file's stamp, so that Python starts only the first time.
 */
export async function probeInterpreter(program: string, env: Environment): Promise<Interpreter> {
  const path = findProgram(program, env.PATH);
  if (!path) {
    throw new Failure("build", `cannot find the Python interpreter \`${program}\``, {
      hint: "install it, or choose another with `interpreter`, or with `DefaultInterpreter` in .plzconfig",
    });
  }
  const stamp = settledStamp(path);
  if (!stamp) return runProbe(path, env);
  const identity = JSON.stringify([path, stamp]);
  return getOrAdd(probed, identity, () => cachedProbe(path, identity, env));
}

/** Where a program named in a tool's arguments, such as `$TOOLS_PYTHON`, really lies. */
export function programOfCall(call: ToolCall, program: string): string {
  if (program.startsWith("/")) return program;
  return call.inputs().get(program)?.realPath ?? findProgram(program, call.env.PATH, call.dir) ?? program;
}

/** The interpreter that a tool was given as `$TOOLS_PYTHON`. */
export function interpreterOfCall(call: ToolCall, program: string): Promise<Interpreter> {
  return probeInterpreter(programOfCall(call, program), call.userEnv);
}
