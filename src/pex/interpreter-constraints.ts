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
