import type { PythonTarget } from "../python/target-environment.ts";
import { parseSpecifiers, satisfies } from "../python/version.ts";
import { Failure } from "../support/failure.ts";
import type { ChosenSettings } from "./format.ts";

const CLAUSE = String.raw`(===?|~=|!=|<=?|>=?)\s*\d+(\.\d+)*(\.\*|(a|b|rc)\d+)?\s*`;
const CONSTRAINT = new RegExp(String.raw`^\s*([A-Za-z]+\s*)?(${CLAUSE}(,\s*${CLAUSE})*)?$`);

/** Refuses at build time what the bootstrap could only report when the pex starts. */
export function checkSettings({ interpreter_constraints: constraints = [] }: ChosenSettings): void {
  for (const constraint of constraints) {
    if (constraint.trim() === "" || !CONSTRAINT.test(constraint)) {
      throw new Failure("build", `\`${constraint}\` is not an interpreter constraint`, {
        hint: "write it as `>=3.10`, `==3.12.*` or `CPython>=3.9,<3.13`",
      });
    }
  }
}

type Identity = Pick<PythonTarget, "implementation" | "version">;

function holds(constraint: string, implementation: string, version: readonly number[]): boolean {
  const [, name = "", range = ""] = /^\s*([a-z]*)[^<>=!~]*(.*)$/is.exec(constraint) ?? [];
  const specifiers = parseSpecifiers(range) ?? [];
  return ["", "python", implementation].includes(name.toLowerCase()) && satisfies(version.join("."), specifiers);
}

/** One constraint must hold, if there are any. Unless `isExact`, it may hold for any release of the minor version. */
export function allows(constraints: readonly string[], { implementation, version }: Identity, isExact = true): boolean {
  const versions = isExact ? [version] : Array.from({ length: 40 }, (_, micro) => [3, version[1], micro]);
  const fits = (constraint: string): boolean => versions.some((each) => holds(constraint, implementation, each));
  return constraints.length === 0 || constraints.some(fits);
}
