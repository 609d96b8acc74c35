import { rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline/promises";
import { removeFromIndex } from "../../query/git.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { isTerminal } from "../../support/tty.ts";
import { applyChange } from "../../tidy/file-change.ts";
import { findGarbage } from "../../trim/garbage.ts";
import { defineCommand, EXIT } from "../command.ts";
import { withSession } from "../session.ts";

async function isConfirmed(signal: AbortSignal): Promise<boolean> {
  if (!isTerminal(0)) {
    const hint = "add `--no_prompt` to remove these, or `--dry_run` only to list them";
    throw new Failure("usage", "nothing was removed, since there is no terminal to ask on", { hint });
  }
  const prompt = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
  const closed = new Promise<string>((resolve) => prompt.on("close", () => resolve("")));
  const answer = Promise.race([prompt.question("Remove these? [y/N] ", { signal }), closed]);
  return /^y(es)?$/i.test((await answer.finally(() => prompt.close())).trim());
}

export default defineCommand({
  summary: "Remove the targets that no binary needs, and their sources",
  usage: "[FLAGS] [TARGET...]",
  description:
    "Lists what it would remove, and asks first. A test stays if something that it depends on directly stays.\n" +
    "With targets, it removes nothing outside them. `[Gc] Keep` and the label `gc_keep` protect others.",
  example: "plz gc --dry_run //lib/...",
  flags: {
    conservative: { type: "switch", short: "c", help: "Keep every test, and all that tests need" },
    targets_only: { type: "switch", short: "t", help: "Leave the source files alone" },
    srcs_only: { type: "switch", short: "s", help: "Leave the BUILD files alone" },
    dry_run: { type: "switch", short: "n", help: "Only list what would be removed" },
    no_prompt: { type: "switch", short: "y", help: "Remove without asking" },
    git: { type: "switch", short: "g", help: "Also stage the removal of the source files in git" },
  },
  yieldsToAlias: true,
  async run(invocation) {
    const { flags, positionals, rest, terminal, signal } = invocation;
    const { root, labels, sources, changes } = await withSession(invocation, async (session) => {
      const args = [...positionals, ...rest];
      const within = session.labels(args.length > 0 ? args : ["//..."]).map(({ label }) => label);
      // A misspelt target would otherwise pass for one with no garbage.
      await session.graph.expand(within);
      const garbage = await findGarbage(session.graph, session.config, { within, keepsAllTests: flags.conservative });
      const unchanged = {
        ...(flags.targets_only && { sources: [] }),
        ...(flags.srcs_only && { labels: [], changes: [] }),
      };
      return { ...garbage, ...unchanged, root: session.root };
    });
    const list = (heading: string, items: readonly unknown[]): void => {
      if (items.length > 0) terminal.err(`${heading}:\n`);
      terminal.out(items.map((item) => `  ${item}\n`).join(""));
    };
    const isClean = labels.length + sources.length === 0;
    if (isClean) terminal.err("Nothing to remove\n");
    list("Targets that no program needs", labels);
    list("Source files that only they use", sources);
    if (!isClean && !flags.conservative) terminal.err("To keep all that tests need, add `--conservative`.\n");
    if (isClean || flags.dry_run) return EXIT.ok;
    if (!flags.no_prompt && !(await isConfirmed(signal))) return EXIT.usage;
    if (flags.git) removeFromIndex(root, sources);
    for (const change of changes) applyChange(root, change);
    for (const source of sources) rmSync(join(root, source), { force: true });
    terminal.err(`Removed ${plural(labels.length, "target")} and ${plural(sources.length, "file")}\n`);
    return EXIT.ok;
  },
});
