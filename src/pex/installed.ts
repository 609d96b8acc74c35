// A pex installed at a fixed place, as in an image. The bootstrap lays it out, since it is what runs it from there.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import type { Interpreter } from "../python/interpreter.ts";
import { runProgram } from "../python/subprocess.ts";
import { minorVersion } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { BOOTSTRAP_DIR } from "../support/installation.ts";
import { compileIgnoringErrors } from "./first-party.ts";
import { isModule } from "./format.ts";

interface Placement {
  /** The absolute path that the directory will have. A pex whose setting `installed` is this starts the program. */
  readonly at: string;
  /** The real path that the interpreter will have. */
  readonly interpreter: string;
  /** That interpreter's version, as in `3.13` or `3.13t`. The default is that of `python`. */
  readonly version?: string;
  /** A Python on this machine. Only if it has that minor version can it compile what the pex has no bytecode for. */
  readonly python: Interpreter;
}

const MODULES_AT_ONCE = 500;

async function addBytecode(directory: string, { at, python }: Placement): Promise<void> {
  const bytecodePath = (path: string): string =>
    join(directory, dirname(path), "__pycache__", `${basename(path, ".py")}.${python.cacheTag}.pyc`);
  const pending = readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && isModule(entry.name))
    .map((entry) => relative(directory, join(entry.parentPath, entry.name)))
    .filter((path) => /^(lib|plzpex\/code)\//.test(path) && !existsSync(bytecodePath(path)));
  while (pending.length > 0) {
    const paths = pending.splice(0, MODULES_AT_ONCE);
    const sources = paths.map((path) => ({ path: join(at, path), bytes: readFileSync(join(directory, path)) }));
    const compiled = await compileIgnoringErrors(python, sources);
    for (const [i, path] of paths.map(bytecodePath).entries()) {
      if (!compiled[i]) continue;
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, compiled[i]);
    }
  }
}

/**
 * Fills the new `directory` with a pex's distributions or with its first-party code, installed and byte-compiled.
 * The two share no file. The distributions depend only on the pex's wheels and on `placement`.
 */
export async function layOut(
  scope: "deps" | "srcs",
  pex: string,
  directory: string,
  placement: Placement,
): Promise<void> {
  const { at, interpreter, python } = placement;
  const { version = minorVersion(python) + (python.abi.endsWith("t") ? "t" : "") } = placement;
  const tool = [python.executable, "-IS", BOOTSTRAP_DIR, "--tool", "layer", `--at=${at}`, `--python=${interpreter}`];
  const { status, stderr } = await runProgram([...tool, `--version=${version}`, "--", scope, pex, directory], {
    env: { LC_ALL: "C.UTF-8" },
  });
  if (status !== 0) throw new Failure("build", stderr.replace(/^layer: error: /, "").trim());
  if (version.replace("t", "") === minorVersion(python)) await addBytecode(directory, placement);
}
