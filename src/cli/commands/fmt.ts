import { statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { formatBuildFile } from "../../format/format.ts";
import { readSourceIfPresent } from "../../fs/read-write.ts";
import { Failure, outcomeOf } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { applyChange, unifiedDiff } from "../../tidy/file-change.ts";
import { defineCommand, EXIT } from "../command.ts";
import { type Session, withSession } from "../session.ts";

/** Relative to the root. As in Please a path starts at the root, but one that exists only from here works too. */
function filesNamed({ root, graph }: Session, arg: string): string[] {
  for (const absolute of [resolve(root, arg), resolve(arg)]) {
    const stat = statSync(absolute, { throwIfNoEntry: false });
    const path = relative(root, absolute);
    if (stat?.isFile() && /\.pyi?$/.test(path))
      throw new Failure("usage", `\`${arg}\` is not a BUILD file`, {
        hint: "format Python with a tool such as `ruff format`",
      });
    if (stat) return stat.isDirectory() ? graph.buildFiles(path) : [path];
  }
  throw new Failure("usage", `there is no file \`${arg}\``, { hint: "name none, to format every BUILD file" });
}

export default defineCommand({
  summary: "Format BUILD files",
  usage: "[FLAGS] [FILE|FOLDER...]",
  description:
    "With no file, takes every BUILD file of the repository. Without a flag, prints the files that would change,\n" +
    "as they would be. Comments and the order of lists are kept.",
  example: "plz fmt --write",
  flags: {
    write: { type: "switch", short: "w", help: "Rewrite the files" },
    check: { type: "switch", help: "Print a diff, and exit with 1 if anything would change" },
    quiet: { type: "switch", short: "q", help: "Print nothing, and exit with 1 if anything would change" },
  },
  yieldsToAlias: true,
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { flags, positionals, rest, terminal } = invocation;
      if (flags.write && (flags.check || flags.quiet)) {
        const message = `\`--write\` changes files, and \`--${flags.check ? "check" : "quiet"}\` only checks them`;
        throw new Failure("usage", message, { hint: "leave one out" });
      }
      const args = [...positionals, ...rest];
      const paths = new Set((args.length > 0 ? args : [""]).flatMap((arg) => filesNamed(session, arg)));
      const failures: Failure[] = [];
      let changed = 0;
      for (const path of paths) {
        const change = outcomeOf(() => {
          const file = readSourceIfPresent(join(session.root, path), path) ?? { path, text: "" };
          return { path, before: file.text, after: formatBuildFile(file) };
        });
        if (change instanceof Failure) failures.push(change);
        if (change instanceof Failure || change.after === change.before) continue;
        changed++;
        if (flags.write) {
          applyChange(session.root, change);
          terminal.err(`Formatted ${path}\n`);
        } else if (!flags.quiet) terminal.out(flags.check ? await unifiedDiff(change) : change.after);
      }
      if (changed > 0 && flags.check && !flags.quiet) {
        const message = `${plural(changed, "file is", "files are")} not formatted`;
        failures.push(new Failure("usage", message, { hint: "run `plz fmt --write`" }));
      }
      if (changed > 0 && !flags.write && !flags.check && !flags.quiet)
        terminal.err(
          `${plural(changed, "file")} would change. Add \`--write\` to rewrite ${changed > 1 ? "them" : "it"}.\n`,
        );
      return session.reportFailures(failures) || (changed > 0 && flags.quiet ? EXIT.usage : EXIT.ok);
    }),
});
