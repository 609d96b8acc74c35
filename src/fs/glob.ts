import { Failure } from "../support/failure.ts";
import type { DirectoryEntry, FileSystem } from "./file-system.ts";

/** One step of a pattern: a test of one character, or a run (`*`, `**`, or `**` with the slash after it). */
type Token = ((character: string) => boolean) | "*" | "**" | "**/";

function malformed(pattern: string, fault: string): Failure {
  return new Failure("parse", `the glob pattern \`${pattern}\` ${fault}`, {
    hint: "write a pattern relative to the package, with `*`, `**`, `?`, `[a-z]` and `[^a]`",
  });
}

function characterClass(body: string): (character: string) => boolean {
  const negated = body.length > 1 && (body[0] === "^" || body[0] === "!");
  const ranges = [...body.slice(Number(negated)).matchAll(/\\?(.)(?:-\\?(.))?/gsu)];
  return (character) =>
    character !== "/" && ranges.some(([, low = "", high = low]) => low <= character && character <= high) !== negated;
}

function tokenise(pattern: string): Token[] {
  if (pattern === "") throw malformed(pattern, "is empty");
  const pieces = pattern.matchAll(/(?<=^|\/)\*{2,}\/|\*+|\[(?:\\.|[^\]\\])+\]|\\.|./gsu);
  return Array.from(pieces, ([piece]): Token => {
    if (piece[0] === "*") return piece.endsWith("/") ? "**/" : piece.length > 1 ? "**" : "*";
    if (piece === "?") return (character) => character !== "/";
    if (piece === "[") throw malformed(pattern, "has a `[` that is empty or never closed");
    if (piece[0] === "[") return characterClass(piece.slice(1, -1));
    const literal = piece.length > 1 && piece[0] === "\\" ? piece.slice(1) : piece;
    return (character) => character === literal;
  });
}

/** Tracks every offset that the tokens so far can reach. A regular expression would backtrack without bound. */
function matches(tokens: readonly Token[], path: string): boolean {
  const characters = [...path];
  let reached = [true];
  for (const token of tokens) {
    const next: boolean[] = [];
    let open = false;
    for (let at = 0; at <= characters.length; at++) {
      const before = characters[at - 1];
      const here = reached[at] === true;
      if (typeof token === "function") next.push(before !== undefined && reached[at - 1] === true && token(before));
      else if (token === "**/") next.push(here || (open && before === "/"));
      else next.push(here || (token === "**" ? open : next[at - 1] === true && before !== "/"));
      open ||= here;
    }
    if (!next.includes(true)) return false;
    reached = next;
  }
  return reached[characters.length] === true;
}

const WILDCARD = /[*?[\\]/;

/** Tests whole relative paths against a pattern. */
export function globMatcher(pattern: string): (path: string) => boolean {
  // Nearly all real patterns are like `*.py`, `test_*.py` or `**/*.py`.
  const [, anyDepth, prefix = "", suffix] = /^(\*\*\/)?([^*?[\\/]*)\*([^*?[\\/]*)$/.exec(pattern) ?? [];
  if (suffix !== undefined) {
    return (path) => {
      const start = path.lastIndexOf("/") + 1;
      const fits = path.length - start >= prefix.length + suffix.length && (start === 0 || anyDepth !== undefined);
      return fits && path.endsWith(suffix) && path.startsWith(prefix, start);
    };
  }
  const tokens = tokenise(pattern);
  return WILDCARD.test(pattern) ? (path) => matches(tokens, path) : (path) => path === pattern;
}

interface GlobRequest {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  readonly hidden: boolean;
  readonly symlinks: boolean;
}

interface GlobPackage {
  readonly fs: FileSystem;
  /** The package's, absolute. */
  readonly directory: string;
  readonly isRoot: boolean;
  readonly buildFileNames: readonly string[];
}

const isHidden = (name: string): boolean => name[0] === "." || (name[0] === "#" && name.endsWith("#"));
const normalise = (pattern: string): string => pattern.replace(/^(\.\/)+/, "").replace(/(?<=.)\/$/, "");

/** Whether anything below a directory could match, so that the rest of the tree is never listed. */
function directoryFilter(pattern: string): (path: string) => boolean {
  const parts = pattern.split("/");
  const unbounded = parts.findIndex((part) => part.includes("**"));
  const leading = parts
    .slice(0, unbounded < 0 ? -1 : unbounded)
    .map((part) => (part ? globMatcher(part) : () => false));
  return (path) => {
    const names = path.split("/");
    return leading[names.length - 1]?.(names.at(-1) ?? "") ?? unbounded >= 0;
  };
}

function exclusion(patterns: readonly string[]): (path: string, name: string) => boolean {
  const tests = patterns.map(normalise).map((pattern) => ({ pattern, test: globMatcher(pattern) }));
  return (path, name) =>
    tests.some(
      ({ pattern, test }) =>
        path === pattern || path.startsWith(`${pattern}/`) || test(path) || (!pattern.includes("/") && test(name)),
    );
}

/** Paths relative to the package, pattern by pattern in depth-first order, each once. Subpackages are left out. */
export function glob({ fs, directory, isRoot, buildFileNames }: GlobPackage, request: GlobRequest): string[] {
  const found = new Set<string>();
  const excluded = exclusion(request.exclude);
  const isBuildFile = ({ name, kind }: DirectoryEntry): boolean =>
    kind !== "directory" && buildFileNames.includes(name);
  // A matched directory includes all its contents. If some are excluded, this lists the others instead.
  const remainder = (path: string): string[] | undefined => {
    const entries = fs.list(`${directory}/${path}`) ?? [];
    if (entries.some(isBuildFile)) return [];
    let whole = true;
    const kept = entries.flatMap(({ name, kind }) => {
      const child = `${path}/${name}`;
      const rest = excluded(child, name) ? [] : kind === "directory" ? remainder(child) : undefined;
      whole &&= rest === undefined;
      return rest ?? (request.hidden || !isHidden(name) ? [child] : []);
    });
    return whole ? undefined : kept;
  };
  for (const pattern of request.include.map(normalise)) {
    if (/^\/|(^|\/)\.\.(\/|$)/.test(pattern)) throw malformed(pattern, "leads out of the package");
    const wanted = globMatcher(pattern);
    const worthEntering = directoryFilter(pattern);
    const links: string[] = [];
    const walk = (prefix: string, entries: readonly DirectoryEntry[]): void => {
      for (const entry of entries) {
        const { name, kind } = entry;
        const path = prefix + name;
        if (isBuildFile(entry) || (isRoot && (path === "plz-out" || path === ".git"))) continue;
        const matched = wanted(path) && (request.hidden || !isHidden(name)) && !excluded(path, name);
        if (kind === "file" && matched) found.add(path);
        if (kind === "symlink" && matched && request.symlinks) links.push(path);
        if (kind !== "directory") continue;
        const enter = worthEntering(path);
        const children = matched || enter ? (fs.list(`${directory}/${path}`) ?? []) : [];
        if (children.some(isBuildFile)) continue;
        for (const piece of matched ? (remainder(path) ?? [path]) : []) found.add(piece);
        if (enter) walk(`${path}/`, children);
      }
    };
    walk("", fs.list(directory) ?? []);
    for (const link of links) found.add(link);
  }
  return [...found];
}
