import { targetsFor } from "./platforms.ts";
import type { PythonTarget } from "./target.ts";

/** The flags by which a rule tells a tool what it builds for. */
export const TARGET_FLAGS = {
  platform: { type: "string" },
  "python-version": { type: "string", multiple: true },
  libc: { type: "string" },
  "macos-version": { type: "string" },
} as const;

export interface TargetFlags {
  readonly platform?: string | undefined;
  readonly "python-version"?: readonly string[] | undefined;
  readonly libc?: string | undefined;
  readonly "macos-version"?: string | undefined;
}

export function targetsOf(host: PythonTarget, flags: TargetFlags): [PythonTarget, ...PythonTarget[]] {
  const { platform, libc, "python-version": pythonVersions, "macos-version": macosVersion } = flags;
  return targetsFor(host, { platform, pythonVersions, libc, macosVersion });
}
