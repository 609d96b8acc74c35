import { Failure } from "../../support/failure.ts";
import { type Command, defineCommand, EXIT } from "../command.ts";
import { SCRIPTS } from "../help/completion-scripts.ts";

function scriptCommand(shell: string, script: string): Command {
  return defineCommand({
    summary: `Print the script for ${shell}`,
    usage: "",
    example: shell === "fish" ? "plz completion fish | source" : `source <(plz completion ${shell})`,
    flags: {},
    async run({ terminal }) {
      terminal.out(script);
      return EXIT.ok;
    },
  });
}

export default defineCommand({
  summary: "Print a script that makes a shell complete commands, flags and labels",
  usage: "SHELL",
  description: "Load it from the shell's start-up file. For zsh, do so after `compinit`.",
  example: "source <(plz completion bash)",
  isForCompletion: true,
  flags: { line: { type: "text", hidden: true, help: "Print what may complete this line; the scripts call it" } },
  subcommands: Object.fromEntries([...SCRIPTS].map(([shell, script]) => [shell, scriptCommand(shell, script)])),
  async run(invocation) {
    const { flags, positionals, terminal } = invocation;
    if (flags.line === undefined) {
      const message =
        positionals[0] === undefined ? "name a shell" : `there is no completion for \`${positionals[0]}\``;
      throw new Failure("usage", message, { hint: `give one of ${[...SCRIPTS.keys()].join(", ")}` });
    }
    const { candidates } = await import("../help/completion.ts");
    const found = await candidates(flags.line, invocation);
    terminal.out(found.map(([word, description]) => `${word}\t${description}\n`).join(""));
    return EXIT.ok;
  },
});
