import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { copyBuildOutputs } from "../../run/copy-outputs.ts";
import type { Flags } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { exportTargets } from "../../trim/export.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import type { Session } from "../session.ts";

const FLAGS = {
  output: {
    type: "text",
    short: "o",
    value: "DIR",
    help: "The folder to copy into; a relative path starts at the root",
  },
} as const satisfies Flags;

function destination({ root }: Session, { flags: { output } }: Invocation<typeof FLAGS>): string {
  if (output) return resolve(root, output);
  throw new Failure("usage", "`plz export` needs a folder to copy into", { hint: "add `--output DIR`" });
}

const outputs = defineCommand({
  summary: "Build targets, and copy their outputs into a folder",
  usage: "--output DIR [TARGET...]",
  example: "plz export outputs --output dist //app:server",
  flags: FLAGS,
  run: (invocation) =>
    withTidySession(invocation, async (session) => {
      const dir = destination(session, invocation);
      const targets = await session.targets([...invocation.positionals, ...invocation.rest]);
      const { built, failures } = await session.engine.build(targets);
      const status = session.reportFailures(failures);
      if (status === 0) copyBuildOutputs(built, session.root, dir, (_, out) => out);
      return status;
    }),
});

export default defineCommand({
  summary: "Copy targets and all that they need into a repository of their own",
  usage: "--output DIR [FLAGS] [TARGET...]",
  description: "Copies the settings, the sources and the BUILD files. Rules that are not needed are left out.",
  example: "plz export --output ../server //app:server",
  flags: { ...FLAGS, notrim: { type: "switch", help: "Copy BUILD files whole, with all that their targets need" } },
  subcommands: { outputs },
  yieldsToAlias: true,
  run: (invocation) =>
    withTidySession(invocation, async (session) => {
      const { flags, positionals, rest, terminal } = invocation;
      const dir = destination(session, invocation);
      if (existsSync(dir) && realpathSync(dir) === session.root)
        throw new Failure("usage", `\`${flags.output}\` is this repository`, { hint: "name another folder" });
      const targets = await session.targets([...positionals, ...rest]);
      const status = session.reportFailures([]);
      if (status !== 0) return status;
      const copied = await exportTargets(session, targets, dir, { trims: !flags.notrim });
      terminal.err(`Exported ${plural(targets.length, "target")} to ${dir} (${plural(copied, "file")})\n`);
      return EXIT.ok;
    }),
});
