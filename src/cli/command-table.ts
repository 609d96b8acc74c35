import type { Command } from "./command.ts";

/** The files in `commands/`, filled in when bundling. */
declare const BUNDLED_COMMANDS: readonly string[];

export const COMMAND_NAMES = BUNDLED_COMMANDS;

export async function loadCommand(name: string): Promise<Command> {
  const module: { default: Command } = await import(`./commands/${name}.ts`);
  return module.default;
}
