import { type Flag, type Flags, valueName } from "../../support/arguments.ts";
import type { Command } from "../command.ts";
import { commandSummaries } from "../command-table.ts";
import { GLOBAL_FLAGS } from "../global-flags.ts";

const WIDEST_TERM = 34;

function table(title: string, rows: readonly (readonly [string, string])[]): string[] {
  if (rows.length === 0) return [];
  const width = Math.min(WIDEST_TERM, Math.max(...rows.map(([term]) => term.length)));
  const lines = rows.map(([term, help]) =>
    term.length > width ? `  ${term}\n  ${" ".repeat(width)}  ${help}` : `  ${term.padEnd(width)}  ${help}`,
  );
  return [[`${title}:`, ...lines].join("\n")];
}

function synopsis(name: string, flag: Flag): string {
  const value =
    flag.type === "switch" ? "" : flag.type === "optional" ? `[=${valueName(flag)}]` : ` ${valueName(flag)}`;
  return `${flag.short ? `-${flag.short}, ` : "    "}--${name}${value}`;
}

function flagTable(title: string, flags: Flags): string[] {
  const shown = Object.entries(flags).filter(([, flag]) => !flag.hidden);
  return table(
    title,
    shown.map(([name, flag]) => [synopsis(name, flag), flag.help]),
  );
}

/** `path` is the command's name, with its subcommand's if it is one. */
export function commandUsage(path: string, command: Command): string {
  const subcommands = Object.entries(command.subcommands ?? {}).map(([name, sub]) => [name, sub.summary] as const);
  const paragraphs = [
    `${command.summary}.`,
    `Usage: plz ${path} ${command.usage}`.trimEnd(),
    ...(command.description ? [command.description] : []),
    ...table("Commands", subcommands),
    ...flagTable("Flags", command.flags),
    `Example:\n  ${command.example}`,
    ...(command.standalone ? [] : ["`plz --help` lists the flags that all commands take."]),
  ];
  return `${paragraphs.join("\n\n")}\n`;
}

export async function overallUsage(): Promise<string> {
  const paragraphs = [
    "plz builds, tests and runs Python monorepos.",
    "Usage: plz COMMAND [FLAGS] [TARGET...]",
    ...table("Commands", await commandSummaries()),
    ...flagTable("Flags", GLOBAL_FLAGS),
    "Example:\n  plz test //...",
    "`plz COMMAND --help` describes a command, and `plz help RULE` a rule.",
  ];
  return `${paragraphs.join("\n\n")}\n`;
}
