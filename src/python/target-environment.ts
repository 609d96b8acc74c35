/** What decides which platform tags fit. Versions are the C library's, or macOS's. */
export type System =
  | { readonly kind: "glibc" | "musl" | "macos"; readonly version: string; readonly arch: string }
  | { readonly kind: "other"; readonly tag: string };

/** The values of the environment markers, such as `sys_platform`. */
export type MarkerValues = Readonly<Record<string, string>>;

/** A Python that code is meant to run on. It need not be on this machine. */
export interface PythonTarget {
  /** As `sys.implementation.name`: `cpython`. */
  readonly implementation: string;
  readonly version: readonly [major: number, minor: number, micro: number];
  /** As in wheel tags: `cp311`, `cp313t`. */
  readonly abi: string;
  readonly system: System;
  readonly markers: MarkerValues;
  /** Every wheel tag that fits, best first, where the user has listed them. */
  readonly tags?: readonly string[];
}

/** `3.11`. */
export function minorVersion({ version }: PythonTarget): string {
  return `${version[0]}.${version[1]}`;
}

/** `CPython 3.11.7 on linux x86_64 (glibc 2.36)`, for messages. */
export function describeTarget({ markers, version, system }: PythonTarget): string {
  const place =
    system.kind === "other" ? system.tag : `${markers.sys_platform} ${system.arch} (${system.kind} ${system.version})`;
  return `${markers.platform_python_implementation} ${version.join(".")} on ${place}`;
}

/** The usual name of the target's interpreter, such as `python3.13t`. */
export function programName(target: PythonTarget): string {
  const family = target.implementation === "cpython" ? "python" : target.implementation;
  return family + minorVersion(target) + (/\dt$/.test(target.abi) ? "t" : "");
}
