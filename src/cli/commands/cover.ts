import { withTidySession } from "../auto-tidy.ts";
import { defineCommand } from "../command.ts";
import { inConfig } from "../testing/flags.ts";
import { isInteractive, runInteractively } from "../testing/interactive.ts";
import { COVER_FLAGS, runCoverage } from "../testing/run-coverage.ts";

export default defineCommand({
  summary: "Run tests and report which lines they cover",
  usage: "[FLAGS] [TARGET...] [SELECTOR...] [-- ARGS...]",
  description: "Takes all that `plz test` does. Also writes the report to plz-out/log as HTML, JSON and Cobertura XML.",
  example: "plz cover //app/... --line_coverage_report --include_file app/server.py",
  flags: COVER_FLAGS,
  isServed: (flags) => !isInteractive(flags),
  unknownFlagHint: "put `--` before the test runner's own flags",
  run(given) {
    const invocation = inConfig(given, "cover");
    if (isInteractive(invocation.flags)) return runInteractively(invocation);
    return withTidySession(invocation, (session) => runCoverage(session, invocation), { lazyDownloads: true });
  },
});
