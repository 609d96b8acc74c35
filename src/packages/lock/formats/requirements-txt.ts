// A requirements file in which every line is pinned, by itself or by a constraint.

import { posix } from "node:path";
import { parseRequirement } from "../../../python/requirement.ts";
import { lockFault } from "../../../python/toml.ts";
import { satisfies } from "../../../python/version.ts";
import { normaliseName, parseWheelName } from "../../../python/wheel-name.ts";
import { atSpan, type Span } from "../../../support/failure.ts";
import { withoutLogins } from "../../../support/secret.ts";
import { type ReadFile, type RequirementLine, readRequirementsFiles } from "../../requirements-file.ts";
import { beside, checkedHash, checkedMarker, checkedName, isUrl, lockedFile } from "../fields.ts";
import {
  entriesByName,
  LOCK_FORMAT,
  type Lock,
  type LockEntry,
  type LockedSource,
  UNNAMED_PROJECT,
  withIds,
} from "../lock.ts";

type Pin = Omit<LockEntry, "id" | "dependencies">;

interface Line extends Pin {
  /** Whether a version is among those that the line allows. */
  readonly allows: (version: string) => boolean;
  /** The names in the `# via` comment below it. */
  readonly parents: readonly string[];
  readonly span: Span | undefined;
}

const ARCHIVE = /\.(whl|zip|tgz|tar(\.\w+)?)$/;
const BARE_PLACE = /^(\.|\/|[a-z][a-z\d+.-]*:\/\/|file:|[^\s@=<>;[]*(\/|\.(whl|zip|tar\.gz)\b))/i;
const COMPILE_HINT = "pin it with `==`, or make a complete lock with `uv pip compile --universal --generate-hashes`";

function sourceAt(lockPath: string, written: string, hashes: readonly string[]): LockedSource {
  const [, url = "", fragment] = /^([^#]*)#?(.*)$/s.exec(written) ?? [];
  const settings = new URLSearchParams(fragment);
  const subdirectory = settings.get("subdirectory") ?? undefined;
  if (/^(git|hg|svn|bzr)\+/.test(url)) {
    if (!/@[\da-f]{7,64}$/.test(url)) {
      throw lockFault(
        `\`${url}\` is not pinned to a commit`,
        "end it with `@` and the commit's hash, as `uv pip compile` does",
      );
    }
    return { kind: "checkout", url: withoutLogins(url) + (subdirectory ? `#subdirectory=${subdirectory}` : "") };
  }
  const place = beside(lockPath, isUrl(url) ? url : url.replace(/^file:/, ""));
  if (!/^https?:/.test(place) && !ARCHIVE.test(place))
    return { kind: "directory", path: place.replace(/^file:\/\//, "") };
  const inFragment = [...settings]
    .filter(([key]) => /^(sha\d+|md5)$/.test(key))
    .map((pair) => checkedHash(pair.join(":")));
  return { kind: "files", files: [lockedFile(place, [...hashes, ...inFragment])], subdirectory, fromIndex: false };
}

/** Gives a bare path or URL the form `name @ place`. A folder of the repository needs no true name, as it is never fetched. */
function withName(text: string): string {
  if (!BARE_PLACE.test(text)) return text;
  const [, place = "", extras = ""] = /^(.*?)(\[[\w\s.,-]*\])?$/s.exec(text) ?? [];
  const last = posix.basename(place.replace(/[?#].*/, ""));
  const archived = ARCHIVE.test(last) ? (parseWheelName(last)?.name ?? /^(.+?)-\d/.exec(last)?.[1]) : undefined;
  const name = /[#&]egg=([\w.-]+)/.exec(place)?.[1] ?? archived;
  if (!name && (ARCHIVE.test(last) || /^(?!file:)[\w+]+:/.test(place))) {
    throw lockFault(`\`${place}\` does not say which distribution it is`, "write it as `name @ URL`");
  }
  return `${name ?? UNNAMED_PROJECT}${extras} @ ${place.replaceAll(" ", "%20")}`;
}

/** pip-compile and uv write `# via a`, or `# via` and then a name on each line. */
function parentsOf(span: Span | undefined): string[] {
  if (!span) return [];
  const block = /(?:.*\\\n)*.*(?:\n[ \t]+#.*)*/y;
  block.lastIndex = span.start;
  const [, names = ""] = /#\s+via\b(.*)/s.exec(block.exec(span.file.text)?.[0] ?? "") ?? [];
  return names
    .split(/[#,]/)
    .flatMap((part) => /^\s*(\w[\w.-]*)\s*$/.exec(part)?.[1] ?? [])
    .map(normaliseName);
}

function readLine(lockPath: string, { text, hashes: written, span }: RequirementLine): Line {
  // A URL may hold `;` itself, so only after a space does one start a marker there.
  const [, head = "", marker] =
    (text.includes("://") ? /^(.*?)(?:\s;(.*)|;\s(.*))?$/s : /^([^;]*)(?:;(.*))?$/s)
      .exec(text)
      ?.filter((part) => part !== undefined) ?? [];
  const { name, extras, specifiers, url } = parseRequirement(withName(head.trim()));
  const hashes = written.map(checkedHash);
  const version = specifiers.find((each) => /^===?$/.test(each.operator) && !each.version.endsWith("*"))?.version;
  return {
    name,
    version,
    extras: extras.map(checkedName),
    marker: checkedMarker(marker?.trim()),
    source: url ? sourceAt(lockPath, isUrl(url) ? url : url.replaceAll("%20", " "), hashes) : { kind: "index", hashes },
    allows: (candidate) => satisfies(candidate, specifiers),
    parents: parentsOf(span),
    span,
  };
}

const isPinned = ({ version, source }: Line): boolean => version !== undefined || source.kind !== "index";

/** The line itself if it is pinned, and otherwise each line that pins it. */
function pinned(line: Line, others: readonly Line[]): Line[] {
  if (isPinned(line)) return [line];
  const pins = others.filter((other) => isPinned(other) && (!other.version || line.allows(other.version)));
  if (pins.length === 0) throw lockFault(`\`${line.name}\` is not pinned to one version`, COMPILE_HINT).at(line.span);
  return pins.map((pin) => {
    const markers = [line.marker, pin.marker].filter(Boolean).map((marker) => `(${marker})`);
    return { ...pin, extras: line.extras, parents: line.parents, marker: markers.join(" and ") || undefined };
  });
}

export function readPinnedRequirements(path: string, read: ReadFile): Lock {
  // Variables hold credentials, so `${NAME}` stays as it is until something is fetched.
  const found = readRequirementsFiles({ requirements: [path] }, { env: {}, read });
  const [wanted = [], constraints = []] = [found.requirements, found.constraints].map((lines) =>
    lines.map((line) => atSpan(line.span, () => readLine(path, line))),
  );
  const namesakes = entriesByName([...wanted, ...constraints]);
  const wantedLines = wanted.flatMap((line) => pinned(line, namesakes.get(line.name) ?? []));
  const lines = withIds([
    ...wantedLines,
    ...constraints.filter(isPinned).map((line) => ({ ...line, isConstraint: true })),
  ]);
  const entries = lines.map(({ allows: _allows, parents: _parents, span: _span, ...pin }) => ({
    ...pin,
    dependencies: lines.filter(({ parents }) => parents.includes(pin.name)).map(({ id }) => ({ to: id })),
  }));
  const says = (pattern: RegExp): boolean => wanted.some(({ span }) => span && pattern.test(span.file.text));
  return {
    format: LOCK_FORMAT,
    path,
    shape: says(/#\s+via\b/) ? "annotated list" : says(/^#.*autogenerated/m) ? "list" : "loose list",
    entries,
    projects: [],
    flags: found.flags.map(withoutLogins),
  };
}
