// Which wheels a Python can use, and which it prefers.
import type { PythonTarget, System } from "./target-environment.ts";
import { parseWheelName } from "./wheel-name.ts";

const OLDER_MANYLINUX_NAMES: Readonly<Record<number, string>> = { 17: "2014", 12: "2010", 5: "1" };
const SHORT_NAMES: Readonly<Record<string, string>> = { cpython: "cp", pypy: "pp" };

function countDown(from: number, to: number): number[] {
  return Array.from({ length: Math.max(from - to + 1, 0) }, (_, i) => from - i);
}

function glibcTags(minor: number, arch: string): string[] {
  return countDown(minor, arch === "x86_64" || arch === "i686" ? 5 : 17).flatMap((each) => {
    const older = OLDER_MANYLINUX_NAMES[each];
    return [`manylinux_2_${each}_${arch}`, ...(older ? [`manylinux${older}_${arch}`] : [])];
  });
}

function macosTags(major: number, minor: number, arch: string): string[] {
  const formats =
    arch === "x86_64" ? [arch, "intel", "fat64", "fat3", "universal2", "universal"] : [arch, "universal2"];
  const beforeArm = arch === "x86_64" ? formats : ["universal2"];
  return [
    ...countDown(major, 11).flatMap((each) => formats.map((format) => `macosx_${each}_0_${format}`)),
    ...countDown(major > 10 ? 16 : minor, 4).flatMap((each) => beforeArm.map((name) => `macosx_10_${each}_${name}`)),
  ];
}

/** Best first. */
function platformTags(system: System): string[] {
  if (system.kind === "other") return [system.tag];
  const { kind, version, arch } = system;
  const [major = 0, minor = 0] = version.split(".").map((part) => Number.parseInt(part, 10));
  if (kind === "macos") return macosTags(major, minor, arch);
  const portable =
    kind === "glibc" ? glibcTags(minor, arch) : countDown(minor, 0).map((each) => `musllinux_${major}_${each}_${arch}`);
  return [`linux_${arch}`, ...portable];
}

/** Every `python-abi-platform` that fits, best first. */
export function compatibleTags(target: Omit<PythonTarget, "markers">): readonly string[] {
  if (target.tags) return target.tags;
  const [major, minor] = target.version;
  const short = SHORT_NAMES[target.implementation] ?? target.implementation;
  const python = `${short}${major}${minor}`;
  const stableAbi = /\dt/.test(target.abi) ? "abi3t" : "abi3";
  const stable = short === "cp" ? countDown(minor, 2).map((each) => `cp${major}${each}-${stableAbi}`) : [];
  const generic = [minor, "", ...countDown(minor - 1, 0)].map((each) => `py${major}${each}-none`);
  const pairs = [`${python}-${target.abi}`, ...stable.slice(0, 1), `${python}-none`, ...stable.slice(1), ...generic];
  const platforms = platformTags(target.system);
  return [
    ...pairs.flatMap((pair) => platforms.map((platform) => `${pair}-${platform}`)),
    ...[`${short === "pp" ? "pp3" : python}-none`, ...generic].map((pair) => `${pair}-any`),
  ];
}

/** Whether a wheel that has these tags runs on the target. */
export function wheelFits(tags: readonly string[], target: PythonTarget): boolean {
  const fitting = compatibleTags(target);
  return tags.some((tag) => fitting.includes(tag));
}

/** Of several wheels of one release, the one that an installer would take. */
export function bestWheel<T extends { readonly fileName: string }>(
  wheels: readonly T[],
  tags: readonly string[],
): T | undefined {
  const ranks = new Map(tags.map((tag, rank) => [tag, rank]));
  const fitting = wheels.flatMap((wheel) => {
    const name = parseWheelName(wheel.fileName);
    const rank = Math.min(...(name?.tags ?? []).map((tag) => ranks.get(tag) ?? Infinity));
    return rank === Infinity ? [] : [{ wheel, rank, build: Number.parseInt(name?.build ?? "-1", 10) }];
  });
  return fitting.sort((a, b) => a.rank - b.rank || b.build - a.build)[0]?.wheel;
}
