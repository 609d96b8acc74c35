import type * as Semver from "semver";
import { requireLazily } from "../../support/require-lazily.ts";
import type { Callable } from "../callable.ts";
import { native } from "../native.ts";
import { fault } from "../values.ts";

/** A version to check may leave out zeros: `v1.2` is 1.2.0. */
const VERSION =
  /^v?(\d+)(?:\.(\d+))?(?:\.(\d+))?(-[\dA-Za-z-]+(?:\.[\dA-Za-z-]+)*)?(?:\+[\dA-Za-z-]+(?:\.[\dA-Za-z-]+)*)?$/;
const COMPLETE = /^v?(?:(?:0|[1-9]\d*)\.){2}(?:0|[1-9]\d*)(?:[-+]|$)/;
const CONDITION = /\S+\s+-\s+\S+|[!<>=~^]*\s*[^\s!<>=~^]+|\S/g;

/** Please's constraints are npm's, plus commas for "and", `!=`, `=>` and `=<`. */
function satisfies([text, constraint]: [string, string]): boolean {
  const [matched, major, minor = 0, patch = 0, prerelease = ""] = VERSION.exec(text) ?? [];
  if (!matched) throw fault(`${JSON.stringify(text)} is not a semantic version`, "write one like `1.2.3`");
  const version = `${major}.${minor}.${patch}${prerelease}`;
  const semver = requireLazily<typeof Semver>("semver");
  const invalid = () =>
    fault(`${JSON.stringify(constraint)} is not a version constraint`, "write one like `>=1.2, <2`");
  const holds = (condition: string): boolean => {
    const negated = condition.startsWith("!=");
    const range = condition.replace(/^!=/, "").replace(/^=([<>])/, "$1=");
    if (semver.validRange(range, { loose: true }) === null) throw invalid();
    // A pre-release meets only a condition that itself names a pre-release.
    const includePrerelease = /\d-\w/.test(range);
    return semver.satisfies(version, range, { loose: true, includePrerelease }) !== negated;
  };
  const alternatives = constraint.split("||").map((alternative) => {
    const conditions = alternative.replaceAll(",", " ").match(CONDITION);
    if (!conditions) throw invalid();
    return conditions.map((condition) => holds(condition.trim())).every(Boolean);
  });
  return alternatives.includes(true);
}

export const VERSION_FUNCTIONS: readonly Callable[] = [
  native(
    "is_semver(s:str)",
    ([text]: [string]) => VERSION.test(text) && COMPLETE.test(text),
    "Whether a string is a semantic version.",
  ),
  native(
    "semver_check(version:str, constraint:str)",
    satisfies,
    "Whether a semantic version meets a constraint such as `>=1.2, <2`.",
  ),
];
