import { isAbsolute, join, posix, relative } from "node:path";
import { realFileSystem } from "../../fs/file-system.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { writeRecord } from "../../tidy/record.ts";
import { defineCommand, EXIT } from "../command.ts";
import { type Session, withSession } from "../session.ts";

/** A path from here, or a label's package. */
function folderOf({ root, directory }: Session, arg: string): string {
  const bare = arg.replace(/:.*|\/?\.\.\.$/, "");
  const fromRoot = arg.startsWith("//")
    ? bare.replace(/^\/+/, "")
    : isAbsolute(bare)
      ? relative(root, bare)
      : posix.join(directory, bare);
  const folder = posix.normalize(fromRoot).replace(/^\.$|^\.\/$|\/$/, "");
  if (folder.split("/")[0] !== ".." && realFileSystem.kind(join(root, folder)) === "directory") return folder;
  throw new Failure("usage", `\`${arg}\` is not a folder of this repository`, { hint: "name none, to tidy all of it" });
}

export default defineCommand({
  summary: "Write and update the BUILD files for Python code, from its imports",
  usage: "[FLAGS] [FOLDER...]",
  description:
    "With no folder, tidies the whole repository. Comments and other arguments stay as they are,\n" +
    "and so does any entry, argument or rule that is marked `# keep`.",
  example: "plz tidy --check",
  flags: { check: { type: "switch", help: "Change nothing; print a diff and exit with 1 if anything would change" } },
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { flags, positionals, rest, terminal } = invocation;
      const args = [...positionals, ...rest];
      const { applyChange, unifiedDiff } = await import("../../tidy/file-change.ts");
      const { planTidy } = await import("../../tidy/plan.ts");
      const folders = args.length > 0 ? args.map((arg) => folderOf(session, arg)) : [""];
      const { changes, warnings, record } = await planTidy(session, folders);
      for (const warning of warnings) session.reporter.warn(warning);
      if (changes.length === 0) terminal.err("The BUILD files are up to date\n");
      for (const change of changes) {
        if (flags.check) terminal.out(await unifiedDiff(change));
        else {
          applyChange(session.root, change);
          const verb = change.before === undefined ? "Created" : change.after === undefined ? "Removed" : "Updated";
          terminal.err(`${verb} ${change.path}\n`);
        }
      }
      if (!flags.check && folders.includes("") && session.config.boolean("Tidy.Auto"))
        writeRecord(session.root, record());
      if (!flags.check || changes.length === 0) return EXIT.ok;
      throw new Failure("usage", `${plural(changes.length, "BUILD file is", "BUILD files are")} out of date`, {
        hint: "run `plz tidy`",
      });
    }),
});
