// Says with environment markers what a pex lock says with wheel tags, extras and lists of systems.
import { parseSpecifiers } from "../../../python/version.ts";
import { normaliseName } from "../../../python/wheel-name.ts";

const [ALWAYS, NEVER] = ['"" == ""', '"" != ""'];
const EXTRA_TEST = /\bextra\s*(==|!=)\s*["']([^"']*)["']|["']([^"']*)["']\s*(==|!=)\s*extra\b/g;
const SYSTEMS: Readonly<Record<string, string>> = { mac: "darwin", windows: "win32" };

export function allOf(...markers: readonly (string | undefined)[]): string | undefined {
  const given = markers.filter((marker) => marker !== undefined);
  return given.length > 1 ? given.map((marker) => `(${marker})`).join(" and ") : given[0];
}

export const extrasIn = (marker = ""): string[] => [
  ...new Set(Array.from(marker.matchAll(EXTRA_TEST), (match) => normaliseName(match[2] ?? match[3] ?? ""))),
];

/** What is left of a marker once the extra is known, or `false` if it plainly cannot hold. */
export function markerForExtra(marker: string | undefined, extra: string): string | undefined | false {
  const decided = marker?.replace(EXTRA_TEST, (_, operator, name, nameFirst, operatorLast) =>
    (normaliseName(name ?? nameFirst) === extra) === ((operator ?? operatorLast) === "==") ? ALWAYS : NEVER,
  );
  return decided?.includes(NEVER) && !/\bor\b/.test(decided) ? false : decided;
}

export const systemMarker = (system: string): string => `sys_platform == ${JSON.stringify(SYSTEMS[system] ?? system)}`;

export const pythonMarker = (range: string): string =>
  parseSpecifiers(range)
    ?.map(({ operator, version }) => `python_full_version ${operator} "${version}"`)
    .join(" and ") || ALWAYS;

/** For a tag such as `cp311-cp311-manylinux_2_36_x86_64`, as its three parts. */
export function platformMarker([python = "", , platform = ""]: readonly string[]): string {
  const minor = /^[a-z]+3(\d+)$/.exec(python)?.[1];
  const system = platform.startsWith("macosx")
    ? "mac"
    : platform.startsWith("win")
      ? "windows"
      : /linux/.exec(platform)?.[0];
  const machine = /(x86_64|aarch64|arm64|ppc64le|s390x|i686|armv7l)$/.exec(platform)?.[0];
  const parts = [
    minor && `python_version == "3.${minor}"`,
    system && systemMarker(system),
    machine && `platform_machine == "${machine}"`,
  ];
  return parts.filter(Boolean).join(" and ") || ALWAYS;
}
