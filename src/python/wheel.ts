// `pip_library` and `python_wheel` each put out one real wheel, `<package>/<target>.whl`. Its own name is inside it.
import { basename } from "node:path";
import { withZip, type ZipReader } from "../archive/zip-reader.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { type Headers, parseEntryPoints, parseHeaders } from "./metadata.ts";
import { expandTags, formatWheelName, normaliseName, parseWheelName, type WheelName } from "./wheel-name.ts";

export interface Wheel extends WheelName {
  /** The standard name, made from the metadata. */
  readonly fileName: string;
  /** The folder, with no final `/`. */
  readonly distInfo: string;
  readonly metadata: Headers;
  /** Whether it runs on any platform and ABI. */
  readonly pure: boolean;
  /** The modules and packages that it installs at the top level, sorted. */
  readonly topLevel: readonly string[];
  /** By group and then by name, as `module:function`. */
  readonly entryPoints: ReadonlyMap<string, ReadonlyMap<string, string>>;
  /** The names of the plain scripts in its `.data/scripts`. */
  readonly scripts: readonly string[];
}

/** Where a member lies in site-packages; nothing for scripts, headers and data, which lie outside. */
export function sitePackagesPath(member: string): string | undefined {
  const [prefix, scheme] = /^[^/]+\.data\/([^/]*)\/?/.exec(member) ?? [];
  if (prefix === undefined) return member;
  return scheme === "purelib" || scheme === "platlib" ? member.slice(prefix.length) : undefined;
}

function topLevelNames(members: readonly string[]): string[] {
  const names = new Set<string>();
  for (const member of members) {
    const name = /^([^./-]+)(?:\/|\.pyc?$|(?:\.[^./]+)?\.(?:so|pyd)$)/.exec(sitePackagesPath(member) ?? "")?.[1];
    if (name && name !== "__pycache__") names.add(name);
  }
  return [...names].sort(compareText);
}

/**
 * Returns nothing if the archive has no `.dist-info/METADATA` at its top. If `shownAs` is the wheel's published name, its
 * tags count, as they do for installers: some published wheels say something else in their `WHEEL` file.
 */
export function describeWheel(zip: ZipReader, shownAs: string): Wheel | undefined {
  const members = zip.entries.map((entry) => entry.name);
  const distInfo = members.find((name) => /^[^/]+\.dist-info\/METADATA$/.test(name))?.split("/")[0];
  if (!distInfo) return undefined;
  const text = (file: string): string => {
    const entry = zip.find(`${distInfo}/${file}`);
    return entry ? zip.read(entry).toString() : "";
  };
  const [metadata, format] = [parseHeaders(text("METADATA")), parseHeaders(text("WHEEL"))];
  const [name, version] = [metadata.get("name")?.[0], metadata.get("version")?.[0]];
  if (!name || !version) {
    throw new Failure("build", `the metadata of \`${shownAs}\` gives no name or no version`, {
      hint: `correct \`${distInfo}/METADATA\` in the wheel`,
    });
  }
  const [formatVersion = "1.0"] = format.get("wheel-version") ?? [];
  if (Number.parseInt(formatVersion, 10) > 1) {
    throw new Failure("build", `\`${shownAs}\` is in wheel format ${formatVersion}, and only 1.x is supported`, {
      hint: "use an older release of the package, or a newer plzpex",
    });
  }
  const published = parseWheelName(basename(shownAs));
  const tags =
    published?.name === normaliseName(name)
      ? published.tags
      : (format.get("tag") ?? ["py3-none-any"]).flatMap((tag) => expandTags(tag.toLowerCase()));
  const identity = { name: normaliseName(name), version, build: format.get("build")?.[0], tags };
  return {
    ...identity,
    fileName: formatWheelName(identity),
    distInfo,
    metadata,
    pure: tags.some((tag) => tag.endsWith("-none-any")),
    topLevel: topLevelNames(members),
    entryPoints: parseEntryPoints(text("entry_points.txt")),
    scripts: members.flatMap((member) => /^[^/]+\.data\/scripts\/([^/]+)$/.exec(member)?.[1] ?? []),
  };
}

/** Reads only the directory and three small members. */
export function readWheel(path: string, shownAs = path): Wheel {
  const wheel = withZip(path, (zip) => describeWheel(zip, shownAs), shownAs);
  if (wheel) return wheel;
  throw new Failure("build", `\`${shownAs}\` is not a wheel: it has no \`.dist-info/METADATA\``, {
    hint: "check where the file came from",
  });
}
