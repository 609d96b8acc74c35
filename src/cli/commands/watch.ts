import { defineCommand } from "../command.ts";
import { wordsFromStandardInput } from "../session.ts";
import { WATCH_FLAGS } from "../watch/modes.ts";
import { watchTargets } from "../watch/watch-targets.ts";

export default defineCommand({
  summary: "Build, test or restart targets after each change",
  usage: "[FLAGS] [TARGET|PATH...] [SELECTOR...] [-- ARGS...]",
  description:
    "With no target, watches everything in and below this folder. Tests are run and other targets are built, " +
    "unless --run is given. Selectors and ARGS go to the test runners or the programs.",
  example: "plz watch --run //app:server -- --port 8080",
  flags: WATCH_FLAGS,
  isServed: () => true,
  unknownFlagHint: "put `--` before the program's or the test runner's own flags",
  // Standard input can be read only once, and every round reads the labels.
  run: (invocation) => watchTargets({ ...invocation, positionals: wordsFromStandardInput(invocation.positionals) }),
});
