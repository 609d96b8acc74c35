import { type FlagValues, LIST, TEXT } from "../support/arguments.ts";
import { targetsFor } from "./platforms.ts";
import type { PythonTarget } from "./target-environment.ts";

/** The flags by which a rule tells a tool what it builds for. */
export const TARGET_FLAGS = {
  platform: TEXT,
  "python-version": LIST,
  libc: TEXT,
  "macos-version": TEXT,
} as const;

export function targetsOf(
  host: PythonTarget,
  flags: FlagValues<typeof TARGET_FLAGS>,
): [PythonTarget, ...PythonTarget[]] {
  const { platform, libc, "python-version": pythonVersions, "macos-version": macosVersion } = flags;
  return targetsFor(host, { platform, pythonVersions, libc, macosVersion });
}
