import type { BuildResult } from "../../engine/build-result.ts";
import { outputPath } from "../../graph/target.ts";
import { copyToOutDir } from "../../run/copy-outputs.ts";
import { sameItems } from "../../support/collections.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand } from "../command.ts";
import type { Session } from "../session.ts";

/** A large repository has hundreds of thousands of outputs, so a server keeps the last list. */
let lastList: { built: readonly BuildResult[]; form: string; text: Buffer } | undefined;

function listOutputs(built: readonly BuildResult[], { root }: Session, grouped: boolean): Buffer {
  const prefix = process.cwd() === root ? "" : `${root}/`;
  const form = `${grouped} ${prefix}`;
  if (lastList?.form === form && (lastList.built === built || sameItems(lastList.built, built))) return lastList.text;
  const lists = built.map(({ target, outs }) => {
    const start = `${grouped ? "  " : ""}${prefix}${outputPath(target, "")}`;
    return (grouped ? `${target.label}:\n` : "") + outs.map((out) => `${start}${out}\n`).join("");
  });
  lastList = { built, form, text: Buffer.from(lists.join("")) };
  return lastList.text;
}

export default defineCommand({
  summary: "Build targets",
  usage: "[FLAGS] [TARGET...]",
  description: "With no target, builds everything in and below this folder. Prints the paths of the outputs.",
  example: "plz build //app:server",
  flags: {
    rebuild: { type: "switch", help: "Run the targets' own actions even if they are up to date" },
    out_dir: { type: "text", value: "DIR", help: "Also copy the outputs into this folder" },
    nodownload: { type: "switch", help: "Leave outputs with the remote executor or the shared cache that has them" },
    download: { type: "switch", help: "Download the targets' outputs, which is the default; wins over --nodownload" },
    shell: {
      type: "optional",
      value: "run",
      help: "Open a shell in one target's build folder, or run its command there",
    },
  },
  isServed: ({ shell, rebuild }) => shell === undefined && !rebuild,
  async run(invocation) {
    const { flags, positionals, rest, terminal } = invocation;
    if (flags.shell !== undefined) return (await import("../build-shell.ts")).runBuildShell(invocation, flags.shell);
    const download = flags.download || !flags.nodownload || flags.out_dir !== undefined;
    const build = async (session: Session): Promise<number> => {
      const targets = await session.targets([...positionals, ...rest]);
      const { built, failures } = await session.engine.build(targets, { rebuild: flags.rebuild, download });
      const status = session.reportFailures(failures);
      if (status === 0) terminal.err(`${session.reporter.summary("Built")}\n`);
      if (status === 0 || invocation.globals.keep_going) {
        if (flags.out_dir !== undefined) copyToOutDir(built, session.root, flags.out_dir);
        if (download) terminal.out(listOutputs(built, session, terminal.streams.isTerminal(1)));
      }
      return status;
    };
    return withTidySession(invocation, build, { lazyDownloads: !download });
  },
});
