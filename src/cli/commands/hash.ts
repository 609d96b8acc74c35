import type { BuildResult } from "../../engine/build-result.ts";
import { checkHashes, hashedTarget, outputHashes } from "../../engine/hashes.ts";
import { type HashUpdate, rewriteHashes } from "../../engine/rewrite-hashes.ts";
import { compareText } from "../../support/text.ts";
import { defineCommand } from "../command.ts";
import { withSession } from "../session.ts";

function details({ entries }: BuildResult): string {
  const files = entries.filter((entry) => entry.kind === "file").sort((a, b) => compareText(a.path, b.path));
  return files.map(({ path, digest }) => `    ${path}: ${digest}\n`).join("");
}

export default defineCommand({
  summary: "Print the values for targets' `hashes`",
  usage: "[FLAGS] [TARGET...]",
  description: "Builds the targets, whatever their `hashes` say now.",
  example: "plz hash --update //third_party/python:six",
  flags: {
    update: { type: "switch", short: "u", help: "Rewrite the `hashes` that do not match in the BUILD files" },
    detailed: { type: "switch", help: "Also print the SHA-256 of each output file" },
  },
  run: (invocation) =>
    withSession(
      invocation,
      async (session) => {
        const { flags, positionals, rest, terminal } = invocation;
        const { config, engine, root } = session;
        const targets = await session.targets([...positionals, ...rest]);
        const owners = new Map(targets.map((target) => [hashedTarget(session.graph, target), target]));
        const { built, failures } = await engine.build([...owners.keys()]);
        const updates: HashUpdate[] = [];
        if (built.length > 0) terminal.out("Hashes calculated:\n");
        for (const each of built) {
          const { label } = owners.get(each.target) ?? each.target;
          const [hash = ""] = await outputHashes(each, config.text("Build.HashFunction"));
          terminal.out(`  ${label}: ${hash}\n${flags.detailed ? details(each) : ""}`);
          if (flags.update && (await checkHashes(each, config))) updates.push({ target: each.target, hash });
        }
        const { rewritten, refusals } = rewriteHashes(root, updates);
        for (const path of rewritten) terminal.err(`Updated ${path}\n`);
        return session.reportFailures([...failures, ...refusals]);
      },
      { wrongHash: "ignore" },
    ),
});
