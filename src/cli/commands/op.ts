import { existsSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../../support/failure.ts";
import { PLZ_SCRIPT } from "../../support/installation.ts";
import { shellQuote } from "../../support/shell-words.ts";
import { defineCommand } from "../command.ts";
import { runInForeground } from "../foreground.ts";
import { previousCommand } from "../previous-command.ts";
import { requireRoot } from "../repository.ts";

export default defineCommand({
  summary: "Repeat the last command",
  usage: "",
  description: "Repeats the last command that loaded this checkout's targets, in the folder where it was typed.",
  example: "plz op",
  flags: {},
  yieldsToAlias: true,
  run({ positionals, rest, globals, terminal }) {
    const hint = "type the whole command instead";
    if (positionals.length + rest.length > 0) throw new Failure("usage", "`plz op` takes no arguments", { hint });
    const root = requireRoot(globals);
    const previous = previousCommand(root);
    if (!previous) throw new Failure("usage", "there is no earlier command to repeat", { hint });
    const dir = join(root, previous.directory);
    if (!existsSync(dir)) throw new Failure("usage", `the last command ran in \`${dir}\`, which is gone`, { hint });
    terminal.err(`plz ${previous.args.map(shellQuote).join(" ")}\n`);
    const argv = [process.execPath, PLZ_SCRIPT, ...previous.args];
    return runInForeground({ argv, dir, env: { ...process.env, PWD: dir } });
  },
});
