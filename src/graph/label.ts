import { isWithin } from "../fs/paths.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";

/** Where a package lies. The host repository's `subrepo` is empty, and so is the root package's `pkg`. */
export interface PackageId {
  /** `name`, `os_arch` (the host repository built for another platform) or `name@os_arch`. */
  readonly subrepo: string;
  readonly pkg: string;
}

export const ROOT_PACKAGE: PackageId = { subrepo: "", pkg: "" };

export function packageText({ subrepo, pkg }: PackageId): string {
  return subrepo === "" ? `//${pkg}` : `///${subrepo}//${pkg}`;
}

const interned = new Map<string, Label>();

/** Names a target, or with the name `all` or `...` many. Equal labels are one object, so `===` and `Map` work. */
export class Label implements PackageId {
  readonly subrepo: string;
  readonly pkg: string;
  readonly name: string;
  /** The canonical form: `//a/b:c`, `///sub//a:b`, `//a/...`. */
  readonly text: string;

  private constructor({ subrepo, pkg }: PackageId, name: string, text: string) {
    this.subrepo = subrepo;
    this.pkg = pkg;
    this.name = name;
    this.text = text;
  }

  static of(where: PackageId, name: string): Label {
    const tail = name !== "..." ? `:${name}` : where.pkg === "" ? "..." : "/...";
    const text = packageText(where) + tail;
    let label = interned.get(text);
    if (!label) {
      label = new Label(where, name, text);
      interned.set(text, label);
    }
    return label;
  }

  /** The label whose `text` this is. */
  static fromText(text: string): Label {
    const known = interned.get(text);
    const colon = text.indexOf(":");
    if (known || colon < 0 || text[2] === "/") return known ?? parseLabel(text);
    return Label.of({ subrepo: "", pkg: text.slice(2, colon) }, text.slice(colon + 1));
  }

  get isWildcard(): boolean {
    return this.name === "all" || this.name === "...";
  }

  /** Listings leave these out unless asked. */
  get isHidden(): boolean {
    return this.name.startsWith("_");
  }

  /** `name` for a helper called `_name#tag`; otherwise this label. */
  get owner(): Label {
    const hash = this.name.indexOf("#");
    return this.isHidden && hash > 1 ? Label.of(this, this.name.slice(0, hash).replace(/^_+/, "")) : this;
  }

  /** Whether this label or wildcard covers `other`, whichever repositories they are in. */
  covers(other: Label): boolean {
    if (this.name !== "...") return this.pkg === other.pkg && (this.name === "all" || this.name === other.name);
    return isWithin(other.pkg, this.pkg);
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.text;
  }
}

export function compareLabels(a: Label, b: Label): number {
  return compareText(a.subrepo, b.subrepo) || compareText(a.pkg, b.pkg) || compareText(a.name, b.name);
}

