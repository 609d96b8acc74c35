import { Failure } from "./failure.ts";

/** In Go's spelling, as Please has it: `linux`, `darwin`; `amd64`, `arm64`. */
export interface Platform {
  readonly os: string;
  readonly arch: string;
}

const GO_ARCH_OF_NODE: Readonly<Record<string, string>> = { x64: "amd64", ia32: "386" };

export const HOST_PLATFORM: Platform = { os: process.platform, arch: GO_ARCH_OF_NODE[process.arch] ?? process.arch };

export const platformName = ({ os, arch }: Platform): string => `${os}_${arch}`;

export function parsePlatform(name: string): Platform {
  const [, os, arch] = /^([a-z0-9]+)_([a-z0-9_]+)$/.exec(name) ?? [];
  if (os === undefined || arch === undefined) {
    throw new Failure("usage", `\`${name}\` is not a platform`, { hint: "write it as OS_ARCH, such as `linux_arm64`" });
  }
  return { os, arch };
}

export type Environment = Readonly<Record<string, string | undefined>>;
