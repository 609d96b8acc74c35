import type { Command } from "./command.ts";

/** The files in `commands/` with blanks between, filled in when bundling. */
declare const BUNDLED_COMMANDS: string;

export const COMMAND_NAMES: readonly string[] = BUNDLED_COMMANDS.split(" ");

export async function loadCommand(name: string): Promise<Command> {
  const module: { default: Command } = await import(`./commands/${name}.ts`);
  return module.default;
}

/** Each command's name with its summary. It loads them all. */
export const commandSummaries = (): Promise<(readonly [string, string])[]> =>
  Promise.all(COMMAND_NAMES.map(async (name) => [name, (await loadCommand(name)).summary] as const));
