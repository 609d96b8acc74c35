import { CHECK_FLAGS, runChecks } from "../checks.ts";
import { defineCommand } from "../command.ts";

export default defineCommand({
  summary: "Check types with the project's own mypy or pyright",
  usage: "[FLAGS] [TARGET|PATH...]",
  description:
    "With no target, checks everything in and below this folder. A pass is cached. " +
    "With --since, it also checks the code that imports what has changed.",
  example: "plz typecheck //libs/api/...",
  flags: CHECK_FLAGS,
  yieldsToAlias: true,
  isServed: () => true,
  run: (invocation) =>
    runChecks(invocation, {
      name: "typecheck",
      rule: "python_typecheck",
      tools: "mypy or pyright",
      followsImports: true,
    }),
});
