import { withTidySession } from "../auto-tidy.ts";
import { defineCommand } from "../command.ts";
import { TEST_FLAGS } from "../testing/flags.ts";
import { isInteractive, runInteractively } from "../testing/interactive.ts";
import { runTests } from "../testing/run-tests.ts";

export default defineCommand({
  summary: "Build tests and run them",
  usage: "[FLAGS] [TARGET|PATH...] [SELECTOR...] [-- ARGS...]",
  description:
    "With no target, runs every test in and below this folder. A file stands for the tests that it belongs to, and a folder for those below it. " +
    "Selectors and ARGS go to each test's runner. " +
    "A test that passed is not run again until something it uses changes.",
  example: "plz test //app:server_test test_login",
  flags: TEST_FLAGS,
  isServed: (flags) => !isInteractive(flags),
  unknownFlagHint: "put `--` before the test runner's own flags",
  run(invocation) {
    if (isInteractive(invocation.flags)) return runInteractively(invocation);
    return withTidySession(invocation, async (session) => (await runTests(session, invocation)).status, {
      lazyDownloads: true,
    });
  },
});
