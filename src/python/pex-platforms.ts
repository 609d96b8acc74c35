// The pex tool's two ways to name a Python on another machine.

import { Failure } from "../support/failure.ts";
import { parseJson } from "../support/text.ts";
import { namedTarget } from "./platforms.ts";
import type { PythonTarget, System } from "./target-environment.ts";
import { expandTags } from "./wheel-name.ts";

const OLDER_MANYLINUX: Readonly<Record<string, string>> = { 1: "2_5", 2010: "2_12", 2014: "2_17" };
const SYSTEM_KINDS = { manylinux: "glibc", musllinux: "musl", macosx: "macos" } as const;
const ABBREVIATED = /^(.+)-(cp|pp)-3\.?(\d\d?)(?:\.(\d+))?-(\w+)$/;

function systemOfTag(tag: string): System | undefined {
  const modern = tag.replace(/^manylinux(\d+)/, (_, name: string) => `manylinux_${OLDER_MANYLINUX[name]}`);
  const [, family, major, minor, arch] = /^(manylinux|musllinux|macosx)_(\d+)_(\d+)_(\w+)$/.exec(modern) ?? [];
  if (family && arch) {
    return { kind: SYSTEM_KINDS[family as keyof typeof SYSTEM_KINDS], version: `${major}.${minor}`, arch };
  }
  return tag.startsWith("freebsd_") ? { kind: "other", tag } : undefined;
}

/** `manylinux2014_aarch64-cp-3.12-cp312`. As for pex, a plain `linux` means `manylinux2014`. */
export function parsePexPlatform(text: string): PythonTarget {
  const [, place = "", short, minor, micro = "0", abi = ""] = ABBREVIATED.exec(text.toLowerCase()) ?? [];
  const system = systemOfTag(place.replace(/[-.]/g, "_").replace(/^linux_/, "manylinux2014_"));
  if (!system) {
    throw new Failure("usage", `\`${text}\` is not a platform that a pex can be built for`, {
      hint: "write Linux, macOS or FreeBSD as in `manylinux_2_28_aarch64-cp-3.12-cp312` or `macosx_14_0_arm64-cp-312-cp312`",
    });
  }
  return namedTarget({
    implementation: short === "pp" ? "pypy" : "cpython",
    version: [3, Number(minor), Number(micro)],
    // An ABI may be given by its flags alone, and `m` has meant nothing since 3.8.
    abi: /^[dmtu]+$/.test(abi) ? `cp3${minor}${abi.replace(/[mu]/g, "")}` : abi,
    system,
  });
}

const isText = (value: unknown): value is string => typeof value === "string";

/** JSON with `marker_environment` and `compatible_tags`, as `pex3 interpreter inspect --markers --tags` prints it. */
export function parseCompletePlatform(json: string, shownAs: string): PythonTarget {
  const refuse = (fault: string): never => {
    throw new Failure("usage", `the complete platform \`${shownAs}\` ${fault}`, {
      hint: "make it on the other machine with `pex3 interpreter inspect --markers --tags`",
    });
  };
  const described = parseJson(json) as { marker_environment?: object; compatible_tags?: unknown } | null | undefined;
  if (described === undefined) return refuse("is not JSON");
  const markers = Object.fromEntries(Object.entries(described?.marker_environment ?? {}).filter(([, v]) => isText(v)));
  const [, minor, micro = "0"] =
    /^3\.(\d+)(?:\.(\d+))?/.exec(markers.python_full_version ?? markers.python_version) ?? [];
  if (!minor) return refuse("has no `marker_environment` that gives a version of Python 3");
  const listed = described?.compatible_tags;
  if (!Array.isArray(listed) || !listed.every(isText)) return refuse("has no list of `compatible_tags`");
  const tags = listed.flatMap((tag) => expandTags(tag.toLowerCase()));
  const places = tags.map((tag) => tag.split("-")[2] ?? "");
  const plainLinux = places.map((place) => place.replace(/^linux_/, "manylinux_2_0_"));
  const system = [...places, ...plainLinux].find(systemOfTag);
  const python = {
    implementation: markers.implementation_name ?? "cpython",
    version: [3, Number(minor), Number(micro)] as const,
    abi: tags[0]?.split("-")[1] ?? "",
    system: systemOfTag(system ?? "") ?? refuse("has no tag for Linux, macOS or FreeBSD"),
  };
  return { ...python, tags, markers: { ...namedTarget(python).markers, ...markers } };
}
