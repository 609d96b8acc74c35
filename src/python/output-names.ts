// The names by which the Python rules in build_defs and the tools recognise each other's outputs.

export const OUTPUT_SUFFIX = {
  /** A library's compiled and compressed files. */
  fragment: ".pex.zip",
  /** An interpreter that is packed for a pex to embed. */
  embeddedPython: ".pex.python",
  /** A binary's data files, for an image. */
  data: ".data.tar",
  /** A list of what to fetch, for any platform. */
  pins: ".pins",
  wheel: ".whl",
  /** A folder of wheels from a lock. */
  wheels: ".wheels",
  /** A folder of wheels that are used only if nothing else provides their distributions. */
  fallback: ".fallback",
  /** A folder that holds a folder of wheels for each Python version. */
  variants: ".variants",
} as const;

/** The folder in a pex that holds its wheels. */
export const DEPS_FOLDER = ".deps/";

/** An extension module among the sources, as an editable install leaves it. */
export const isBuiltInPlace = (path: string): boolean => /\.(abi3|cpython-\d+t?-[\w-]+)\.so$/.test(path);