/** Tells a label from a file or a program in `srcs`, `data`, `tools` and `$(location)`. */
export function looksLikeLabel(text: string): boolean {
  return text.startsWith("//") || text.startsWith(":") || (text.startsWith("@") && /:|\/\//.test(text));
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: `\p{Cc}` would take milliseconds to compile at each start.
const RESERVED_CHARACTER = /[|$*?[\]{}:()&\\\x00-\x1f\x7f-\x9f]/;
const RESERVED_ENDING = /\._(build|test)$/;

function spellingFault(what: string, text: string): string | undefined {
  const character = RESERVED_CHARACTER.exec(text)?.[0];
  if (character !== undefined) return `a ${what} cannot contain ${JSON.stringify(character)}`;
  const ending = RESERVED_ENDING.exec(text)?.[0];
  return ending && `a ${what} cannot end in \`${ending}\``;
}

/** Why `path` cannot name a package or a subrepo, if it cannot. */
export function pathFault(path: string, what = "package name"): string | undefined {
  if (path !== "" && /(^|\/)\.{0,3}(\/|$)/.test(path)) return `a ${what} cannot have an empty, \`.\` or \`..\` part`;
  return spellingFault(what, path);
}

/** Why `name` cannot name a target, if it cannot. */
export function nameFault(name: string): string | undefined {
  if (name === "") return "a target's name cannot be empty";
  if (name.includes("/")) return 'a target\'s name cannot contain "/"';
  if (name.startsWith(".")) return 'a target\'s name cannot start with "."';
  return spellingFault("target's name", name);
}

function malformed(text: string, fault: string): Failure {
  return new Failure("parse", `\`${text}\` is not a valid label: ${fault}`, {
    hint: "write `//package:name`, `//package`, or `:name` for a target of the same package",
  });
}

const lastPart = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

/** Splits off the repository, leaving `//…` or `:…`. */
function splitSubrepo(text: string, current: string): [subrepo: string, rest: string] {
  const marker = text.startsWith("///") ? 3 : text.startsWith("@") ? 1 : 0;
  if (marker === 0) return [current, text];
  const body = text.slice(marker);
  const end = body.search(/\/\/|:/);
  if (end < 0) return [body, `//:${lastPart(body)}`];
  return [body.slice(0, end), body[end] === ":" ? `//${body.slice(end)}` : body.slice(end)];
}

/** The platform that a `PackageId.subrepo` is built for, when it is not the host's. */
const PLATFORM_SUFFIX =
  /(?:^|@)((?:linux|darwin|freebsd|netbsd|openbsd|windows|android|ios|js|wasip1)_(?:amd64|arm64|arm|386|x86|riscv64|ppc64le|ppc64|s390x|loong64|mips64le|mips64|wasm))$/;

export function splitPlatform(subrepo: string): { repo: string; platform: string } {
  const match = subrepo === "" ? null : (PLATFORM_SUFFIX.exec(subrepo) ?? /@([^@/]+)$/.exec(subrepo));
  return match ? { repo: subrepo.slice(0, match.index), platform: match[1] ?? "" } : { repo: subrepo, platform: "" };
}

export function joinPlatform(repo: string, platform: string): string {
  return repo !== "" && platform !== "" ? `${repo}@${platform}` : repo + platform;
}

/** Reads a label or wildcard as written in the package `from`. A package built for another platform passes that on. */
export function parseLabel(text: string, from: PackageId = ROOT_PACKAGE): Label {
  let [subrepo, rest] = splitSubrepo(text, from.subrepo);
  if (subrepo !== from.subrepo && splitPlatform(subrepo).platform === "") {
    subrepo = joinPlatform(subrepo, splitPlatform(from.subrepo).platform);
  }
  let pkg = from.pkg;
  let name = rest.slice(1);
  if (rest.startsWith("//")) {
    rest = rest.slice(2);
    const colon = rest.indexOf(":");
    if (colon >= 0) [pkg, name] = [rest.slice(0, colon), rest.slice(colon + 1)];
    else if (lastPart(rest) === "...") [pkg, name] = [rest.slice(0, Math.max(0, rest.length - 4)), "..."];
    else [pkg, name] = [rest, lastPart(rest)];
  } else if (!rest.startsWith(":")) {
    throw malformed(text, "it must start with `//` or `:`");
  }
  const fault =
    pathFault(subrepo, "subrepo's name") ?? pathFault(pkg) ?? (name === "..." ? undefined : nameFault(name));
  if (fault) throw malformed(text, fault);
  return Label.of({ subrepo, pkg }, name);
}

/** `label|x`, where `x` is a named output or an entry point. */
export interface AnnotatedLabel {
  readonly label: Label;
  readonly annotation: string | undefined;
}

export function parseAnnotatedLabel(text: string, from: PackageId = ROOT_PACKAGE): AnnotatedLabel {
  const bar = text.indexOf("|");
  if (bar < 0) return { label: parseLabel(text, from), annotation: undefined };
  if (bar === text.length - 1) throw malformed(text, "`|` must be followed by a named output or an entry point");
  return { label: parseLabel(text.slice(0, bar), from), annotation: text.slice(bar + 1) };
}

/** Resolves `.`, `..` and stray slashes, which shells and their completion leave in paths. */
function packageFrom(directory: string, relative: string, text: string): string {
  const parts: string[] = [];
  for (const part of `${directory}/${relative}`.split("/")) {
    if (part === ".." && parts.pop() === undefined) throw malformed(text, "it leads out of the repository");
    if (part !== ".." && part !== "." && part !== "") parts.push(part);
  }
  return parts.join("/");
}

/** Reads an argument typed in `directory` (relative to the root), where `:c`, `b:c`, `b`, `b/...` and `/a:b` work too. */
export function parseCommandLineLabel(text: string, directory: string): AnnotatedLabel {
  try {
    if (text.startsWith("///") || text.startsWith("@")) return parseAnnotatedLabel(text);
    const end = text.search(/[:|]|$/);
    const pkg = packageFrom(text.startsWith("/") ? "" : directory, text.slice(0, end), text);
    return parseAnnotatedLabel(`//${pkg}${text.slice(end)}`);
  } catch (error) {
    throw error instanceof Failure ? new Failure("usage", error.message, error.details) : error;
  }
}
