// Python packages that tests run as tools or compare with.
import { delimiter, join } from "node:path";
import { madeOnce } from "./downloads.ts";
import { PYTHON } from "./pythons.ts";

const PINS = { uv: "uv==0.13.15", pex: "pex==2.105.2" };

const binOfVenv = (requirements: string[], python: string, install: string[]): string =>
  join(
    madeOnce("venv", [
      [python, "-m", "venv", "--without-pip", "."],
      [...install, ...requirements],
    ]),
    "bin",
  );

/** The path of `uv` or `pex`. */
export function pythonTool(name: keyof typeof PINS): string {
  const pip = [PYTHON, "-m", "pip", "--python", "bin/python", "install", "--quiet"];
  return join(binOfVenv([PINS[name]], PYTHON, pip), name);
}

/** The `bin` directory of a virtual environment that holds the requirements, which should be pinned. */
export function venvWith(requirements: string[], { python = PYTHON, compile = false } = {}): string {
  const uv = [pythonTool("uv"), "pip", "install", "--quiet", "--python", "bin/python", "--link-mode=copy"];
  return binOfVenv(requirements, python, compile ? [...uv, "--compile-bytecode"] : uv);
}

/** Puts uv last on a temporary repository's PATH, so that plz fetches with it, which is quicker than with pip. */
export function withUv<R extends { env: NodeJS.ProcessEnv }>(repo: R): R {
  repo.env.PATH = [repo.env.PATH, join(pythonTool("uv"), "..")].join(delimiter);
  return repo;
}
