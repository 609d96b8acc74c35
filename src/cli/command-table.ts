import type { Command } from "./command.ts";

/** The files in `commands/` with blanks between, filled in when bundling. */
declare const BUNDLED_COMMANDS: string;

export const COMMAND_NAMES: readonly string[] = BUNDLED_COMMANDS.split(" ");

export async function loadCommand(name: string): Promise<Command> {
  const module: { default: Command } = await import(`./commands/${name}.ts`);
  return module.default;
}
