import { CHECK_FLAGS, runChecks } from "../checks.ts";
import { defineCommand } from "../command.ts";

export default defineCommand({
  summary: "Check the code with the project's own ruff",
  usage: "[FLAGS] [TARGET|PATH...]",
  description: "With no target, checks everything in and below this folder. A pass is cached.",
  example: "plz lint --since origin/main",
  flags: CHECK_FLAGS,
  yieldsToAlias: true,
  isServed: () => true,
  run: (invocation) =>
    runChecks(invocation, { name: "lint", rule: "python_lint", tools: "ruff", followsImports: false }),
});
