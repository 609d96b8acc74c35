// Versions and version specifiers, as PEP 440 defines them.

export interface Version {
  readonly epoch: number;
  readonly release: readonly number[];
  /** The stage is 0 for alpha, 1 for beta and 2 for a release candidate. */
  readonly pre: readonly [stage: number, number: number] | undefined;
  readonly post: number | undefined;
  readonly dev: number | undefined;
  readonly local: readonly string[];
}

export interface Specifier {
  readonly operator: string;
  readonly version: string;
}

const VERSION = new RegExp(
  [
    String.raw`^v?(?:(\d+)!)?(\d+(?:\.\d+)*)`,
    String.raw`(?:[-_.]?(alpha|a|beta|b|preview|pre|c|rc)[-_.]?(\d*))?`,
    String.raw`(?:-(\d+)|[-_.]?(?:post|rev|r)[-_.]?(\d*))?`,
    String.raw`(?:[-_.]?dev[-_.]?(\d*))?`,
    String.raw`(?:\+([a-z0-9]+(?:[-_.][a-z0-9]+)*))?$`,
  ].join(""),
);

const numberIfGiven = (digits: string | undefined): number | undefined =>
  digits === undefined ? undefined : Number(digits);

export function parseVersion(text: string): Version | undefined {
  const [, epoch = "0", release, stage, pre, shortPost, post, dev, local] =
    VERSION.exec(text.trim().toLowerCase()) ?? [];
  if (release === undefined) return undefined;
  return {
    epoch: Number(epoch),
    release: release.split(".").map(Number),
    pre: stage ? [stage[0] === "a" ? 0 : stage[0] === "b" ? 1 : 2, Number(pre)] : undefined,
    post: numberIfGiven(shortPost ?? post),
    dev: numberIfGiven(dev),
    local: local?.split(/[-_.]/) ?? [],
  };
}

/** The normal form. */
export function formatVersion({ epoch, release, pre, post, dev, local }: Version): string {
  return [
    epoch > 0 ? `${epoch}!` : "",
    release.join("."),
    pre ? `${["a", "b", "rc"][pre[0]]}${pre[1]}` : "",
    post === undefined ? "" : `.post${post}`,
    dev === undefined ? "" : `.dev${dev}`,
    local.length > 0 ? `+${local.join(".")}` : "",
  ].join("");
}

function compareNumbers(a: readonly number[], b: readonly number[]): number {
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    if ((a[i] ?? 0) !== (b[i] ?? 0)) return (a[i] ?? 0) < (b[i] ?? 0) ? -1 : 1;
  }
  return 0;
}

function suffixRank({ pre, post, dev }: Version): number[] {
  const onlyDev = post === undefined && dev !== undefined;
  return [...(pre ?? [onlyDev ? -1 : 3, 0]), post ?? -1, dev ?? Infinity];
}

function compareLocals(a: readonly string[], b: readonly string[]): number {
  for (const [i, left] of a.entries()) {
    const right = b[i];
    if (right === undefined) break;
    const [x = -1, y = -1] = [left, right].map((part) => (/^\d+$/.test(part) ? Number(part) : -1));
    if (x !== y) return x - y;
    if (x < 0 && left !== right) return left < right ? -1 : 1;
  }
  return a.length - b.length;
}

function comparePublic(a: Version, b: Version): number {
  const byRelease = compareNumbers([a.epoch, ...a.release], [b.epoch, ...b.release]);
  return byRelease || compareNumbers(suffixRank(a), suffixRank(b));
}

export function compareVersions(a: Version, b: Version): number {
  return comparePublic(a, b) || compareLocals(a.local, b.local);
}

function parseSpecifier(text: string): Specifier | undefined {
  const [, operator, version] = /^\s*(===|[=!~<>]=|[<>])\s*([^\s;)]+)\s*$/.exec(text) ?? [];
  if (!operator || !version) return undefined;
  if (operator === "===") return { operator, version };
  const isEquality = operator === "==" || operator === "!=";
  if (version.endsWith(".*")) {
    return isEquality && /^v?(\d+!)?[\d.]+\*$/.test(version) && parseVersion(version.slice(0, -2))
      ? { operator, version }
      : undefined;
  }
  const parsed = parseVersion(version);
  if (!parsed || (parsed.local.length > 0 && !isEquality)) return undefined;
  return operator === "~=" && parsed.release.length < 2 ? undefined : { operator, version };
}

/** `>=1.2,<2`. Nothing if any part is malformed. */
export function parseSpecifiers(text: string): Specifier[] | undefined {
  const parts = text.split(",").filter((part) => part.trim());
  const specifiers = parts.flatMap((part) => parseSpecifier(part) ?? []);
  return specifiers.length === parts.length ? specifiers : undefined;
}

function startsWith(version: Version, epoch: number, prefix: readonly number[]): boolean {
  return version.epoch === epoch && prefix.every((number, i) => (version.release[i] ?? 0) === number);
}

const isPrerelease = ({ pre, dev }: Version): boolean => pre !== undefined || dev !== undefined;

function allows({ operator, version: boundText }: Specifier, text: string): boolean {
  if (operator === "===") return text.toLowerCase() === boundText.toLowerCase();
  const [version, bound] = [parseVersion(text), parseVersion(boundText.replace(/\.\*$/, ""))];
  if (!version || !bound) return false;
  const order = comparePublic(version, bound);
  switch (operator) {
    case "~=":
      return order >= 0 && startsWith(version, bound.epoch, bound.release.slice(0, -1));
    case "<=":
      return order <= 0;
    case ">=":
      return order >= 0;
    case "<":
      // `<2` does not admit 2's own pre-releases.
      return comparePublic(version, isPrerelease(bound) ? bound : { ...bound, dev: 0 }) < 0;
    case ">": {
      // Nor does `>2` admit 2's own post-releases.
      const isFinal = bound.post === undefined && bound.dev === undefined;
      return order > 0 && !(isFinal && comparePublic({ ...version, post: undefined, dev: undefined }, bound) === 0);
    }
    default: {
      const equal = boundText.endsWith(".*")
        ? startsWith(version, bound.epoch, bound.release)
        : order === 0 && (bound.local.length === 0 || compareLocals(version.local, bound.local) === 0);
      return equal === (operator === "==");
    }
  }
}

/** Pre-releases count: which of them to prefer is a resolver's business. */
export function satisfies(version: string, specifiers: readonly Specifier[]): boolean {
  return specifiers.every((specifier) => allows(specifier, version));
}
