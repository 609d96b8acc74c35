import { relative, resolve } from "node:path";
import { parentOf } from "../../fs/paths.ts";
import { ignoreFileUpdates, nearestIgnoreFile, placeGeneratedSources } from "../../run/generated-sources.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { patternBelow } from "../../testing/select.ts";
import { applyChange } from "../../tidy/file-change.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, EXIT } from "../command.ts";

const LABEL = "codegen";

function ignoreFileAt(root: string, given: string): string {
  const path = relative(root, resolve(root, given));
  if (path.split("/")[0] !== "..") return path;
  throw new Failure("usage", `\`${given}\` is outside the repository`, { hint: "give its path from the root" });
}

export default defineCommand({
  summary: "Build generated sources, and link them into the source tree",
  usage: "[FLAGS] [TARGET...]",
  description: `Takes the targets that have the label \`${LABEL}\`. A file that you wrote is never replaced by a link.`,
  example: "plz generate --update_gitignore .gitignore",
  flags: {
    update_gitignore: { type: "text", value: "FILE", help: "List the links in this file; its path starts at the root" },
  },
  yieldsToAlias: true,
  run: (invocation) =>
    withTidySession(invocation, async (session) => {
      const { flags, positionals, rest, terminal } = invocation;
      const { root, config } = session;
      const ignoreFile = flags.update_gitignore ? ignoreFileAt(root, flags.update_gitignore) : undefined;
      const args = [...positionals, ...rest];
      const patterns = args.length === 0 && ignoreFile ? [patternBelow(parentOf(ignoreFile))] : args;
      const targets = await session.targets(patterns, { hidden: true });
      const { built, failures } = await session.engine.build(targets.filter(({ labels }) => labels.includes(LABEL)));
      const status = session.reportFailures(failures);
      if (status !== 0) return status;
      const how = config.text("Build.LinkGeneratedSources").toLowerCase() === "hard" ? "copy" : "link";
      const { placed: paths, taken } = placeGeneratedSources(root, built, how);
      const hint = "remove it, if the generated file is to take its place";
      for (const path of taken)
        session.reporter.warn(new Failure("usage", `\`${path}\` is not a link, so it was left as it is`, { hint }));
      if (ignoreFile || config.boolean("Build.UpdateGitignore")) {
        const updates = ignoreFileUpdates(root, paths, (path) => ignoreFile ?? nearestIgnoreFile(root, path));
        for (const update of updates) applyChange(root, update);
      }
      terminal.out(paths.map((path) => `${path}\n`).join(""));
      terminal.err(
        built.length > 0 ? `Generated ${plural(paths.length, "source")}\n` : `No target has the label \`${LABEL}\`\n`,
      );
      return EXIT.ok;
    }),
});
