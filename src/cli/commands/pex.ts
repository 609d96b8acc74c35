import { Failure } from "../../support/failure.ts";
import { installedIdentity } from "../../support/installation.ts";
import { defineCommand, EXIT } from "../command.ts";
import { CACHE_FLAGS, PEX_FLAGS } from "../pex/flags.ts";

const inspect = defineCommand({
  summary: "Show what a pex holds, and which interpreter would run it here",
  usage: "[FLAGS] FILE",
  description: "To find the interpreter, it starts the pex's launcher, though not its program.",
  example: "plz pex inspect app.pex",
  flags: {
    "no-start": { type: "switch", help: "Only read the file; use this on a pex that you do not trust" },
    json: { type: "switch", help: "Print JSON" },
  },
  async run({ flags, positionals: [path, ...others], terminal, signal }) {
    if (path === undefined || others.length > 0) {
      throw new Failure("usage", "`plz pex inspect` needs exactly one pex", { hint: "give the file's path" });
    }
    const { inspectPex } = await import("../../pex/inspect.ts");
    const { formatInspection } = await import("../pex/inspect.ts");
    const inspection = await inspectPex(path, !flags["no-start"], signal);
    terminal.out(flags.json ? `${JSON.stringify(inspection, null, 2)}\n` : formatInspection(inspection));
    return EXIT.ok;
  },
});

const cache = defineCommand({
  summary: "List, verify or prune what pexes have unpacked",
  usage: "[list | verify | prune] [FLAGS]",
  description: "It covers every place where a pex may unpack, or only PEX_ROOT if that is set. What runs is kept.",
  example: "plz pex cache prune --days 7",
  flags: CACHE_FLAGS,
  run: async (invocation) => (await import("../pex/cache.ts")).manageCache(invocation),
});

export default defineCommand({
  summary: "Build or run a pex with the pex tool's flags, in or out of a repository",
  usage: "[FLAGS] [REQUIREMENT...] [-- ARGS...]",
  description:
    "Without -o, the pex runs at once with ARGS. With no entry point it acts as `python` does.\n" +
    "More of the pex tool's flags work than are listed here: see `plz help pex-command`.",
  example: "plz pex -r requirements.txt -D src -m app.main -o app.pex",
  flags: PEX_FLAGS,
  subcommands: { inspect, cache },
  standalone: true,
  translate: async (args) => (await import("../pex/argparse.ts")).translateArguments(args),
  unknownFlagHint: "put `--` before the program's own flags; `plz pex --help` lists ours",
  async run(invocation) {
    if (!invocation.flags.version) return (await import("../pex/build.ts")).buildPex(invocation);
    invocation.terminal.out(`plzpex ${installedIdentity().version}\n`);
    return EXIT.ok;
  },
});
