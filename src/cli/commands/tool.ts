import type { ToolInput } from "../../action/tool.ts";
import { stagedInputs } from "../../tools/staged-inputs.ts";
import { loadTool } from "../../tools/tool-table.ts";
import { defineCommand, EXIT } from "../command.ts";
import { commandUsage } from "../help/usage.ts";

const command = defineCommand({
  summary: "Run one of the built-in tools that rules call",
  usage: "NAME [ARGS...]",
  description: "The working directory is taken for the action's directory, and the files in it for the inputs.",
  example: "plz tool arcat extract archive.zip -o unpacked",
  flags: {},
  standalone: true,
  rawArguments: true,
  async run({ positionals: [name, ...args], terminal, signal }): Promise<number> {
    if (name === undefined || name === "--help" || name === "-h") {
      terminal.out(commandUsage("tool", command));
      return name === undefined ? EXIT.usage : EXIT.ok;
    }
    const tool = await loadTool(name);
    const dir = process.cwd();
    let inputs: Map<string, ToolInput> | undefined;
    await tool({
      args,
      env: process.env as Record<string, string>,
      userEnv: process.env,
      dir,
      signal,
      inputs: () => (inputs ??= stagedInputs(dir)),
      stdout: (text) => terminal.out(text),
      stderr: (text) => terminal.err(text),
      progress: () => {},
    });
    return EXIT.ok;
  },
});

export default command;
