// The names and settings of docs/pex-format.md.

import { statSync } from "node:fs";
import type { ToolInput } from "../action/tool.ts";
import { digestFile } from "../fs/digest.ts";
import { DEPS_FOLDER } from "../python/output-names.ts";

export const PEX_FORMAT = 1;
export const PREAMBLE_CONFIG = ".bootstrap/PLZ_PREAMBLE_CONFIG";
export const INDEX = ".bootstrap/INDEX";
export const BOOT = ".bootstrap/BOOT";
export const PEX_INFO = "PEX-INFO";
export const EMBEDDED_PYTHON = ".deps/python.zip";

export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };

/** A file to pack, under the path that it has in the repository. */
export interface PexInput extends ToolInput {
  readonly path: string;
}

export interface PreambleConfig {
  readonly interpreters: readonly string[];
  readonly fallback_interpreters?: readonly string[];
  readonly needs?: string;
  readonly interpreter_args?: readonly string[];
  readonly verbosity?: string;
}

/** The keys of `PEX-INFO` that the author of a pex chooses. */
export type ChosenSettings = {
  /** The file's path in the repository. */
  readonly main?: string;
  readonly entry_point?: string;
  readonly script?: string;
  /** Unset, it follows the libraries. True overrides them, but resources are real files all the same. */
  readonly zip_safe?: boolean;
  readonly import_roots?: readonly string[];
  readonly module_dir?: string;
  readonly requirements?: readonly string[];
  readonly interpreter_constraints?: readonly string[];
  readonly inherit_path?: string;
  readonly inject_args?: readonly string[];
  readonly inject_env?: Readonly<Record<string, string>>;
  readonly strip_pex_env?: boolean;
  readonly venv_bin_path?: string;
  readonly pex_root?: string;
  readonly pex_paths?: readonly string[];
  /** The folder of an image that holds the program, installed. Such a pex holds nothing itself. */
  readonly installed?: string;
  readonly debugger?: string;
  /** If it is set, the pex includes the test runners. */
  readonly test?: { readonly [key: string]: Json | undefined };
};

/** The wheels for one of several Pythons, by file name. */
export type Variant = { readonly python: string; readonly distributions: readonly string[] };

/** All of `PEX-INFO`. */
export type PexSettings = ChosenSettings & {
  readonly plzpex_format: number;
  readonly pex_hash: string;
  readonly bytecode: readonly string[];
  readonly stripped?: boolean;
  readonly distributions?: Readonly<Record<string, string>>;
  readonly variants?: readonly Variant[];
  readonly distribution_packages?: readonly string[];
  readonly inject_python_args?: readonly string[];
  readonly embedded_python?: string;
  readonly build_properties?: Readonly<Record<string, string>>;
};

/** The root's `__main__.py` is the bootstrap's, so a first-party one is renamed. */
export const memberName = (path: string): string => (path === "__main__.py" ? "__pex_main__.py" : path);

export const isReserved = (name: string): boolean =>
  name === PEX_INFO || name === "__pex__.py" || name.startsWith(".bootstrap/") || name.startsWith(DEPS_FOLDER);

export const isModule = (name: string): boolean => name.endsWith(".py");

/** Whether code may open the file by its path. That excludes bytecode and type hints. */
export const isResource = (name: string): boolean => !isModule(name) && !/\.py[ci]$|(^|\/)py\.typed$/.test(name);

/** The file at `realPath`, to be packed as `path`. */
export function fileInput(path: string, realPath: string): PexInput {
  let digest: string | undefined;
  const executable = (statSync(realPath).mode & 0o100) !== 0;
  return { path, realPath, executable, digest: () => (digest ??= digestFile(realPath)) };
}

/** `third_party/python/` is `third_party.python`. */
export function dottedName(folder: string): string {
  return folder.split(/[./]/).filter(Boolean).join(".");
}
